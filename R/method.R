# A method is a choice of estimators, and for the default a blend of two. An analysis is what it has
# settled for one outcome:
#
#   plan      the method and its settings
#   learnt    see learn_dynamics(); NULL if it needs no models
#   panel, counts   see describe_panel() and count_units()
#   linear    see describe_linear(); NULL without a linear fit
#   shares    by mean: the dynamic estimate's weight in a blend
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
    trained <- if (needs_models(plan, dataset$sample$panels[[outcome]])) {
      runtime <- runtime_part(dataset$runtime, match(outcome, outcomes), parts)
      learn_dynamics(dataset, outcome, plan, request, runtime)
    }
    analysis <- list(plan = trained$learnt$plan %||% plan, learnt = trained$learnt)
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
  plan$counts_zeros <- request$missing == "zero"
  plan$blends <- all(method == "dynamic", plan$calibrate, control$blend, is.null(design$is_shared))
  plan
}

needs_models <- function(plan, panel) {
  switch(plan$method, linear = FALSE, empirical = panel$missing == "mar" && panel$absent > 0, TRUE)
}

# The estimators behind an analysis's means.
method_estimators <- function(dataset, outcome, analysis, trained = NULL) {
  plan <- analysis$plan
  if (plan$method == "linear") {
    limits <- chain_limits[[if (dataset$is_whole) "exact" else "near"]]
    return(list(linear_estimator(dataset, outcome, plan, limits = limits)))
  }
  if (is.null(analysis$learnt)) {
    return(list(unadjusted_estimator(dataset, outcome, plan)))
  }
  c(
    if (!is_linear_enough(plan, dataset$counts[[outcome]])) {
      list(dynamic_estimator(dataset, outcome, analysis$learnt, trained))
    },
    if (plan$blends) list(linear_estimator(dataset, outcome, plan, variant = "shrunken"))
  )
}

# Those that a fit is compared with: the raw means, and for the default plain ANCOVA or MMRM.
comparison_estimators <- function(dataset, outcome, analysis) {
  plan <- analysis$plan
  c(
    if (plan$method == "linear" || !is.null(analysis$learnt)) {
      list(unadjusted_estimator(dataset, outcome, plan, family = "unadjusted"))
    },
    if (plan$blends) list(linear_estimator(dataset, outcome, plan, family = "linear"))
  )
}

# Learned models that failed their audition are still needed if units outside the sample drop out.
is_linear_enough <- function(plan, counts) {
  isTRUE(plan$is_linear_only) && !is.null(counts) && (counts$absent == 0 || plan$counts_zeros)
}

# Returns what analyse() does. Any `others` are estimators that share the passes and the joint
# covariance, and their means are returned under that name.
run_analyses <- function(dataset, analyses, estimators, others = list()) {
  fitted <- fit_estimators(dataset, c(estimators, others))
  dataset <- fitted$dataset
  estimators <- Filter(function(estimator) {
    plan <- analyses[[estimator$outcome]]$plan
    estimator$name != "dynamic" || !is_linear_enough(plan, dataset$counts[[estimator$outcome]])
  }, fitted$estimators)
  means <- score_estimators(dataset, estimators)
  is_other <- rev(seq_along(means)) <= length(others)
  outcome <- factor(unlist(pluck(estimators, "outcome")), names(analyses))
  found <- Map(function(analysis, own) {
    finish_analysis(analysis, estimators[own], means[own])
  }, analyses, split(which(!is_other), outcome[!is_other]))
  parts <- c(analyses = "analysis", means = "means", unadjusted = "unadjusted", linear = "linear")
  c(list(dataset = dataset, others = means[is_other]), lapply(parts, pluck, items = found))
}

finish_analysis <- function(analysis, estimators, means) {
  family <- unlist(pluck(estimators, "family"))
  names(estimators) <- names(means) <- ifelse(family == "means", pluck(estimators, "name"), family)
  own <- means[family == "means"]
  model <- estimators[family == "means"]$linear$own$model
  blended <- if (length(own) == 2) blend_means(own$dynamic, own$linear, model$chain) else own[[1]]
  analysis$linear <- if (!is.null(model)) describe_linear(model)
  analysis$shares <- blended$shares
  if (!is.null(own$dynamic)) {
    analysis$learnt <- learnt_by(estimators$dynamic)
  }
  list(
    analysis = analysis, means = blended, unadjusted = means$unadjusted,
    linear = means[family == "linear"]$linear
  )
}

# The same analyses again, on a dataset that may now have subgroups.
analyse_again <- function(dataset, analyses, others = list()) {
  estimators <- Map(method_estimators, list(dataset), names(analyses), analyses)
  run_analyses(dataset, analyses, flatten(estimators), others)
}
