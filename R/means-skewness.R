# With unequal arms, the skewness of an outcome does not cancel from their difference. The small arm
# then has too low a standard error just when it lacks its share of the large values. Comparisons of
# arms allow for that by their `skew`, a matrix with a row for each; see vignette("method"):
#
#   slope    how fast the variance grows with the true value, over the standard error. It is the
#            skewness of the estimate if all arms have the residuals that they have together
#   pooled   the standard error in that case, over the estimate's own, and at least 1
#   own      the estimate's skewness from each arm's own residuals, and at most the slope's size
#
# With equal arms the slope is zero, and the limits are Student's.

# `means` have their `arms` and `sizes`, and `squares` is from moment_parts().
skew_of <- function(means, squares) {
  errors <- means$errors
  arms <- t(means$arms)
  scale <- replace(arms / t(means$sizes), arms == 0, 0)
  imbalance <- colSums(arms * scale^2) / colSums(arms * scale)
  is_unequal <- abs(imbalance) > 1e-9 * colSums(abs(scale))
  if (!isTRUE(errors$allows_skew) || is.null(errors$reach) || !any(is_unequal, na.rm = TRUE)) {
    return(no_skew(ncol(arms)))
  }
  to_residual <- residual_factors(errors$reach, scale, means$ends)
  cubes <- moment_parts(errors, means$loadings, 3L) * (to_residual != 0)
  # What no one arm holds, such as the errors of matched sets, counts as symmetric.
  per_residual <- colSums(arms * scale) / rowSums(means$sizes, na.rm = TRUE)
  variance <- colSums(squares * ifelse(to_residual == 0, 1, t(t(to_residual^2) * per_residual)))
  slope <- colSums(cubes * to_residual^3) * per_residual * imbalance / variance / means$std_error
  own <- pmin(pmax(sign(slope) * colSums(cubes) / means$std_error^3, 0), abs(slope))
  skew <- cbind(slope, pooled = pmax(sqrt(variance) / means$std_error, 1), own)
  skew[!is.finite(rowSums(skew)) | abs(slope) < 1e-5, ] <- NA
  skew
}

no_skew <- function(count) {
  matrix(NA_real_, count, 3, dimnames = list(NULL, c("slope", "pooled", "own")))
}

# Classes x estimates: what takes an error to its residual, or 0 unless the class is in just one of
# the arms compared. `scale` is paths x estimates.
residual_factors <- function(reach, scale, ends) {
  count <- total <- matrix(0, nrow(reach), length(ends))
  for (path in which(rowSums(scale != 0, na.rm = TRUE) > 0)) {
    is_in <- outer(reach[, path], ends, `>=`) & down_columns(scale[path, ] != 0, count)
    count <- count + is_in
    total <- total + is_in * down_columns(scale[path, ], count)
  }
  ifelse(count == 1, 1 / total, 0)
}

# The skew that is left on the scale of the limits. A logarithm takes some away by itself.
working_skew <- function(set) {
  skew <- set$skew %||% no_skew(length(set$estimate))
  logs <- which(set$is_log %||% FALSE)
  taken <- 1.5 * set$std_error[logs] / (set$estimate[logs] - (set$origin %||% 0))
  slope <- skew[logs, "slope"]
  skew[logs, "slope"] <- ifelse(abs(slope) > taken + 1e-5, slope - sign(slope) * taken, NA)
  skew[logs, "own"] <- 0
  skew
}

# How many standard errors away the limits are, for `critical` values that are negative for a lower
# one. The long side is that of a Poisson count with the slope. One huge value in the large arm
# would make that far too long, so it goes no further than the pooled error, or the own skewness,
# calls for. On the short side a count's law has a hard end, which real data lack. So a quadratic
# stands in, which follows it about as far as the usual limits.
skewed_critical <- function(critical, skew) {
  size <- abs(critical)
  own <- skew[, "own"]
  long <- pmin(count_limit(size, abs(skew[, "slope"])), size * skew[, "pooled"])
  left <- pmax(size - own / 4, 0)
  short <- 2 * left / (1 + sqrt(1 + 2 * own * left))
  found <- ifelse(critical * skew[, "slope"] > 0, pmax(long, count_limit(size, own)), short)
  unname(ifelse(is.na(found), critical, sign(critical) * found))
}

# The statistic that agrees with those limits.
skewed_statistic <- function(statistic, skew) {
  size <- abs(statistic)
  own <- skew[, "own"]
  long <- pmax(count_statistic(size, abs(skew[, "slope"])), size / skew[, "pooled"])
  long <- pmax(pmin(long, count_statistic(size, own)), 0)
  found <- ifelse(statistic * skew[, "slope"] < 0, long, size + own * (size^2 / 2 + 1 / 4))
  unname(ifelse(is.na(found), statistic, sign(statistic) * found))
}

# Jeffreys' upper limit at `z`, in standard errors above a count of 1 / slope^2, by Wilson and
# Hilferty's cube root; and its inverse.
count_limit <- function(z, slope) {
  shape <- 1 + slope^2 / 2
  step <- slope / 3 / sqrt(shape)
  z + ((shape * (1 - step^2 + z * step)^3 - 1) / pmax(slope, 1e-6) - z) * (slope > 1e-6)
}

count_statistic <- function(distance, slope) {
  shape <- 1 + slope^2 / 2
  step <- slope / 3 / sqrt(shape)
  ifelse(slope > 1e-6, (((1 + slope * distance) / shape)^(1 / 3) - 1 + step^2) / step, distance)
}

# Score limits for proportions have their long side already. But a few events in a small arm are
# likelier than a normal law says, so their short side gains Cornish and Fisher's term. `power` is
# -1 to undo that.
skewed_score <- function(critical, skew, power = 1) {
  term <- abs(skew[, "slope"]) / skew[, "pooled"] / 6
  size <- abs(critical)
  found <- if (power > 0) {
    size + term * (size^2 - 1)
  } else {
    2 * (size + term) / (1 + sqrt(1 + 4 * term * (size + term)))
  }
  is_moved <- power * critical * skew[, "slope"] < 0 & size > 1 & is.finite(size)
  unname(ifelse(is_moved & !is.na(is_moved), sign(critical) * found, critical))
}
