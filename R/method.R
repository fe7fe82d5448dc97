# A method is a choice of estimators, and for the default a blend of them. An analysis is what it
# has settled for one outcome:
#
#   plan      the method and its settings
#   learnt    see learn_dynamics(); NULL if it needs no models
#   panel, counts   see describe_panel() and count_units()
#   linear    see describe_linear(); NULL without a linear fit
#   cohorts_differ   see cohorts_differ()
#   shares    see blend_means()
#   extremes  see kept_extremes()

methods <- c(
  dynamic = "Dynamic regression adjustment",
  linear = "Linear model",
  baseline = "Baseline adjustment (AIPW)",
  aipw = "One-step AIPW",
  gformula = "G-formula",
  empirical = "Unadjusted means"
)

# From a dataset to its means. Returns the `dataset`, the `analyses` by outcome, and by outcome the
# `means` of the method, those that are `unadjusted`, and for the default those of plain `linear`.
analyse <- function(dataset, request) {
  outcomes <- outcome_names(dataset)
  parts <- length(outcomes) + !dataset$is_whole
  prepared <- for_each_outcome(outcomes, function(outcome) {
    plan <- make_plan(request, dataset$sample$designs[[outcome]])
    runtime <- runtime_part(dataset$runtime, match(outcome, outcomes), parts)
    trained <- if (needs_models(plan, dataset$sample$panels[[outcome]])) {
      learn_dynamics(dataset, outcome, plan, request, runtime)
    }
    analysis <- list(plan = trained$learnt$plan %||% plan, learnt = trained$learnt)
    analysis$cohorts_differ <- cohorts_differ(
      dataset$sample$panels[[outcome]], dataset$sample$designs[[outcome]], plan$blends
    )
    list(analysis = analysis, estimators = c(
      method_estimators(dataset, outcome, analysis, trained),
      comparison_estimators(dataset, outcome, analysis)
    ))
  })
  dataset$runtime <- if (dataset$is_whole) {
    without_progress(dataset$runtime)
  } else {
    runtime_part(dataset$runtime, parts, parts)
  }
  run_analyses(dataset, pluck(prepared, "analysis"), flatten(pluck(prepared, "estimators")))
}

make_plan <- function(request, design) {
  method <- request$method
  control <- request$control
  plan <- c(list(method = method, can_simulate = method %in% c("dynamic", "gformula")), control)
  plan$calibrate <- control$calibrate && method %in% c("dynamic", "baseline")
  # Without the correction, small strata and few clusters give errors that are far too small.
  plan$small_sample <- control$small_sample || design$has_clusters || !is.null(design$stratum)
  plan$hides_weights <- method != "gformula"
  plan$counts_zeros <- request$missing == "zero"
  plan$blends <- all(method == "dynamic", plan$calibrate, control$blend, is.null(design$is_shared))
  plan
}

needs_models <- function(plan, panel) {
  switch(plan$method, linear = FALSE, empirical = has_dropout(panel), TRUE)
}

# The estimators behind an analysis's means.
method_estimators <- function(dataset, outcome, analysis, trained = NULL) {
  plan <- analysis$plan
  if (plan$method == "linear") {
    limits <- chain_limits[[if (dataset$is_whole) "exact" else "near"]]
    return(list(classical_estimator(dataset, outcome, plan, "means", limits)))
  }
  if (is.null(analysis$learnt)) {
    return(list(unadjusted_estimator(dataset, outcome, plan)))
  }
  c(
    if (!is_linear_enough(plan, dataset$counts[[outcome]])) {
      list(dynamic_estimator(dataset, outcome, analysis$learnt, trained))
    },
    if (plan$blends) {
      read <- if (has_living(dataset, outcome)) living_panel
      list(linear_estimator(dataset, outcome, plan, variant = "shrunken", read = read))
    }
  )
}

classical_estimator <- function(dataset, outcome, plan, family, limits = chain_limits$near) {
  if (has_living(dataset, outcome)) {
    completed_estimator(dataset, outcome, plan, family)
  } else {
    linear_estimator(dataset, outcome, plan, family = family, limits = limits)
  }
}

# Those that a fit is compared with: the raw means, and for the default plain ANCOVA or MMRM.
comparison_estimators <- function(dataset, outcome, analysis) {
  plan <- analysis$plan
  c(
    if (plan$method == "linear" || !is.null(analysis$learnt)) {
      list(unadjusted_estimator(dataset, outcome, plan, family = "unadjusted"))
    },
    if (plan$blends) list(classical_estimator(dataset, outcome, plan, "linear"))
  )
}

