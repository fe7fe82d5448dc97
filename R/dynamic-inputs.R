# What the learned models see beside the panel's covariates. Returns all the `carried` columns, and
# the `origin` of each: the panel's, "derived" from the strata, "weight" or "history".
model_covariates <- function(panel, design, plan, recipe) {
  derived <- cbind(matrix(0, nrow(panel$y), 0), stratum_indicators(panel, recipe))
  # A sampling weight may depend on the arm, so it explains dropout and forecasts nothing.
  weight <- cbind(derived[, 0, drop = FALSE], .log_weight = log_weights(design$weights, recipe))
  has_history <- decide(recipe, "has_history", plan$preset != "paper" && NCOL(panel$y_baseline) > 2)
  history <- if (isTRUE(has_history)) baseline_history(panel) else derived[, 0, drop = FALSE]
  added <- list(derived = derived, weight = weight, history = history)
  list(
    carried = cbind(panel$carried, derived, weight, history),
    origin = c(panel$origin, rep(names(added), vapply(added, ncol, 0L)))
  )
}

# The g-formula has no residuals to weight, so its models must see the weights.
check_weights_ignore_arm <- function(state) {
  weight <- state$carried[, state$origin == "weight", drop = FALSE]
  if (!state$plan$hides_weights && ncol(weight) > 0) {
    scores <- first_arm_association(weight, state$panel, state$design, weight = NULL)
    if (!is.null(strongest_predictor(scores, false_refusal_rate))) {
      abort("method", "`weights` that differ by arm bias the g-formula.", i = "Use the default.")
    }
  }
}

# The latest baseline outcomes, for linear direct fits alone. Nets and forests gain next to nothing
# from them, and take several times as long.
baseline_history <- function(panel) {
  periods <- ncol(panel$y_baseline)
  earlier <- utils::tail(seq_len(periods - 1), max_lags)
  names <- paste0(panel$outcome$name, "_before", periods + 1 - earlier)
  `colnames<-`(panel$y_baseline[, earlier, drop = FALSE], names)
}
