# Smooths one series of estimates with an average of Gaussian processes, weighted by their
# likelihoods. Each adds a Matern curve to a level with a flat prior. See vignette("method").

# `at` has the periods' places, and `control` any means of the reference arm. Returns the
# posterior's `mean`, the `smoother` that takes the estimates to it, the covariance of the `doubt`
# about what that smooths away, and `draws` of the curve as periods x draws.
#
# Noise that neighbouring periods share looks just like an effect, so taking it away would shrink
# the whole effect. The smoother removes only the rest, and the shared noise stays in the errors.
smooth_series <- function(estimate, covariance, at, control = NULL) {
  typical <- function(values) exp(mean(log(values)))
  spread <- sqrt(diag(covariance))
  shared <- mean(stats::cov2cor(covariance)[row(covariance) == col(covariance) + 1])
  noise <- spread * sqrt(1 - min(max(shared, 0), 1 - 1e-6))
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
    fit_process(estimate, noise, scale, prior, sizes)
  }, shapes, NULL)
  evidence <- vapply(fits, `[[`, sizes, "evidence")
  weights <- proportions(exp(evidence - max(evidence)))
  counts <- matrix(stats::rmultinom(1, curve_draws, weights), nrow(weights))
  used <- which(colSums(weights) > 1e-8)
  parts <- lapply(used, function(k) process_moments(fits[[k]], weights[, k], counts[, k]))
  total <- function(name) Reduce(`+`, pluck(parts, name))
  shift <- total("shift")
  smoother <- t(t(total("smoother")) / noise)
  of_noise <- tcrossprod(total("smoother"))
  of_shared <- positive_root(smoother %*% tcrossprod(covariance, smoother) - of_noise)
  draws <- do.call(cbind, pluck(parts, "draws"))
  list(
    mean = estimate + shift, smoother = smoother,
    doubt = tcrossprod(positive_root(total("square") - shift %o% shift - of_noise)),
    draws = estimate + draws + of_shared %*% array(stats::rnorm(length(draws)), dim(draws))
  )
}

# Its tcrossprod() is the positive part of a symmetric matrix.
positive_root <- function(x) {
  spectrum <- eigen(x, symmetric = TRUE)
  t(t(spectrum$vectors) * sqrt(pmax(spectrum$values, 0)))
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
fit_process <- function(estimate, noise, level, prior, sizes) {
  level <- level / noise
  others <- qr.Q(qr(level), complete = TRUE)[, -1]
  white <- others / noise
  spectrum <- eigen(crossprod(white, prior %*% white), symmetric = TRUE)
  axes <- cbind(level / sqrt(sum(level^2)), others %*% spectrum$vectors)
  z <- c(crossprod(axes, estimate / noise))
  signal <- pmax(spectrum$values, 0) %o% sizes^2
  list(
    axes = axes, basis = noise * axes, z = z, gain = rbind(1, signal / (1 + signal)),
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
