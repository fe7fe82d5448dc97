# Cross-fits, predicts and scores. Returns what score_means() does, and the models' labels.
estimate_means <- function(panel, design, plan, key, runtime) {
  layout <- history_layout(panel, plan)
  problem <- list(
    panel = panel, design = design, plan = plan,
    layout = layout, history = history_matrix(panel, layout)
  )
  paths <- seq_len(nrow(design$paths))
  gates <- lapply(paths, path_gates, design = design, plan = plan)
  sources <- lapply(paths, function(path) gate_sources(problem, path, gates[[path]]))
  predicted <- predict_repeatedly(problem, sources, key, runtime)
  gates <- Map(function(gates, sources) {
    Map(function(gate, sources) {
      c(gate, list(predictions = predicted$gammas[vapply(sources, `[[`, "", "name")]))
    }, gates, sources)
  }, gates, sources)
  means <- score_means(panel$y, gates, plan)
  if (plan$method == "gformula") {
    means <- list(estimate = means$terms[, "plug_in"])
  }
  c(means, list(models = describe_plan(plan, predicted$laws)))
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
    models <- cross_fit(jobs, fold, round_key, runtime_part(runtime, 2 * round - 1, 2 * repeats))
    scoring <- runtime_part(runtime, 2 * round, 2 * repeats)
    seeds <- sample.int(.Machine$integer.max, max(fold))
    for (i in seq_along(sources)) {
      part <- runtime_part(scoring, i, length(sources))
      totals[[i]] <- totals[[i]] + out_of_fold(sources[[i]], fold, models, round_key, seeds, part)
    }
  }
  list(
    gammas = Map(function(source, total) {
      list(periods = source$periods, gamma = total / repeats)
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
