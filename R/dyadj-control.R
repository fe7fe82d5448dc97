#' Settings for a fit
#'
#' Settings left at `NULL` take their value from the preset.
#'
#' | | `"default"` | `"paper"` |
#' |---|---|---|
#' | `pooled` | `TRUE` | `FALSE` |
#' | `history` | 1 | `Inf` |
#' | `calibrate` | `TRUE` | `FALSE` |
#' | `draws` | 16 | 128 |
#' | `blend` | `TRUE` | `FALSE` |
#' | `repeats` | 1 to 8, by size | 1 |
#' | `small_sample` | `TRUE` | `FALSE` |
#'
#' @param preset String: `"default"`, or `"paper"` for the published algorithm's settings.
#'   `dyadj(method = "paper")` chooses those along with the published models.
#' @param pooled Logical: fit one model for all periods and arms, rather than one for each?
#' @param history Integer or `Inf`: how many of the latest outcomes and covariate values the
#'   models see. Older ones enter through their first value and their running mean.
#' @param calibrate Logical: combine the simulated forecast with direct linear and forest
#'   fits, by regression? A poor dynamic model then costs almost nothing.
#' @param draws Integer: simulated futures for each unit and path, in antithetic pairs.
#'   Linear models need none. Calibrated fits of large data use fewer, or none, if that costs no
#'   precision.
#' @param repeats Integer: how many times to cross-fit on new folds. The out-of-fold
#'   predictions are averaged, which narrows intervals and lessens the role of the seed. By
#'   default a trial of up to 1000 rows gets 8, and data of over 7000 rows get 1. So does any fit
#'   with another method, or with models that you chose.
#' @param recursion String. `"telescoped"` evaluates the recursion only where paths branch.
#'   `"full"` evaluates it in every period, and [summary()] then shows the paper's three
#'   terms. The estimate is the same.
#' @param threads Integer: the most threads to use. The default is the option
#'   `dyadj.threads`, or else the number of cores, up to 8 or `OMP_NUM_THREADS`, or 1 if the
#'   option `mc.cores` is 1.
#'   The workers of a [future::plan()] divide them. Results do not depend on it.
#' @param progress Logical: show a progress bar on slow fits?
#' @param ... Must be empty.
#' @param small_sample Logical: correct standard errors for leverage, and use t quantiles?
#'   Fits with clusters or strata always do. Other fits of large data, scored in blocks, do so only
#'   where it can matter; see `vignette("large-data")`.
#' @param training_rows Integer of at least 1000, or `Inf`: the most rows that models learn from,
#'   where a unit counts for at most 100. All units are scored whatever it is. Larger data are
#'   scored in blocks; see `vignette("large-data")`.
#' @param blend Logical: start from a linear fit, and move towards the doubly robust
#'   estimate only as far as that is better? This needs `calibrate`. See
#'   `vignette("method")`.
#'
#' @return A list of class `dyadj_control`, for the `control` argument of [dyadj()].
#' @examples
#' panel <- sim_lorenz96(100, periods = 3, seed = 1)
#' dyadj(y ~ . | w, panel, control = dyadj_control(repeats = 3), seed = 1)
#' @export
dyadj_control <- function(preset = "default", pooled = NULL, history = NULL, calibrate = NULL,
                          draws = NULL, repeats = NULL, recursion = "telescoped",
                          threads = NULL, progress = interactive(), ..., small_sample = NULL,
                          training_rows = 250000, blend = NULL) {
  check_no_dots(substitute(...()))
  defaults <- presets[[check_choice(preset, names(presets))]]
  chosen <- names(Filter(Negate(is.null), mget(names(presets$paper))))
  history <- history %||% defaults$history
  control <- list(
    preset = preset,
    pooled = check_flag(pooled %||% defaults$pooled, "pooled"),
    history = if (identical(history, Inf)) history else check_count(history),
    calibrate = check_flag(calibrate %||% defaults$calibrate, "calibrate"),
    draws = check_count(draws %||% defaults$draws, max = 1e6, name = "draws"),
    repeats = if (!is.null(repeats)) check_count(repeats, max = 1000) else defaults$repeats,
    recursion = check_choice(recursion, c("telescoped", "full")),
    threads = if (!is.null(threads)) check_count(threads),
    progress = check_flag(progress),
    small_sample = check_flag(small_sample %||% defaults$small_sample, "small_sample"),
    training_rows = if (identical(training_rows, Inf)) Inf else check_count(training_rows, 1000),
    blend = check_flag(blend %||% defaults$blend, "blend")
  )
  structure(control, class = "dyadj_control", chosen = chosen)
}

# The paper's settings, but for those that the user named or has changed since.
under_paper_preset <- function(control) {
  settings <- names(presets$paper)
  is_changed <- !mapply(identical, control[settings], dyadj_control(control$preset)[settings])
  left <- c("preset", settings[!is_changed & !settings %in% attr(control, "chosen")])
  replace(control, left, dyadj_control("paper")[left])
}

presets <- list(
  default = list(
    pooled = TRUE, history = 1, calibrate = TRUE, draws = 16, small_sample = TRUE, blend = TRUE
  ),
  paper = list(
    pooled = FALSE, history = Inf, calibrate = FALSE, draws = 128, repeats = 1L,
    small_sample = FALSE, blend = FALSE
  )
)
