# A source gives out-of-fold predictions of later outcomes from the history in one period:
#
#   name      equal for sources that give the same numbers
#   units     those that it predicts for
#   periods   the periods whose outcome it predicts
#   jobs      the models that it needs
#   predict(models, fold, units, key, runtime)   a matrix, units x periods
new_source <- function(name, units, periods, jobs, predict) {
  list(name = name, units = units, periods = periods, jobs = jobs, predict = predict)
}

arriving_units <- function(problem, path, period) {
  which(problem$design$reach[, path] >= period - 1)
}

rollout_source <- function(problem, path, steps, periods) {
  steps <- steps[periods]
  layout <- problem$layout
  layout$periods <- max(periods)
  known <- seq_len(y_column(layout, layout$periods))
  jobs <- flatten(lapply(steps, `[[`, "jobs"))
  is_exact <- all(vapply(jobs, function(job) job$model$is_linear, NA))
  draws <- if (is_exact) 0L else problem$plan$draws
  name <- paste("rollout", path, periods[1])
  units <- arriving_units(problem, path, periods[1])
  new_source(name, units, periods, jobs, function(models, fold, units, key, runtime) {
    .Call(
      C_roll_out, problem$history[units, known, drop = FALSE], units, layout,
      fitted_steps(steps, models, fold), draws, subkey(key, "rollout"), runtime
    )
  })
}

direct_source <- function(model, problem, path, from) {
  jobs <- direct_jobs(problem, path, from, model)
  name <- paste("direct", path, from, model$kind)
  periods <- seq(from, problem$layout$periods)
  units <- arriving_units(problem, path, from)
  new_source(name, units, periods, jobs, function(models, fold, units, key, runtime) {
    fitted <- lapply(jobs, function(job) models[[job$name]][[fold]])
    do.call(cbind, lapply(fitted, predict_model, direct_inputs(problem, units, from), runtime))
  })
}

# For each of a path's gates, its sources. The methods differ only in this choice.
gate_sources <- function(problem, path, gates) {
  plan <- problem$plan
  steps <- if (!is.null(plan$outcome)) path_steps(problem, path)
  lapply(gates, function(gate) {
    from <- gate$period
    if (from > 1 && plan$method %in% c("baseline", "gformula")) {
      return(list())
    }
    # With nothing known, predictions are constants, which calibration would discard.
    if (plan$calibrate && length(direct_columns(problem, from)) == 0) {
      return(list())
    }
    last <- if (plan$method == "aipw") from else problem$layout$periods
    c(
      if (!is.null(steps)) list(rollout_source(problem, path, steps, seq(from, last))),
      if (gate$is_branch || plan$method == "baseline") {
        lapply(unname(plan$direct), direct_source, problem, path, from)
      }
    )
  })
}

# A source's predictions, with NA for the units that have left the path.
out_of_fold <- function(source, fold, models, key, seeds, runtime) {
  gamma <- matrix(NA_real_, length(fold), length(source$periods))
  for (units in split(source$units, fold[source$units])) {
    held_out <- fold[units[1]]
    part <- runtime_part(runtime, held_out, max(fold))
    # Samplers written in R get the same seed on every path, so that they too share draws.
    gamma[units, ] <- with_seed(seeds[held_out], source$predict(models, held_out, units, key, part))
  }
  gamma
}
