# A source gives out-of-fold predictions of later outcomes from the history in period `from`,
# for the units still on a path:
#
#   jobs      the models that it needs
#   periods   the periods whose outcome it predicts
#   predict(models, fold, units, key, runtime)   a matrix, units x periods
new_source <- function(from, periods, jobs, predict) {
  list(from = from, periods = periods, jobs = jobs, predict = predict)
}

rollout_source <- function(problem, steps, from, periods = seq(from, length(steps))) {
  steps <- steps[periods]
  layout <- problem$layout
  layout$periods <- max(periods)
  known <- seq_len(y_column(layout, layout$periods))
  jobs <- unlist(lapply(steps, `[[`, "jobs"), recursive = FALSE)
  is_exact <- all(vapply(jobs, function(job) job$model$is_linear, NA))
  draws <- if (is_exact) 0L else problem$plan$draws
  new_source(from, periods, jobs, function(models, fold, units, key, runtime) {
    .Call(
      C_roll_out, problem$history[units, known, drop = FALSE], units, layout,
      fitted_steps(steps, models, fold), draws, subkey(key, "rollout"), runtime
    )
  })
}

direct_source <- function(problem, path, from, model) {
  jobs <- direct_jobs(problem, path, from, model)
  periods <- seq(from, problem$layout$periods)
  new_source(from, periods, jobs, function(models, fold, units, key, runtime) {
    x <- direct_inputs(problem, units, from)
    fitted <- lapply(jobs, function(job) models[[job$name]][[fold]])
    do.call(cbind, lapply(fitted, predict_model, x, runtime))
  })
}

# The five methods differ only in which Gammas enter the score.
path_sources <- function(problem, path) {
  plan <- problem$plan
  periods <- seq_len(problem$layout$periods)
  if (plan$method == "baseline") {
    return(list(direct_source(problem, path, 1L, plan$outcome)))
  }
  steps <- path_steps(problem, path)
  if (plan$method == "aipw") {
    return(lapply(periods, function(t) rollout_source(problem, steps, t, periods = t)))
  }
  starts <- if (plan$method == "gformula") {
    1L
  } else if (plan$recursion == "full") {
    periods
  } else {
    branch_periods(problem$design$reach[, path], length(periods))
  }
  lapply(starts, function(from) rollout_source(problem, steps, from))
}

# A source's predictions, with NA for the units that have left the path.
out_of_fold <- function(source, reach, fold, models, key, runtime) {
  gamma <- matrix(NA_real_, length(reach), length(source$periods))
  on_path <- which(reach >= source$from - 1)
  for (units in split(on_path, fold[on_path])) {
    held_out <- fold[units[1]]
    part <- runtime_part(runtime, held_out, max(fold))
    gamma[units, ] <- source$predict(models, held_out, units, key, part)
  }
  list(from = source$from, periods = source$periods, gamma = gamma)
}

# Fits all models, and returns for each path the list of its sources' predictions.
predict_gammas <- function(problem, key, runtime) {
  design <- problem$design
  paths <- seq_len(nrow(design$paths))
  sources <- lapply(paths, path_sources, problem = problem)
  jobs <- unlist(lapply(unlist(sources, recursive = FALSE), `[[`, "jobs"), recursive = FALSE)
  models <- cross_fit(jobs, design$fold, key, runtime_part(runtime, 1, 2))
  scoring <- runtime_part(runtime, 2, 2)
  lapply(paths, function(path) {
    along_path <- runtime_part(scoring, path, length(paths))
    lapply(seq_along(sources[[path]]), function(i) {
      part <- runtime_part(along_path, i, length(sources[[path]]))
      out_of_fold(sources[[path]][[i]], design$reach[, path], design$fold, models, key, part)
    })
  })
}
