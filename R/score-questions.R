# A target is one mean to estimate. Targets are the rows of a table: the `outcome`, the `path` and
# the `period`, and for some questions a `subgroup` or a `point` of the distribution.
target_table <- function(outcome, paths, periods, ...) {
  labels <- list(..., path = seq_len(paths), period = seq_len(periods), outcome = outcome)
  rev(expand.grid(labels, KEEP.OUT.ATTRS = FALSE, stringsAsFactors = FALSE))
}

targets_of <- function(state, ...) {
  target_table(state$panel$outcome$name, nrow(state$design$paths), ncol(state$design$paths), ...)
}

# The rows of a table of targets, each as a list.
target_list <- function(targets) {
  .mapply(list, targets, NULL)
}

# Numbers the sets of targets that differ only in their path.
sibling_index <- function(targets) {
  group_index(unclass(targets)[names(targets) != "path"])
}

# A question says which means to score. It is plain data and a function of the package, so it can
# be put to the data in memory or sent to any block:
#
#   targets        the table
#   read           read(state, question, runtime) returns a function of a target and a recipe. That
#                  gives the target's input; see target_input()
#   calibrate, small_sample   as in dyadj_control()
#   needs_errors   FALSE if the estimates alone will do
#   is_plug_in     the estimate is the mean forecast, with no correction
#   keeps_units    whether each unit's influence is wanted, where it can be kept
#   keeps_extremes whether the most influential units are wanted, where it cannot
#   uses_forecasts FALSE if a block need not run the models
new_question <- function(state, targets = targets_of(state), read = read_means,
                         calibrate = state$plan$calibrate, needs_errors = !is_plug_in,
                         is_plug_in = state$plan$method == "gformula", keeps_units = needs_errors,
                         keeps_extremes = FALSE, uses_forecasts = TRUE, ...) {
  list(
    targets = targets, read = read, calibrate = calibrate, small_sample = state$plan$small_sample,
    needs_errors = needs_errors, is_plug_in = is_plug_in, keeps_units = keeps_units,
    keeps_extremes = keeps_extremes, uses_forecasts = uses_forecasts, ...
  )
}

# The unadjusted means of the outcomes that were seen.
unadjusted_question <- function(state) {
  new_question(
    state,
    read = read_complete_cases, calibrate = FALSE, is_plug_in = FALSE, keeps_units = FALSE,
    uses_forecasts = FALSE
  )
}

read_means <- function(state, question, runtime) {
  sampling <- sampling_weights(state)
  function(target, recipe) target_input(state, target, question$calibrate, recipe, sampling)
}

read_complete_cases <- function(state, question, runtime) {
  if (!isTRUE(state$complete_cases)) {
    state <- complete_case_state(state$panel, state$design, state$plan)
  }
  read_means(state, question, runtime)
}

# What the scorer needs of the units, for one target. See R/utils-columns.R for columns.
#
#   y             a column
#   included      by unit: its sampling weight, or 0 if it is not in the sample
#   gates         those on the way to the outcome, and their `weights` as columns
#   candidates()  by gate: a list of columns that predict `y`, which may be empty
target_input <- function(state, target, calibrate, recipe, included = sampling_weights(state)) {
  y <- column_of(state$panel$y, target$period)
  if (state$complete_cases && !isTRUE(state$is_all_seen)) {
    included <- included * state$panel$seen[, target$period]
  }
  if (!is.null(target$subgroup)) {
    included <- included * (state$subgroup == target$subgroup)
  }
  gates <- gates_before(state$gates[[target$path]], target$period)
  # Calibration sees only the units that stay, so it cannot correct a wild forecast for another.
  limits <- if (calibrate) decide(recipe, "limits", range(values_of(y)))
  list(
    y = y, included = included, gates = gates, weights = gate_weights(gates, target$period),
    candidates = function() lapply(gates, predictions_for, target$period, limits)
  )
}

# Columns, with forecasts held within any `limits`.
predictions_for <- function(gate, period, limits) {
  flatten(lapply(gate$predictions, function(prediction) {
    j <- min(match(period, prediction$periods), ncol(prediction$gamma))
    if (!is.na(j)) list(column_of(prediction$gamma, j, if (prediction$is_forecast) limits))
  }))
}
