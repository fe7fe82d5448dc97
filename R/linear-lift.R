# An effect that is proportional to the outcome gives each arm its own slopes. Fitting those freely
# is costly where a few units are huge, since those few would decide them. But a proportional effect
# implies the slopes: they are the common ones times the arm's lift. So the data need only choose
# between that and a constant effect, which all units can help to do.

# `found` has a `chain`, its `rows` and their `fit`; refit(chain) makes the same for another. The
# chain may gain a `lift`: its `slopes` (fixed columns x variables) and `factors` (cells x
# variables). Their product is taken from the outcomes, and added back to the means. By
# randomization, that causes no bias whatever it is. It also has the `noise` left, by period.
with_lift <- function(found, refit, cluster) {
  chain <- found$chain
  if (any(length(chain$group) == 0, ncol(chain$cells) > 1, max(chain$cells) < 2)) {
    return(found)
  }
  lifted <- found
  for (round in seq_len(max_lift_rounds)) {
    lift <- next_lift(lifted)
    if (!isTRUE(lift$share > min_lift_share)) {
      break
    }
    chain$lift <- lift[c("slopes", "factors")]
    lifted <- refit(chain)
  }
  if (is.null(chain$lift)) {
    return(found)
  }
  gain <- 1 - sum(unexplained(lifted$fit)) / sum(unexplained(found$fit))
  is_better <- gain > clear_lift_gain || isTRUE(proportional_chance(lifted, cluster) > 0.5)
  noise <- unexplained(lifted$fit) * chain$spread^2
  lifted$chain$lift$noise <- noise[chain$variables$covariate == 0]
  if (is_better) lifted else found
}

# By variable: its variance given the fixed columns.
unexplained <- function(fit) {
  c(fit$law$variance %*% reduced_form(fit$law)$carry^2)
}

# Also has the `share` of the residual variance that the change of lift should explain.
next_lift <- function(found) {
  chain <- found$chain
  fixed <- fixed_positions(chain)
  slopes <- reduced_form(found$fit$law)$slopes[fixed, , drop = FALSE]
  forecast <- found$rows$values[, fixed, drop = FALSE] %*% slopes
  noise <- unexplained(found$fit)
  factors <- arm_lifts(chain, found$fit, found$rows, forecast, noise)
  shares <- found$fit$sums$cell_weights / sum(found$fit$sums$cell_weights)
  moves <- factors - (chain$lift$factors %||% 0)
  change <- colSums(shares * moves^2) * colMeans(forecast^2) / noise
  list(slopes = slopes, factors = factors, share = mean(change[chain$variables$covariate == 0]))
}

# Cells x variables: each arm's effect, as a share of what its own units were forecast to show. The
# periods' lifts are shrunk towards their mean, and that towards zero.
arm_lifts <- function(chain, fit, rows, forecast, noise) {
  weights <- fit$sums$cell_weights
  shares <- weights / sum(weights)
  centred <- function(x) sweep(x, 2, colSums(shares * x))
  paths <- match(seq_along(shares), chain$cells[, 1])
  means <- t(utils::tail(fit$means, length(noise))[, paths, drop = FALSE])
  overall <- colSums(shares * means) + chain$centre / chain$spread
  in_cell <- rows$values[, seq_along(shares), drop = FALSE] * rows$weight[, 1]
  level <- sweep(crossprod(in_cell, forecast) / weights, 2, overall, `+`)
  present <- chain$lift$factors %||% (0 * means)
  ratios <- present + (centred(means) - sweep(present, 2, overall, `*`)) / level
  lifts <- array(0, dim(means))
  # A mean near zero is no base for a proportion.
  used <- which(chain$variables$covariate == 0 & colSums(abs(ratios) >= 1) == 0)
  if (length(used) == 0) {
    return(lifts)
  }
  variance <- (length(shares) - 1) * mean((noise / fit$sums$moments[1, ] / overall^2)[used])
  shrunk <- function(x) {
    x * max(1 - lift_threshold * variance / mean(colSums(shares * x^2)), 0, na.rm = TRUE)
  }
  found <- centred(ratios[, used, drop = FALSE])
  lifts[, used] <- c(shrunk(cbind(rowMeans(found)))) + shrunk(found - rowMeans(found))
  lifts
}

# From even odds: the chance that the arms' slopes on the forecast follow their lifts, and are not
# equal. Each unit's outcomes are averaged, and large units weigh less, since their noise is larger.
proportional_chance <- function(found, cluster) {
  chain <- found$chain
  rows <- found$rows
  factors <- chain$lift$factors
  forecast <- rows$values[, fixed_positions(chain), drop = FALSE] %*% chain$lift$slopes
  count <- ncol(forecast)
  is_seen <- !rows$is_gap & col(forecast) <= rows$reach
  by_variable <- chain$spread * (chain$variables$covariate == 0)
  average <- function(x) c((x * is_seen) %*% by_variable / is_seen %*% by_variable)
  variables <- ncol(rows$values) - count + seq_len(count)
  y <- average(rows$values[, variables, drop = FALSE] + rows$lifted)
  x <- average(forecast)
  size <- x - min(x, na.rm = TRUE)
  weight <- rows$weight[, 1] / (size + stats::median(size[size > 0], na.rm = TRUE))^2
  arms <- vapply(seq_len(nrow(factors)), function(cell) {
    units <- which(rows$cell[, 1] == cell & weight > 0)
    robust_slope(x[units], y[units], weight[units], cluster[units])
  }, c(slope = 0, variance = 0))
  misfit <- function(pattern) {
    precision <- 1 / arms["variance", ]
    common <- sum(precision * pattern * arms["slope", ]) / sum(precision * pattern^2)
    sum(precision * (arms["slope", ] - common * pattern)^2)
  }
  lifts <- c(factors %*% by_variable) / sum(by_variable)
  stats::plogis((misfit(1 + 0 * lifts) - misfit(1 + lifts)) / 2)
}

# A weighted regression's slope, and its HC3 variance.
robust_slope <- function(x, y, weight, cluster) {
  weight <- weight / sum(weight)
  x <- x - sum(weight * x)
  pull <- weight * x / sum(weight * x^2)
  slope <- sum(pull * y)
  residual <- y - sum(weight * y) - slope * x
  leverage <- pmin(weight + pull * x, max_linear_leverage)
  c(slope, sum(rowsum(pull * residual / (1 - leverage), cluster)^2))
}

# Fixed columns x variables: what the lift adds to the slopes of a path.
lifted_slopes <- function(chain, path) {
  lift <- chain$lift
  if (is.null(lift)) 0 else sweep(lift$slopes, 2, lift$factors[chain$cells[path, 1], ], `*`)
}
