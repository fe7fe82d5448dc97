# Scores that add up over blocks. The sample fixes each Gamma's calibration, so that a unit's score
#
#   sum over stages k of  weight_k / (mean weight_k)  *  (Gamma_k - Gamma_(k-1) - shift_k)
#
# needs nothing from other units but the mean weights. Gamma_0 is 0, and the last is the outcome.
# The shifts are the sample's means of those differences. They centre the scores for the variance,
# and cancel from the estimate. A target, one path in one period, has
#
#   positions, coefficients   the gates that have a Gamma, and its calibration at each
#   limits                    the range that forecasts are held in
#   shifts, mean_weights      by stage
#   variance                  in the sample, of the part of the scores that better forecasts lower

calibrate_targets <- function(state) {
  paths <- seq_along(state$gates)
  flatten(lapply(seq_len(ncol(state$panel$y)), function(period) {
    y <- state$panel$y[, period]
    Map(function(score, path) {
      has_gamma <- lengths(score$positions) > 0
      target <- list(
        path = path, period = period, limits = range(y), positions = unlist(score$positions),
        coefficients = score$coefficients[, has_gamma, drop = FALSE],
        shifts = numeric(sum(has_gamma) + 1)
      )
      weights <- stage_weights(target, state)
      target$mean_weights <- vapply(weights, mean, 0)
      target$shifts <- colMeans(stage_scores(target, state, weights))
      target$variance <- sum(stage_scores(target, state, weights)[, -1]^2)
      target
    }, score_period(state, period, rep(list(y), length(paths))), paths)
  }))
}

gates_of <- function(target, state) {
  gates <- state$gates[[target$path]]
  match(target$positions, vapply(gates, `[[`, 0L, "position"))
}

# Each unit's weight on reaching each Gamma, and then the outcome.
stage_weights <- function(target, state) {
  included <- (!state$complete_cases | state$panel$seen[, target$period]) + 0
  weights <- gate_weights(state$gates[[target$path]], target$period)
  running <- Reduce(function(so_far, weight) so_far * weight, weights, included, accumulate = TRUE)
  if (length(weights) == 0) list(included) else running[c(gates_of(target, state), length(running))]
}

# Units x stages.
stage_scores <- function(target, state, weights = stage_weights(target, state)) {
  outcome <- list(y = target$limits, period = target$period)
  gammas <- Map(function(gate, k) {
    x <- gate_candidates(gate, outcome, state$plan$calibrate)
    target$coefficients[1, k] + c(x %*% target$coefficients[1 + seq_len(ncol(x)), k])
  }, state$gates[[target$path]][gates_of(target, state)], seq_along(target$positions))
  values <- c(0, gammas, list(state$panel$y[, target$period]))
  do.call(cbind, lapply(seq_along(weights), function(k) {
    difference <- values[[k + 1]] - values[[k]] - target$shifts[k]
    replace(weights[[k]] / target$mean_weights[k] * difference, weights[[k]] == 0, 0)
  }))
}

# The second pass over one block.
sum_weights <- function(block, learnt, runtime) {
  panel <- block$panel
  check_block_design(panel, block$design, learnt)
  found <- block_states(block, learnt, runtime, weights_only = TRUE)
  weights <- Map(function(targets, state) {
    lapply(targets, function(target) {
      weights <- stage_weights(target, state)
      gap <- panel$y[, target$period] - target$limits[1]
      list(stages = vapply(weights, sum, 0), gap = sum(weights[[length(weights)]] * gap))
    })
  }, learnt$targets, found$states)
  list(
    units = nrow(panel$y), absent = panel$absent, counts = count_units(panel, block$design),
    weights = weights, retention = found$retention
  )
}

# With no Gamma, the second pass has already found the mean, which is the exact shift.
with_totals <- function(targets, sums, units) {
  Map(function(target, sums) {
    target$mean_weights <- sums$stages / units
    if (length(target$positions) == 0) {
      target$shifts <- target$limits[1] + sums$gap / sums$stages
    }
    target
  }, targets, sums)
}

# The third pass over one block.
sum_scores <- function(block, learnt, runtime) {
  states <- block_states(block, learnt, runtime)$states
  Map(function(targets, state, keeps_units) {
    stages <- lapply(targets, stage_scores, state)
    scores <- do.call(cbind, lapply(stages, rowSums))
    list(
      stages = lapply(stages, colSums), products = crossprod(scores),
      scores = if (keeps_units) structure(list(scores), class = "stacked")
    )
  }, learnt$targets, states, c(learnt$keeps_units, FALSE))
}

# Adds two nested lists, element by element. Those of class "stacked" are joined instead.
add_sums <- function(total, sums) {
  if (is.null(total) || is.null(sums)) {
    return(total %||% sums)
  }
  if (inherits(total, "stacked")) {
    return(structure(c(total, sums), class = "stacked"))
  }
  if (!is.list(total)) {
    return(total + 0 + sums)
  }
  for (name in union(names(total), names(sums)) %||% seq_along(total)) {
    total[[name]] <- add_sums(total[[name]], sums[[name]])
  }
  total
}

# As score_means() returns them, except that a few rows with the same covariance stand in for the
# `influence` values. If the scores were kept, the real ones are `by_unit`.
means_from_moments <- function(sums, targets, units) {
  terms <- Map(function(target, sums) target$shifts + sums / units, targets, sums$stages)
  centre <- vapply(sums$stages, sum, 0) / units
  by_unit <- do.call(rbind, as.list(sums$scores))
  for (k in if (!is.null(by_unit)) seq_along(centre)) {
    by_unit[, k] <- by_unit[, k] - centre[k]
  }
  influence <- rows_with_covariance((sums$products / units - centre %o% centre) / units)
  list(
    estimate = vapply(terms, sum, 0), influence = influence, freedom = rep(Inf, length(terms)),
    by_unit = by_unit, terms = t(vapply(terms, function(terms) {
      three_terms(if (length(terms) > 1) terms else c(0, terms))
    }, numeric(3)))
  )
}

# Paths that have not parted get identical columns, so that their contrast has exactly no variance.
rows_with_covariance <- function(covariance) {
  variance <- pmax(diag(covariance), 0)
  scale <- sqrt(variance)
  correlation <- covariance / pmax(scale %o% scale, .Machine$double.xmin)
  spectrum <- eigen(correlation * (scale %o% scale > 0), symmetric = TRUE)
  root <- t(spectrum$vectors * scale) * sqrt(pmax(spectrum$values, 0))
  is_same <- outer(variance, variance, `+`) - 2 * covariance <= 1e-13 * variance
  nrow(root) * root[, max.col(is_same | diag(length(variance)) == 1, "first"), drop = FALSE]
}
