# The dynamic estimator of Chihara et al. (2026): weights for staying on a path, and forecasts of
# the outcome from each point at which units leave it. The methods "baseline", "aipw" and "gformula"
# are it with fewer forecasts, and "empirical" under dropout with none.
#
# `learnt` is from learn_dynamics(), and `trained` is all that it returned, if that is at hand.
# `...` goes to new_estimator().
dynamic_estimator <- function(dataset, outcome, learnt, trained = NULL,
                              settings = dynamic_settings(learnt$plan),
                              needs_errors = !settings$is_plug_in, ...) {
  own <- c(settings, list(learnt = learnt[names(learnt) != "forecaster"]))
  estimator <- new_estimator(
    "dynamic", dataset, outcome, learnt$plan, "means", ...,
    needs_errors = needs_errors, take_sums = take_dynamic_sums, stage = stage_dynamic,
    make_means = dynamic_means, own = own, models = learnt$forecaster
  )
  if (dataset$is_whole) {
    return(estimator)
  }
  # With nothing to learn it will hardly be scored, so nothing is added up for it.
  estimator$centres_early <- estimator$centres_early && !isTRUE(learnt$plan$is_linear_only)
  estimator$outlines <- trained$calibrations %||% calibrate_on_sample(
    sample_state(dataset, outcome, learnt), estimator$targets, own, dataset$runtime
  )
  # The sample's retention models are only a start; see R/dynamic-retention-newton.R.
  if (!is.null(trained) && !is.null(learnt$retention)) {
    estimator$own$search <- learnt$retention["slopes"]
  }
  if (any(!is.null(estimator$own$search), estimator$centres_early, !is.null(dataset$subgroup))) {
    estimator$sum_units <- sum_dynamic
  }
  estimator
}

# `read` is a reader; see R/dynamic-stages.R. A plug-in estimate is the mean forecast.
dynamic_settings <- function(plan, read = read_outcome_means, calibrate = plan$calibrate,
                             has_offset = FALSE, ...) {
  list(
    read = read, calibrate = calibrate, has_offset = has_offset,
    is_plug_in = plan$method == "gformula", ...
  )
}

stage_dynamic <- function(panel, design, estimator, runtime) {
  own <- estimator$own
  state <- own$state %||% block_state(panel, design, own$learnt, estimator$models, runtime)
  targets <- target_list(estimator$targets)
  if (is.null(estimator$outlines)) {
    calibrate <- calibrator(state, own, runtime)
    return(function(rows) calibrate(targets[rows]))
  }
  read <- own$read(state, own, runtime)
  stage_one <- function(target, calibration) {
    recipe <- calibration$recipe
    staged <- find_stages(read(target, recipe), own$is_plug_in, state, recipe)
    staged$stages <- Map(function(stage, coefficients) {
      c(stage, list(coefficients = coefficients))
    }, staged$stages, calibration$coefficients)
    staged
  }
  function(rows) Map(stage_one, targets[rows], estimator$outlines[rows])
}

sum_dynamic <- function(panel, design, estimator, runtime) {
  if (!is.null(design$subgroup)) {
    return(sum_outcome_ranges(panel, design, estimator$targets))
  }
  own <- estimator$own
  state <- block_state(panel, design, own$learnt, NULL, runtime, needs_sums = !is.null(own$search))
  estimator$own$state <- state
  list(
    retention = state$retention_sums,
    totals = if (estimator$centres_early) sum_totals(panel, design, estimator, runtime)
  )
}

take_dynamic_sums <- function(estimator, sums, dataset) {
  if (!is.null(dataset$subgroup)) {
    estimator$outlines <- Map(unless_constant, estimator$outlines, sums)
    return(as_fitted(estimator))
  }
  if (!is.null(estimator$own$search)) {
    search <- estimator$own$search <- newton_pass(estimator$own$search, sums$retention)
    estimator$own$learnt$retention$slopes <- search$slopes
    if (!search$is_settled) {
      return(estimator)
    }
  }
  totals <- if (estimator$centres_early) Map(early_totals, sums$totals, estimator$outlines)
  as_fitted(estimator, totals)
}

dynamic_means <- function(estimator, scored) {
  own <- estimator$own
  terms <- t(vapply(scored$scores, function(score) {
    last <- length(score$terms)
    # Calibration would fit a constant outcome with its intercept.
    holder <- if (own$calibrate) 1 else last
    terms <- replace(score$terms, holder, score$terms[holder] + score$origin)
    c(plug_in = terms[1], correction = sum(terms[-c(1, last)]), residual = terms[last])
  }, numeric(3)))
  estimate <- unname(if (own$is_plug_in) terms[, "plug_in"] else rowSums(terms))
  scored_means(estimator, scored, estimate, terms = terms)
}
