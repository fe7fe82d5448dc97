# An effect that grows with the outcome gives each arm its own slopes. Fitting all of those would be
# costly, and where a few units are huge, those few would decide them. So each arm gets one further
# slope, on the common forecast: its lift. That is shrunk by its noise in the estimate. In the
# errors it is not, since no data show how the largest units would do in another arm.

# `found` has a `chain`, its `rows` and their `fit`; refit(chain, rows) makes the same again. The
# chain gains a `lift`: the forecast's `slopes` (fixed columns x variables) and the `factors` (cells
# x variables). Their product is taken from the outcomes, and added back to the means. By
# randomization, that causes no bias whatever it is. For data in memory, it also has each unit's
# `influence` on its arm's factors.
with_lift <- function(found, refit, design) {
  chain <- found$chain
  if (any(length(chain$group) == 0, ncol(chain$cells) > 1, max(chain$cells) < 2)) {
    return(found)
  }
  law <- found$fit$law
  rows <- found$rows
  reduced <- reduced_form(law)
  slopes <- reduced$slopes[fixed_positions(chain), , drop = FALSE]
  forecast <- weighted_sums(take_columns(rows$values, fixed_positions(chain)), slopes)
  forecast <- with_offsets(forecast, rows, law, 1)
  forecast[, chain$variables$covariate != 0] <- 0
  news <- weighted_sums(with_offsets(filled_values(rows, law), rows, law, -1), law$weights)
  residuals <- weighted_sums(news * (col(news) <= rows$reach), reduced$carry)
  shares <- proportions(found$fit$sums$cell_weights)
  factors <- matrix(0, length(shares), ncol(forecast))
  influence <- 0 * forecast
  first <- first_link(chain, found$fit, rows)
  for (cell in seq_along(shares)) {
    is_own <- rows$cell[, 1] == cell
    slope <- further_slope(is_own * forecast, residuals, first, design)
    factors[cell, ] <- (1 - shares[cell]) * slope$value
    influence[is_own, ] <- slope$influence[is_own, ]
  }
  lift <- shrunken_lift(factors, influence, found, design$cluster)
  chain$lift <- list(slopes = slopes, factors = lift$factors)
  chain$lift$influence <- if (design$covers == "all") lift$influence
  refit(chain, less_lift(rows, chain))
}

# Some `rows`, with any lift of the chain taken from their variables and kept as `lifted`.
less_lift <- function(rows, chain) {
  if (!is.null(chain$lift)) {
    part <- function(columns) take_columns(rows$values, columns)
    rows$lifted <- weighted_sums(part(fixed_positions(chain)), chain$lift$slopes) *
      weighted_sums(part(seq_len(max(chain$cells))), chain$lift$factors)
    changing <- ncol(rows$values) - ncol(rows$lifted) + seq_len(ncol(rows$lifted))
    rows$values[, changing] <- part(changing) - rows$lifted
  }
  rows
}

# By unit, in the first link: its `weight`, inputs `x`, `leverage` and any `stratum`. The hat matrix
# is tcrossprod(hat, x), times the weights.
first_link <- function(chain, fit, rows) {
  link <- chain$links[[1]]
  fitted <- fit$links[[1]]
  weight <- link_weights(rows, link)
  x <- take_columns(within_strata(rows, link, fitted), link$inputs)
  hat <- weighted_sums(x, fitted$inverse / fitted$weight)
  list(
    weight = weight, x = x, hat = hat,
    leverage = weight * (rowSums(hat * x) + stratum_leverage(rows, fitted)),
    stratum = if (!is.null(fitted$strata)) match_series(list(rows$stratum))
  )
}

# By variable: the slope that the column of `z` would get beside the `first` link's inputs, and each
# unit's influence on it as the jackknife finds it.
further_slope <- function(z, residuals, first, design) {
  weight <- first$weight
  if (!is.null(first$stratum)) {
    z <- z - sum_within(weight * z, first$stratum) / pmax(sum_within(weight, first$stratum), 1e-300)
  }
  left <- z - weighted_sums(first$hat, crossprod(first$x, weight * z))
  spread <- colSums(weight * left * z)
  spread[spread <= 1e-9 * colSums(weight * z^2)] <- Inf
  pull <- weight * left / down_columns(spread, left)
  value <- colSums(weight * z * residuals) / spread
  leverage <- sum_within(first$leverage + pull * left, match_series(list(design$cluster)))
  residuals <- residuals - left * down_columns(value, left)
  list(value = value, influence = pull * residuals / (1 - pmin(leverage, max_linear_leverage)))
}

# The arms' differences in their `factors` are split into their mean over the periods and the rest.
# Each part keeps half its size at `blend_threshold` standard errors, and more beyond. What is taken
# away may be a bias, so the `influence` grows by its square.
shrunken_lift <- function(factors, influence, found, cluster) {
  outcomes <- outcome_variables(found$chain)
  shares <- proportions(found$fit$sums$cell_weights)
  of_arm <- sqrt(c(0, shares * (1 - shares))[found$rows$cell[, 1] + 1])
  errors <- rowsum(of_arm * influence[, outcomes, drop = FALSE], cluster)
  lifts <- sweep(factors, 2, colSums(shares * factors))[, outcomes, drop = FALSE]
  shrunk <- function(x, errors) {
    size <- sum(shares * x^2)
    x * size / max(size + blend_threshold^2 * sum(errors^2), .Machine$double.xmin)
  }
  factors[, outcomes] <- shrunk(rowMeans(lifts), rowMeans(errors)) +
    shrunk(lifts - rowMeans(lifts), errors - rowMeans(errors))
  taken <- colSums(shares * (lifts - factors[, outcomes])^2) / pmax(colSums(errors^2), 1e-300)
  influence[, outcomes] <- influence[, outcomes] * down_columns(sqrt(1 + taken), influence)
  list(factors = factors, influence = influence)
}

# By path, as units x periods: the errors that the lifts' own errors give its means. The `rows` are
# those of some `units`.
lift_errors <- function(chain, fit, rows, units) {
  forecast <- weighted_sums(take_columns(rows$values, fixed_positions(chain)), chain$lift$slopes)
  weight <- link_weights(rows, chain$links[[1]]) / fit$links[[1]]$weight
  cell <- match_series(list(rows$cell[, 1]))
  lapply(seq_len(nrow(chain$cells)), function(path) {
    pull <- pull_on_means(chain, fit, rows, path)[, 1]
    overall <- c(fit$means[fixed_positions(chain), path] %*% chain$lift$slopes)
    moves <- (rows$cell[, 1] == chain$cells[path, 1]) %o% overall -
      sum_within(weight * pull * forecast, cell)
    errors <- of_outcomes(moves * chain$lift$influence[units, , drop = FALSE], chain, fit)
    centre_columns(errors)
  })
}

# Fixed columns x variables: what the lift adds to the slopes of a path.
lifted_slopes <- function(chain, path) {
  lift <- chain$lift
  if (is.null(lift)) 0 else sweep(lift$slopes, 2, lift$factors[chain$cells[path, 1], ], `*`)
}

# By period: the variance of the outcome that a model's fixed columns, strata and lift leave.
unexplained <- function(model) {
  law <- model$fits[[1]]$law
  variance <- c(law$variance %*% reduced_form(law)$carry^2) * model$chain$spread^2
  variance[outcome_variables(model$chain)]
}
