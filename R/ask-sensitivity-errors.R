# The errors of a shift that come from estimating it.

# How the shifted arm's mean in each period moves, before it is divided by that period's `weight`:
# `on_differences`, as periods x variables; and the `gradients` in the chain's slopes, if those
# differences are held.
sum_shift_slopes <- function(panel, design, shift, runtime) {
  found <- read_shifts(panel, design, shift)
  opened <- found$opened
  weight <- path_weights(panel, design, shift$path)
  missing <- weight * found$is_missing
  seeds <- (missing * found$slope)[found$leavers$units, , drop = FALSE]
  seeds <- rowsum(seeds, found$leavers$pattern)
  on_differences <- vapply(seq_along(shift$differences), function(k) {
    colSums(seeds * reference_shifts(opened, found$leavers, seq_along(shift$differences) == k)$by)
  }, numeric(ncol(weight)))
  gradients <- lapply(seq_along(opened$outcomes), function(period) {
    along <- function(rows, seeds) forecast_gradient(opened, rows, seeds, opened$outcomes[period])
    of_odds <- if (shift$has_odds) {
      along(opened$rows, missing[, period] * (found$slope[, period] - 1))
    }
    expected <- list(values = found$expected, reach = found$leavers$rows$reach)
    (of_odds %||% 0) - along(expected, seeds[, period])
  })
  list(weight = colSums(weight), on_differences = rbind(on_differences), gradients = gradients)
}

# Means x means: the slope of each move, by column, in each of the fit's means. `shape` is the paths
# and the periods.
slopes_on_means <- function(shift, sums, shape) {
  slopes <- array(0, c(shape, shape))
  for (period in if (shift$takes_effects) seq_along(sums$weight)) {
    outcomes <- outcome_variables(shift$model$chain)
    by_effect <- sums$on_differences[period, outcomes] / sums$weight[period]
    slopes[c(shift$path, 1), , shift$path, period] <- rbind(by_effect, -by_effect)
  }
  matrix(slopes, prod(shape))
}

# By target: the gradient of the shifted arm's move in the chain's slopes, or NULL.
slope_gradients <- function(shift, sums, targets) {
  solved <- solve_model(shift$model)
  row <- solved$fit$means[, shift$path] - solved$fit$means[, 1]
  row <- c(row, numeric(count_strata(solved$chain)))
  spread <- replace(solved$chain$spread, if (shift$takes_effects) solved$outcomes, 0)
  lapply(target_list(targets), function(target) {
    if (target$path == shift$path) {
      of_differences <- row %o% c(solved$carry %*% (sums$on_differences[target$period, ] * spread))
      (sums$gradients[[target$period]] + of_differences) / sums$weight[target$period]
    }
  })
}
