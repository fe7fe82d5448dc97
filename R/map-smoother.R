# Smooths one series of estimates with an average of Gaussian processes, weighted by their
# likelihoods. Each adds a Matern curve to a level with a flat prior. See vignette("method").

# `at` has the periods' places, `df` the degrees of freedom of the `covariance`, and `control` any
# means of the reference arm. Returns the posterior's `mean` and `covariance`, the `smoother` that
# takes the estimates to that mean, and `draws` as periods x draws.
smooth_series <- function(estimate, covariance, at, df, control = NULL) {
  typical <- function(values) exp(mean(log(values)))
  spread <- sqrt(diag(covariance))
  root <- t(chol(steadied(covariance, df)))
  ends <- c(least_curve_size * typical(spread), 4 * max(diff(range(estimate)), 2 * typical(spread)))
  sizes <- exp(seq(log(ends[1]), log(ends[2]), length.out = 16))
  # An effect may be proportional to the outcome's level, which its standard error also follows.
  scales <- list(spread^0, spread, if (isTRUE(all(control > 0))) control)
  shapes <- expand.grid(
    length = curve_lengths(at), order = c(1, 3) / 2, scale = which(lengths(scales) > 0)
  )
  fits <- .mapply(function(length, order, scale) {
    scale <- scales[[scale]] / typical(scales[[scale]])
    prior <- matern(abs(outer(at, at, `-`)) / length, order) * scale %o% scale
    fit_process(estimate, root, scale, prior, sizes)
  }, shapes, NULL)
  evidence <- vapply(fits, `[[`, sizes, "evidence")
  weights <- proportions(exp(evidence - max(evidence)))
  counts <- matrix(stats::rmultinom(1, curve_draws, weights), nrow(weights))
  used <- which(colSums(weights) > 1e-8)
  parts <- lapply(used, function(k) process_moments(fits[[k]], weights[, k], counts[, k]))
  total <- function(name) Reduce(`+`, pluck(parts, name))
  shift <- total("shift")
  list(
    mean = estimate + shift, covariance = total("square") - shift %o% shift,
    smoother = total("smoother") %*% solve(root),
    draws = estimate + do.call(cbind, pluck(parts, "draws"))
  )
}

# A covariance from few units has directions of too little variance, which a smoother would trust.
# So its correlations are drawn towards their mean, the more the fewer the units for each period.
steadied <- function(covariance, df) {
  correlation <- stats::cov2cor(covariance)
  common <- min(max(mean(correlation[upper.tri(correlation)]), 0), 0.99)
  share <- min(max(nrow(covariance) / df, least_steadying), 1)
  correlation <- (1 - share) * correlation + share * (common + diag(1 - common, nrow(covariance)))
  correlation * sqrt(diag(covariance) %o% diag(covariance))
}

curve_lengths <- function(at) {
  ends <- c(stats::median(diff(at)), diff(range(at)))
  exp(seq(log(ends[1]), log(ends[2]), length.out = 6))
}

matern <- function(distance, order) {
  if (order == 1 / 2) exp(-distance) else (1 + sqrt(3) * distance) * exp(-sqrt(3) * distance)
}

# One process at several `sizes`. In the `basis`, both the prior and the errors are uncorrelated,
# and the estimates are `z`. Each size keeps a share of each z: its `gain`, as periods x sizes. The
# first direction is that of the `level`, which is kept whole.
fit_process <- function(estimate, root, level, prior, sizes) {
  level <- forwardsolve(root, level)
  others <- qr.Q(qr(level), complete = TRUE)[, -1]
  white <- backsolve(t(root), others)
  spectrum <- eigen(crossprod(white, prior %*% white), symmetric = TRUE)
  axes <- cbind(level / sqrt(sum(level^2)), others %*% spectrum$vectors)
  z <- c(crossprod(axes, forwardsolve(root, estimate)))
  signal <- pmax(spectrum$values, 0) %o% sizes^2
  list(
    axes = axes, basis = root %*% axes, z = z, gain = rbind(1, signal / (1 + signal)),
    evidence = -(colSums(log1p(signal) + z[-1]^2 / (1 + signal)) + log(sum(level^2))) / 2
  )
}

# A process's part of the posterior, about the estimates. `weights` and `counts` are by size.
process_moments <- function(fit, weights, counts) {
  shifts <- (fit$gain - 1) * fit$z
  gain <- c(fit$gain %*% weights)
  size <- rep(seq_along(counts), counts)
  noise <- sqrt(fit$gain[, size]) * stats::rnorm(length(fit$z) * length(size))
  list(
    shift = c(fit$basis %*% shifts %*% weights),
    square = fit$basis %*% (diag(gain) + shifts %*% (weights * t(shifts))) %*% t(fit$basis),
    smoother = fit$basis %*% (gain * t(fit$axes)),
    draws = fit$basis %*% (shifts[, size, drop = FALSE] + noise)
  )
}
