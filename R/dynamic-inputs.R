# What the learned models see beside the panel's covariates. Returns all the `carried` columns, and
# the `origin` of each: the panel's, "derived" from the strata, "weight" or "history".
model_covariates <- function(panel, design, plan, recipe) {
  derived <- cbind(matrix(0, nrow(panel$y), 0), stratum_indicators(panel, design, recipe))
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

# The scorer absorbs every stratum's level. A large one is also an input, since it may change how
# units evolve or leave. A forecast from a small one's few units would only add their noise.
stratum_indicators <- function(panel, design, recipe) {
  strata <- panel$assignment$strata
  known <- decide(recipe, "indicated strata", if (design$tally$strata > 1) {
    size <- tabulate(design$stratum)
    is_large <- size >= max(min_indicated_stratum * c(units = 1, share = sum(size)))
    if (any(is_large)) vec_slice(strata, c(NA, first_members(design$stratum)[is_large]))
  })
  if (!is.null(known)) {
    # The first row stands for the strata that are not listed.
    stratum <- vctrs::vec_match(strata, known)
    indicators <- outer(replace(stratum, is.na(stratum), 1), 2:nrow(known), `==`) + 0
    structure(indicators, dimnames = list(NULL, paste0(".stratum", 2:nrow(known))))
  }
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
