# The unadjusted means of the outcomes that were seen.
complete_case_means <- function(panel, design, plan) {
  plan[c("method", "calibrate")] <- list("empirical", FALSE)
  gates <- lapply(seq_len(nrow(design$paths)), path_gates, panel, design, plan)
  score_means(panel, design, gates, plan, complete_cases = TRUE)
}

# Cross-fits, predicts and scores. Returns what score_means() does, and the models' labels.
estimate_means <- function(panel, design, plan, key, runtime) {
  panel$carried <- cbind(panel$carried, stratum_indicators(design))
  layout <- history_layout(panel, plan)
  paths <- seq_len(nrow(design$paths))
  gate_count <- length(paths) * (length(panel$stretches) + sum(colSums(!panel$seen) > 0))
  check_fit_size(panel, design, plan, layout, gate_count)
  problem <- list(
    panel = panel, design = design, plan = plan,
    layout = layout, history = history_matrix(panel, layout)
  )
  retention <- if (plan$method != "gformula") {
    retention_weights(panel, design, key, new_runtime(plan$threads))
  }
  gates <- lapply(paths, path_gates, panel, design, plan, retention)
  sources <- lapply(paths, function(path) gate_sources(problem, path, gates[[path]]))
  predicted <- predict_repeatedly(problem, sources, key, runtime)
  gates <- Map(function(gates, sources) {
    Map(function(gate, sources) {
      c(gate, list(predictions = predicted$gammas[vapply(sources, `[[`, "", "name")]))
    }, gates, sources)
  }, gates, sources)
  means <- if (plan$method == "gformula") {
    list(estimate = c(do.call(rbind, lapply(gates, mean_forecast))))
  } else {
    score_means(panel, design, gates, plan)
  }
  has_retention_model <- !is.null(retention) && panel$missing == "mar"
  means$models <- c(
    describe_plan(plan, predicted$laws),
    retention = if (has_retention_model) "logistic regression"
  )
  means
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
  for (round in seq_len(repeats)) {
    round_key <- subkey(key, "repeat", round)
    fold <- if (round == 1) problem$design$fold else redraw_folds(problem$design, round_key)
    fitting <- runtime_part(runtime, 2 * round - 1, 2 * repeats)
    models <- cross_fit(jobs, fold, problem$design$cluster, round_key, fitting)
    scoring <- runtime_part(runtime, 2 * round, 2 * repeats)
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
    laws = chosen_laws(jobs, models)
  )
}

flatten <- function(lists) {
  as.list(unlist(unname(lists), recursive = FALSE))
}

chosen_laws <- function(jobs, models) {
  laws <- function(jobs) unlist(lapply(models[names(jobs)], attr, "families"))
  nets <- Filter(function(job) identical(job$model$kind, "net"), jobs)
  list(outcome = laws(Filter(function(job) job$role == "outcome", nets)), transition = laws(nets))
}
