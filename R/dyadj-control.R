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
#' @param preset String: `"default"` or `"paper"`.
#' @param pooled Logical: fit one model for all periods and arms?
#' @param history Integer or `Inf`: how many lags the models see. Older values enter by the first
#'   and the running mean.
#' @param calibrate Logical: stack the simulated forecast with direct fits?
#' @param draws Integer: simulated futures for each unit and path.
#' @param repeats Integer: how often to cross-fit on new folds. By default 8 up to 1000 rows,
#'   falling to 1 over 7000, and 1 for models that you name.
#' @param recursion String: `"telescoped"`, or `"full"` for the paper's three terms in [summary()].
#'   The estimate is the same.
#' @param threads Integer: the most threads. By default the option `dyadj.threads`, or the cores up
#'   to 8, within `OMP_NUM_THREADS`.
#' @param progress Logical: show a progress bar on slow fits?
#' @param ... Must be empty.
#' @param small_sample Logical: correct for leverage, and use t quantiles? Fits with clusters or
#'   strata always do.
#' @param training_rows Integer of at least 1000, or `Inf`: the most rows that models learn from;
#'   see `vignette("large-data")`.
#' @param blend Logical: blend with the linear fit? This needs `calibrate`.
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
