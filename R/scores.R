# Each path's mean in each period, in period order: estimates, influence values (units x
# estimates), residual degrees of freedom, and the three terms of the paper's formula.
# `gates` is by path; gates without predictions give the unadjusted mean.
score_means <- function(y, gates, plan) {
  cells <- expand.grid(path = seq_along(gates), period = seq_len(ncol(y)))
  scores <- Map(function(path, period) {
    stages <- score_stages(gates[[path]], y[, period], period, plan$calibrate)
    .Call(C_score, y[, period], stages, plan$calibrate, plan$small_sample)
  }, cells$path, cells$period)
  terms <- t(vapply(scores, function(score) three_terms(score$terms), numeric(3)))
  list(
    estimate = rowSums(terms),
    influence = vapply(scores, `[[`, numeric(nrow(y)), "influence"),
    freedom = if (plan$small_sample) vapply(scores, `[[`, 0, "freedom"),
    terms = terms
  )
}

# The stages on the way to one outcome. A gate with no prediction of its own keeps the Gamma
# of the gate before it, which is the same as merging the two.
score_stages <- function(gates, y, period, calibrate) {
  gates <- Filter(function(gate) gate$period <= period, gates)
  weights <- lapply(gates, `[[`, "weight")
  observed <- y[Reduce(`*`, weights, rep(1, length(y))) > 0]
  stages <- list(list(weight = rep(1, length(y)), candidates = matrix(0, length(y), 0)))
  for (gate in gates) {
    # Models can only add noise to an outcome that does not vary.
    candidates <- if (any(observed != observed[1])) gate_candidates(gate, y, period, calibrate)
    last <- length(stages)
    if (is.null(candidates)) {
      stages[[last]]$weight <- stages[[last]]$weight * gate$weight
    } else {
      is_idle <- last == 1 && length(stages[[1]]$candidates) == 0 && all(stages[[1]]$weight == 1)
      stages[[last + !is_idle]] <- list(weight = gate$weight, candidates = candidates)
    }
  }
  stages
}

gate_candidates <- function(gate, y, period, calibrate) {
  columns <- lapply(gate$predictions, function(prediction) {
    if (period %in% prediction$periods) prediction$gamma[, match(period, prediction$periods)]
  })
  candidates <- do.call(cbind, unname(columns))
  if (!calibrate || is.null(candidates)) {
    return(candidates)
  }
  # Calibration sees only the units that stay, so it cannot correct a wild forecast for another.
  limits <- range(y)
  pmin(pmax(candidates, limits[1]), limits[2])
}

three_terms <- function(terms) {
  last <- length(terms)
  c(plug_in = terms[1], correction = sum(terms[-c(1, last)]), residual = terms[last])
}
