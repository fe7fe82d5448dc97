# The errors of a shift that come from estimating it.

# How the shifted arm's mean in each period moves, before it is divided by that period's `weight`:
# `by_last`, with each rule of reference_rule(); and on the log-odds scale, the `gradients` of the
# move in the chain's slopes.
sum_shift_slopes <- function(panel, design, shift, runtime) {
  found <- read_shifts(panel, design, shift)
  path <- cbind(found$is_on_path * shift$path)
  weight <- sampling_weights(design) * draw_weights(path, 1, design)[, 1] * panel$is_due
  missing <- weight * found$is_missing
  opened <- found$opened
  list(
    weight = colSums(weight),
    by_last = crossprod(outer(found$last, seq_along(shift$rules) - 1, `==`), missing * found$slope),
    gradients = lapply(seq_along(opened$outcomes), function(period) {
      seeds <- missing[, period] * (found$slope[, period] - 1)
      forecast_gradient(opened, opened$values, opened$rows$reach, seeds, opened$outcomes[period])
    })
  )
}

# Means x means: the slope of each move, by column, in each of the fit's means. `shape` is the paths
# and the periods.
slopes_on_means <- function(shift, sums, shape) {
  slopes <- array(0, c(shape, shape))
  for (period in seq_along(sums$weight)) {
    on_effects <- vapply(shift$rules, function(rule) rule$on_effects[period, ], sums$weight)
    by_effect <- c(rbind(on_effects) %*% sums$by_last[, period]) / sums$weight[period]
    slopes[c(shift$path, 1), , shift$path, period] <- rbind(by_effect, -by_effect)
  }
  matrix(slopes, prod(shape))
}

# By period: the gradient of the arm's move in the chain's slopes.
slope_gradients <- function(shift, sums) {
  solved <- solve_model(shift$model)
  differences <- solved$fit$means[, shift$path] - solved$fit$means[, 1]
  lapply(seq_along(sums$weight), function(period) {
    gradient <- if (shift$has_odds) sums$gradients[[period]] else 0 * solved$fit$law$weights
    for (last in if (shift$assume == "CR") seq_len(period - 1)) {
      rule <- shift$rules[[last + 1]]
      ends <- solved$outcomes[c(last, period)]
      carried <- forecast_gradient(solved, rbind(rule$row), ends[1], 1, ends[2])
      of_covariates <- differences %o% c(solved$carry %*% rule$on_covariates[period, ])
      gradient <- gradient + sums$by_last[last + 1, period] * (carried + of_covariates)
    }
    gradient / sums$weight[period]
  })
}

# Units x targets: each unit's share of the errors that those slopes give the moves.
shift_slope_errors <- function(panel, design, estimator) {
  shift <- estimator$own$given
  errors <- matrix(0, length(design$size), nrow(estimator$targets))
  opened <- open_chain(shift$model, panel, design)
  is_shifted <- estimator$targets$path == shift$path
  errors[, is_shifted] <- slope_errors(opened, shift$gradients, design$cluster)
  errors
}