# With nothing to learn, the doubly robust estimator is needed only if units drop out.
is_linear_enough <- function(plan, counts) {
  isTRUE(plan$is_linear_only) && !is.null(counts) && (counts$absent == 0 || plan$counts_zeros)
}

# Returns what analyse() does. Any `others` are estimators that share the passes and the joint
# covariance, and their means are returned under that name.
run_analyses <- function(dataset, analyses, estimators, others = list()) {
  fitted <- fit_estimators(dataset, c(estimators, others))
  dataset <- fitted$dataset
  is_other <- seq_along(fitted$estimators) > length(estimators)
  outcome_of <- function(estimators) factor(unlist(pluck(estimators, "outcome")), names(analyses))
  by_outcome <- split(fitted$estimators[!is_other], outcome_of(estimators))
  analyses <- Map(with_fitted_retention, analyses, by_outcome)
  estimators <- flatten(Map(scored_estimators, by_outcome, analyses, list(dataset)))
  own <- split(seq_along(estimators), outcome_of(estimators))
  estimators <- fit_estimators(dataset, c(estimators, fitted$estimators[is_other]))$estimators
  means <- score_estimators(dataset, estimators)
  found <- Map(function(analysis, name, own) {
    finish_analysis(analysis, estimators[own], means[own], dataset, name)
  }, analyses, names(analyses), own)
  parts <- c(analyses = "analysis", means = "means", unadjusted = "unadjusted", linear = "linear")
  others <- utils::tail(means, length(others))
  c(list(dataset = dataset, others = others), lapply(parts, pluck, items = found))
}

estimator_named <- function(estimators, name) {
  Find(function(estimator) estimator$name == name && estimator$family == "means", estimators)
}

# In blocks, the retention models have now been fitted on all units.
with_fitted_retention <- function(analysis, estimators) {
  retention <- estimator_named(estimators, "dynamic")$own$learnt$retention
  if (!is.null(retention)) {
    analysis$learnt$retention <- retention
  }
  analysis
}

# From one outcome's fitted estimators to those that are scored.
scored_estimators <- function(estimators, analysis, dataset) {
  outcome <- estimators[[1]]$outcome
  place <- Position(function(estimator) estimator$name == "dynamic", estimators, nomatch = 0)
  if (analysis$plan$blends && has_dropout(dataset$sample$panels[[outcome]])) {
    linear <- estimator_named(estimators, "linear")
    estimators[[place]] <- with_linear_forecasts(estimators[[place]], linear, dataset)
  }
  is_unused <- is_linear_enough(analysis$plan, dataset$counts[[outcome]])
  estimators[seq_along(estimators) != place * is_unused]
}

finish_analysis <- function(analysis, estimators, means, dataset, outcome) {
  family <- unlist(pluck(estimators, "family"))
  names(means) <- ifelse(family == "means", pluck(estimators, "name"), family)
  own <- means[family == "means"]
  model <- estimator_named(estimators, "linear")$own$model
  # This MMRM uses only units with no composite event, so its means are not the estimand.
  found <- list(means = if (length(own) == 1 || has_living(dataset, outcome)) {
    own[[1]]
  } else {
    blend_means(own$linear, own$dynamic, dataset$sample$panels[[outcome]], unexplained(model))
  })
  analysis["shares"] <- list(found$means$shares)
  analysis$linear <- if (!is.null(model)) describe_linear(model)
  if (has_living(dataset, outcome)) {
    found$means <- without_few_at_risk(found$means, dataset, outcome)
  }
  counts <- dataset$counts[[outcome]]
  if (isTRUE(analysis$cohorts_differ)) {
    found$means <- without_late_periods(found$means, counts)
  }
  if (any(unlist(pluck(dataset$counts, "not_binary")) == 0)) {
    found$means <- as_shares(found$means, counts$not_binary == 0)
  }
  raw <- means$unadjusted %||% found$means
  found$means$is_void <- (raw$estimate %in% 0 & raw$std_error %in% 0) + 0
  list(
    analysis = analysis, means = found$means, unadjusted = means$unadjusted,
    linear = means[family == "linear"]$linear
  )
}

# The same analyses again, on a dataset that may now have subgroups.
analyse_again <- function(dataset, analyses, others = list()) {
  estimators <- Map(method_estimators, list(dataset), names(analyses), analyses)
  run_analyses(dataset, analyses, flatten(estimators), others)
}
