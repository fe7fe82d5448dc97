# A forecaster is plain data that can predict at the gates for any block of units.
#
#   candidates by name; see new_candidate()
#   gates      by path and gate: its `position`, and the names of its `candidates`
#   steps      by path and period; see path_steps()
#   rounds     for each repeat: the `models` by name and fold, their `key`, and the `fold_key`
#
# Returns it with the `predictions` for the units that it was fitted on. An `earlier` result for
# the same state, but fewer direct models, lends its models and predictions.
fit_forecaster <- function(state, gates, key, runtime, earlier = NULL) {
  plan <- state$plan
  design <- state$design
  problem <- new_problem(state)
  paths <- seq_along(gates)
  steps <- lapply(paths, function(path) if (!is.null(plan$outcome)) path_steps(problem, path))
  by_gate <- Map(gate_candidates, list(problem), paths, gates, steps)
  candidates <- by_distinct_name(flatten(flatten(by_gate)))
  jobs <- by_distinct_name(flatten(pluck(candidates, "jobs")))
  forecaster <- list(
    candidates = lapply(candidates, without_jobs), layout = problem$layout, repeats = plan$repeats,
    steps = lapply(steps, lapply, without_jobs), rounds = list(),
    gates = Map(Map, list(function(gate, candidates) {
      list(position = gate$position, candidates = vapply(candidates, `[[`, "", "name"))
    }), gates, by_gate)
  )
  fit_round <- function(i, runtime) {
    round <- list(key = subkey(key, "repeat", i), fold_key = if (i > 1) subkey(key, "repeat", i))
    fold <- round_folds(state, round)
    lent <- earlier$forecaster$rounds[[i]]$models
    to_fit <- jobs[!names(jobs) %in% names(lent)]
    round$models <- c(lent, cross_fit(to_fit, fold, design$cluster, round$key, runtime))
    # Only blocks that are still to be scored need the later repeats' models.
    if (i == 1 || design$covers != "all") {
      forecaster$rounds[[i]] <<- round
    }
    round
  }
  rest <- forecaster
  rest$candidates[names(earlier$predictions)] <- NULL
  predictions <- c(earlier$predictions, forecast(rest, state, runtime, fit_round))
  forecaster$labels <- describe_plan(plan, chosen_laws(jobs, forecaster$rounds[[1]]$models))
  list(forecaster = forecaster, predictions = predictions)
}

round_folds <- function(state, round) {
  if (is.null(round$fold_key)) state$fold else redraw_folds(state, round$fold_key)
}

# By candidate. Each unit's prediction is out of fold in every repeat, so their average is too.
forecast <- function(forecaster, state, runtime,
                     get_round = function(i, runtime) forecaster$rounds[[i]]) {
  repeats <- forecaster$repeats
  for (i in seq_len(repeats)) {
    round <- get_round(i, runtime_part(runtime, 2 * i - 1, 2 * repeats))
    gammas <- predict_units(
      forecaster$candidates, state, forecaster$layout, round_folds(state, round), round,
      runtime_part(runtime, 2 * i, 2 * repeats)
    )
    totals <- if (i == 1) gammas else Map(`+`, totals, gammas)
  }
  Map(function(candidate, total) {
    gamma <- if (repeats > 1) total / repeats else total
    c(candidate[c("kind", "periods", "is_forecast")], list(
      model_kind = candidate$model_kind, gamma = gamma
    ))
  }, forecaster$candidates, totals)
}

chosen_laws <- function(jobs, models) {
  laws <- function(jobs) unlist(lapply(models[names(jobs)], attr, "families"))
  nets <- Filter(function(job) identical(job$model$kind, "net"), jobs)
  list(outcome = laws(Filter(function(job) job$role == "outcome", nets)), transition = laws(nets))
}
