# Each path's mean in each period, in period order: estimates, influence values (units x
# estimates), residual degrees of freedom, and the three terms of the paper's formula.
# `gates` is by path. With `complete_cases`, each period's sample is the units seen in it.
score_means <- function(panel, design, gates, plan, complete_cases = FALSE) {
  scores <- flatten(lapply(seq_len(ncol(panel$y)), function(period) {
    y <- panel$y[, period]
    included <- !complete_cases | panel$seen[, period]
    target <- list(y = y, included = included, period = period)
    stages <- lapply(gates, score_stages, target, plan$calibrate, !is.null(design$stratum))
    if (!is.null(design$stratum)) {
      stages <- add_cells(stages, included, design)
    }
    lapply(stages, function(stages) {
      .Call(C_score, y, included + 0, design$independent, stages, plan$calibrate, plan$small_sample)
    })
  }))
  terms <- t(vapply(scores, function(score) three_terms(score$terms), numeric(3)))
  list(
    estimate = rowSums(terms),
    influence = vapply(scores, `[[`, numeric(nrow(panel$y)), "influence"),
    freedom = vapply(scores, `[[`, 0, "freedom"),
    terms = terms
  )
}

# The stages on the way to one outcome. A gate with no prediction of its own keeps the Gamma of
# the gate before it. That is the same as merging the two, unless strata set them apart.
score_stages <- function(gates, target, calibrate, has_strata) {
  gates <- Filter(function(gate) gate$period <= target$period, gates)
  weights <- lapply(gates, function(gate) {
    if (gate$period == target$period) gate$weight * (gate$attend %||% 1) else gate$weight
  })
  observed <- target$y[Reduce(function(on, weight) on & weight > 0, weights, target$included)]
  # Models can only add noise to an outcome that does not vary.
  varies <- any(observed != observed[1])
  stages <- list()
  last <- list(weight = rep(1, length(target$y)), candidates = matrix(0, length(target$y), 0))
  for (j in seq_along(gates)) {
    candidates <- if (varies) gate_candidates(gates[[j]], target, calibrate)
    draw <- if (has_strata && gates[[j]]$is_branch) gates[[j]]$period
    if (is.null(c(candidates, draw, last$draw))) {
      last$weight <- last$weight * weights[[j]]
    } else {
      stages <- c(stages, if (j > 1) list(last))
      last <- list(weight = weights[[j]], candidates = candidates %||% last$candidates, draw = draw)
    }
  }
  c(stages, list(last))
}

gate_candidates <- function(gate, target, calibrate) {
  columns <- lapply(gate$predictions, function(prediction) {
    column <- match(target$period, prediction$periods)
    if (!is.na(column)) prediction$gamma[, min(column, ncol(prediction$gamma))]
  })
  candidates <- do.call(cbind, unname(columns))
  if (is.null(candidates)) {
    return(NULL)
  }
  # Calibration sees only the units that stay, so it cannot correct a wild forecast for another.
  is_forecast <- vapply(gate$predictions, `[[`, NA, "is_forecast")[lengths(columns) > 0]
  bounded <- calibrate & is_forecast
  candidates[, bounded] <- pmin(pmax(candidates[, bounded], min(target$y)), max(target$y))
  candidates
}

three_terms <- function(terms) {
  last <- length(terms)
  c(plug_in = terms[1], correction = sum(terms[-c(1, last)]), residual = terms[last])
}
