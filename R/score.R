# Each path's mean in each period, in period order: estimates, influence values (units x
# estimates), residual degrees of freedom, and the three terms of the paper's formula.
# `members` limits the sample. With `complete_cases`, it is the units seen in each period.
score_means <- function(state, members = TRUE) {
  panel <- state$panel
  scores <- flatten(lapply(seq_len(ncol(panel$y)), function(period) {
    score_period(state, period, rep(list(panel$y[, period]), length(state$gates)), members)
  }))
  terms <- t(vapply(scores, function(score) three_terms(score$terms), numeric(3)))
  c(bind_scores(scores), list(terms = terms))
}

bind_scores <- function(scores) {
  list(
    estimate = vapply(scores, function(score) sum(score$terms), 0),
    influence = do.call(cbind, lapply(scores, `[[`, "influence")),
    freedom = vapply(scores, `[[`, 0, "freedom")
  )
}

# `outcomes` is by path, and so is the result.
score_period <- function(state, period, outcomes, members = TRUE) {
  design <- state$design
  plan <- state$plan
  included <- members & (!state$complete_cases | state$panel$seen[, period])
  stages <- Map(function(gates, y) {
    target <- list(y = y, included = included, period = period)
    score_stages(gates, target, plan$calibrate, !is.null(design$stratum))
  }, state$gates, outcomes)
  if (!is.null(design$stratum)) {
    stages <- add_cells(stages, included, design)
  }
  Map(function(stages, y) {
    score <- .Call(
      C_score, y, included + 0, design$independent, stages, plan$calibrate, plan$small_sample
    )
    c(score, list(positions = lapply(stages, `[[`, "position")))
  }, stages, outcomes)
}

# The stages on the way to one outcome. A gate with no prediction of its own keeps the Gamma of
# the gate before it. That is the same as merging the two, unless strata set them apart.
score_stages <- function(gates, target, calibrate, has_strata) {
  weights <- gate_weights(gates, target$period)
  observed <- target$y[Reduce(function(on, weight) on & weight > 0, weights, target$included)]
  # Models can only add noise to an outcome that does not vary.
  varies <- any(observed != observed[1])
  stages <- list()
  last <- list(weight = rep(1, length(target$y)), candidates = matrix(0, length(target$y), 0))
  for (j in seq_along(weights)) {
    candidates <- if (varies) gate_candidates(gates[[j]], target, calibrate)
    gate <- if (has_strata) gates[[j]]$name
    if (is.null(candidates) && is.null(c(gate, last$gate))) {
      last$weight <- last$weight * weights[[j]]
    } else {
      stages <- c(stages, if (j > 1) list(last))
      last <- list(
        weight = weights[[j]], candidates = candidates %||% last$candidates, gate = gate,
        position = gates[[j]]$position
      )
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

state_means <- function(state) {
  if (state$plan$method != "gformula") {
    return(score_means(state))
  }
  list(estimate = c(do.call(rbind, lapply(state$gates, mean_forecast))))
}

mean_forecast <- function(gates) {
  colMeans(gates[[1]]$predictions[[1]]$gamma)
}
