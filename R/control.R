#' Settings for a fit
#'
#' Settings left at `NULL` take their value from the preset.
#'
#' @param preset String: `"default"`, or `"paper"` for the published algorithm.
#' @param pooled Logical: fit one model for all periods and arms, rather than one for each?
#' @param history Integer or `Inf`: how many of the latest outcomes and covariate values the
#'   models see.
#' @param calibrate,repeats Reserved.
#' @param draws Integer: simulated futures for each unit and path, in antithetic pairs.
#'   Linear models need none.
#' @param recursion String. `"telescoped"` evaluates the recursion only where paths branch.
#'   `"full"` evaluates it in every period, and [summary()] then shows the paper's three
#'   terms. The estimate is the same.
#' @param threads Integer: the most threads to use. The default is the option
#'   `dyadj.threads`, or else the number of cores, up to 8. Results do not depend on it.
#' @param progress Logical: show a progress bar on slow fits?
#' @param ... Must be empty.
#'
#' @return A list of class `dyadj_control`, for the `control` argument of [dyadj()].
#' @examples
#' dyadj_control("paper", threads = 1)
#' @export
dyadj_control <- function(preset = "default", pooled = NULL, history = NULL, calibrate = NULL,
                          draws = NULL, repeats = NULL, recursion = "telescoped",
                          threads = NULL, progress = interactive(), ...) {
  check_no_dots(substitute(...()))
  control <- list(
    preset = check_choice(preset, c("default", "paper")),
    pooled = check_flag(pooled %||% FALSE, "pooled"),
    history = history %||% Inf,
    draws = check_count(draws %||% 128, max = 1e6, name = "draws"),
    recursion = check_choice(recursion, c("telescoped", "full")),
    threads = if (!is.null(threads)) check_count(threads),
    progress = check_flag(progress)
  )
  structure(control, class = "dyadj_control")
}
