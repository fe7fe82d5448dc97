# A state holds all that is needed to score again, as plain data: the panel, design and plan, each
# path's gates with their predictions, and its steps with the models of the first cross-fit.
new_state <- function(panel, design, plan, gates, complete_cases = FALSE, ...) {
  panel[c("data", "row", "unit", "baseline")] <- NULL
  plan[c("outcome", "transition", "direct")] <- NULL
  list(
    panel = panel, design = design, plan = plan, gates = gates, complete_cases = complete_cases, ...
  )
}

# The state for the unadjusted means of the outcomes that were seen.
complete_case_state <- function(panel, design, plan) {
  plan[c("method", "calibrate")] <- list("empirical", FALSE)
  gates <- lapply(seq_len(nrow(design$paths)), path_gates, panel, design, plan)
  new_state(panel, design, plan, gates, complete_cases = TRUE)
}

# Cross-fits the models, and predicts at every gate.
fitted_state <- function(panel, design, plan, key, runtime) {
  panel$carried <- cbind(panel$carried, stratum_indicators(design))
  paths <- seq_len(nrow(design$paths))
  gate_count <- length(paths) * (length(panel$stretches) + sum(colSums(!panel$seen) > 0))
  check_fit_size(panel, design, plan, history_layout(panel, plan), gate_count)
  problem <- new_problem(panel, design, plan)
  retention <- if (plan$method != "gformula") {
    retention_weights(panel, design, key, new_runtime(plan$threads))
  }
  gates <- lapply(paths, path_gates, panel, design, plan, retention)
  steps <- lapply(paths, function(path) if (!is.null(plan$outcome)) path_steps(problem, path))
  sources <- Map(gate_sources, list(problem), paths, gates, steps)
  predicted <- predict_repeatedly(problem, sources, key, runtime)
  gates <- Map(function(gates, sources) {
    Map(function(gate, sources) {
      c(gate, list(predictions = predicted$gammas[vapply(sources, `[[`, "", "name")]))
    }, gates, sources)
  }, gates, sources)
  has_retention_model <- !is.null(retention) && panel$missing == "mar"
  step_models <- unlist(lapply(flatten(steps), `[[`, "models"))
  new_state(
    panel, design, plan, gates,
    steps = lapply(steps, lapply, function(step) step[names(step) != "jobs"]),
    models = predicted$models[names(predicted$models) %in% step_models],
    labels = c(
      describe_plan(plan, predicted$laws),
      retention = if (has_retention_model) "logistic regression"
    )
  )
}

state_means <- function(state) {
  if (state$plan$method != "gformula") {
    return(score_means(state))
  }
  list(estimate = c(do.call(rbind, lapply(state$gates, mean_forecast))))
}

mean_forecast <- function(gates) {
  colMeans(gates[[1]]$predictions[[1]]$gamma)
}

# Each unit's prediction is out of fold in every repeat, so their average is too.
predict_repeatedly <- function(problem, sources, key, runtime) {
  sources <- by_distinct_name(flatten(flatten(sources)))
  jobs <- by_distinct_name(flatten(lapply(sources, `[[`, "jobs")))
  repeats <- problem$plan$repeats
  totals <- lapply(sources, function(source) 0)
  # The first round comes last, so that the models left over are those of the stored folds.
  for (done in seq_len(repeats)) {
    round <- repeats + 1 - done
    round_key <- subkey(key, "repeat", round)
    fold <- if (round == 1) problem$design$fold else redraw_folds(problem$design, round_key)
    fitting <- runtime_part(runtime, 2 * done - 1, 2 * repeats)
    models <- cross_fit(jobs, fold, problem$design$cluster, round_key, fitting)
    scoring <- runtime_part(runtime, 2 * done, 2 * repeats)
    seeds <- sample.int(.Machine$integer.max, max(fold))
    for (i in seq_along(sources)) {
      part <- runtime_part(scoring, i, length(sources))
      totals[[i]] <- totals[[i]] + out_of_fold(sources[[i]], fold, models, round_key, seeds, part)
    }
  }
  list(
    gammas = Map(function(source, total) {
      c(source[c("periods", "is_forecast")], list(gamma = total / repeats))
    }, sources, totals),
    models = models, laws = chosen_laws(jobs, models)
  )
}

chosen_laws <- function(jobs, models) {
  laws <- function(jobs) unlist(lapply(models[names(jobs)], attr, "families"))
  nets <- Filter(function(job) identical(job$model$kind, "net"), jobs)
  list(outcome = laws(Filter(function(job) job$role == "outcome", nets)), transition = laws(nets))
}
