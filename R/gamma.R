# A source gives out-of-fold predictions of later outcomes from the history at a gate:
#
#   name      equal for sources that give the same numbers
#   units     those that it predicts for
#   periods   the periods whose outcome it predicts
#   jobs      the models that it needs
#   predict(models, fold, units, key, runtime)   a matrix, units x periods
#
# A source that is no forecast gives one column for all periods, on a scale of its own.
new_source <- function(name, units, periods, jobs, predict, is_forecast = TRUE,
                       columns = if (is_forecast) length(periods) else 1) {
  list(
    name = name, units = units, periods = periods, jobs = jobs, predict = predict,
    is_forecast = is_forecast, columns = columns
  )
}

arriving_units <- function(problem, path, period) {
  which(problem$design$reach[, path] >= period - 1 & problem$panel$last_active >= period - 1)
}

# Without the first period's covariates, a rollout starts half a step earlier by drawing them.
# With `thresholds` (a column for each period) it predicts the chance of being at most each.
rollout_source <- function(problem, path, steps, periods, knows_x, thresholds = NULL) {
  stepped <- c(if (!knows_x) periods[1] - 1, periods)
  steps <- steps[stepped]
  layout <- problem$layout
  layout$periods <- max(periods)
  known <- seq_len(y_column(layout, layout$periods))
  is_exact <- is.null(thresholds) && all(vapply(steps, `[[`, NA, "is_linear"))
  draws <- if (is_exact) 0L else problem$plan$draws
  width <- max(nrow(thresholds), 1)
  predict <- function(models, fold, units, key, runtime) {
    gamma <- .Call(
      C_roll_out, problem$history[units, known, drop = FALSE], units, layout,
      fitted_steps(steps, models, fold), !knows_x, draws, thresholds[, stepped, drop = FALSE],
      subkey(key, "rollout"), runtime
    )
    if (knows_x) gamma else gamma[, -seq_len(width)]
  }
  new_source(
    paste("rollout", path, periods[1], knows_x), arriving_units(problem, path, periods[1]),
    periods, flatten(lapply(steps, `[[`, "jobs")), predict,
    columns = width * length(periods)
  )
}

direct_source <- function(model, problem, path, periods) {
  from <- periods[1]
  jobs <- direct_jobs(problem, path, periods, model)
  name <- paste("direct", path, from, model$kind)
  units <- arriving_units(problem, path, from)
  new_source(name, units, periods, jobs, function(models, fold, units, key, runtime) {
    fitted <- lapply(jobs, function(job) models[[job$name]][[fold]])
    do.call(cbind, lapply(fitted, predict_model, direct_inputs(problem, units, from), runtime))
  })
}

# The last outcome and the mean so far. They stand in for direct fits where units drop out, since
# a fit for every pair of periods would cost more than all the other models together.
past_outcome_sources <- function(problem, path, periods) {
  from <- periods[1]
  windows <- unique(list(from - 1L, seq_len(from - 1)))
  lapply(if (from > 1) windows, function(window) {
    predict <- function(models, fold, units, key, runtime) {
      rowMeans(problem$panel$y[units, window, drop = FALSE])
    }
    name <- paste("past", path, from, window[1])
    new_source(name, arriving_units(problem, path, from), periods, list(), predict, FALSE)
  })
}

# For each of a path's gates, its sources. The methods differ only in this choice.
gate_sources <- function(problem, path, gates, steps) {
  plan <- problem$plan
  lapply(gates, function(gate) {
    periods <- predicted_periods(problem, path, gate)
    if (length(periods) == 0) {
      return(list())
    }
    is_retention <- gate$kind == "retention"
    has_direct <- gate$is_branch || plan$method == "baseline" || (is_retention && periods[1] == 1)
    c(
      if (!is.null(steps)) list(rollout_source(problem, path, steps, periods, gate$knows_x)),
      if (has_direct) lapply(unname(plan$direct), direct_source, problem, path, periods),
      if (is_retention && plan$calibrate) past_outcome_sources(problem, path, periods)
    )
  })
}

predicted_periods <- function(problem, path, gate) {
  plan <- problem$plan
  from <- gate$period
  is_used <- switch(plan$method,
    dynamic = TRUE,
    aipw = gate$kind == "arm",
    empirical = FALSE,
    gate$kind == "arm" && from == 1
  )
  # With nothing known, predictions are constants, which calibration would discard.
  if (!is_used || (plan$calibrate && length(direct_columns(problem, from)) == 0)) {
    return(integer())
  }
  last <- min(problem$design$horizon[path], if (plan$method == "aipw") from)
  seq_len(last)[seq_len(last) >= from]
}

# A source's predictions, with NA for the units that have left the path.
out_of_fold <- function(source, fold, models, key, seeds, runtime) {
  gamma <- matrix(NA_real_, length(fold), source$columns)
  for (units in split(source$units, fold[source$units])) {
    held_out <- fold[units[1]]
    part <- runtime_part(runtime, held_out, max(fold))
    # Samplers written in R get the same seed on every path, so that they too share draws.
    gamma[units, ] <- with_seed(seeds[held_out], source$predict(models, held_out, units, key, part))
  }
  if (!all(abs(gamma[source$units, ]) < 1e150 & !is.na(gamma[source$units, ]))) {
    abort(
      "model", "The models' forecasts grew too large to use.",
      i = "Look for extreme values, or use the default models."
    )
  }
  gamma
}
