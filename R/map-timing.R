# When a series of effects appears, peaks and ends. Periods are positions in the series, and an end
# that has not come is one more than the last.

# Whether some `effects` differ from zero, at a `level`. It looks at the mean of each stretch of
# periods, alone and less that of the others, and allows for having looked at all of them.
shows_effect <- function(effects, covariance, df, level) {
  count <- length(effects)
  sizes <- unique(round(count^seq(0, 1, length.out = 10)))
  stretches <- do.call(cbind, lapply(sizes, function(size) {
    starts <- unique(c(seq(1, count - size + 1, by = ceiling(size / 4)), count - size + 1))
    outer(seq_len(count), starts, function(period, start) period >= start & period < start + size)
  })) / sqrt(diag(covariance))
  # A shift that all periods share is mostly noise where they are correlated.
  others <- (stretches == 0) / sqrt(diag(covariance))
  is_part <- colSums(others) > 0
  apart <- proportions(stretches[, is_part], 2) - proportions(others[, is_part], 2)
  root <- covariance_root(covariance)
  weights <- cbind(stretches, apart)
  along <- root %*% weights
  spread <- sqrt(colSums(along^2))
  used <- which(spread > 1e-6 * sqrt(colSums(weights^2 * diag(covariance))))
  draws <- matrix(stats::rnorm(count * curve_draws), curve_draws)
  scores <- abs(draws %*% sweep(along[, used, drop = FALSE], 2, spread[used], `/`))
  largest <- scores[cbind(seq_len(curve_draws), max.col(scores, "first"))]
  critical <- same_tail(stats::quantile(largest, level), df)
  max(abs(effects %*% weights / spread)[used]) > critical
}

# Curves x 3: the onset, the peak and the end of each column of `curves`.
timing_of <- function(curves) {
  curves <- t(curves)
  peak <- max.col(abs(curves), "first")
  is_high <- curves / curves[cbind(seq_along(peak), peak)] >= 0.5
  has_ended <- cbind(!is_high & col(curves) > peak, TRUE)
  cbind(onset = max.col(is_high, "first"), peak, end = max.col(has_ended, "first"))
}

# 3 x 3: the timing of a smoothed `curve`, and its limits from the `draws`. As with a mid-p value, a
# period at a limit counts half. An end is given only if its upper limit has come too.
timing_limits <- function(curve, draws, level) {
  estimate <- c(timing_of(cbind(curve)))
  limits <- mapply(function(drawn, estimate) {
    chance <- tabulate(drawn, length(curve) + 1) / length(drawn)
    range(which(abs(cumsum(chance) - chance / 2 - 0.5) <= level / 2), estimate)
  }, asplit(timing_of(draws), 2), estimate)
  estimate[3] <- if (limits[2, 3] > length(curve)) limits[2, 3] else estimate[3]
  cbind(estimate, t(limits))
}
