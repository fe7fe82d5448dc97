# The curve, as a map: it smooths each series of effects on its own, and finds its timing. `means`
# are from stored_means(), `at` has the places of their `times`, and `control` any means of the
# reference, by row. Returns the new `means`, and the `timing` of each series as positions in those
# times: see timing_limits().
curve_means <- function(means, at, control, level) {
  covariance <- covariance_of(means)
  covariance[is.na(covariance)] <- 0
  series <- split(seq_along(means$estimate), match_series(means$labels[-1]))
  smoother <- diag(length(means$estimate))
  doubt <- 0 * smoother
  timing <- list()
  for (rows in series) {
    rows <- rows[!is.na(means$estimate[rows])]
    one <- take_means(means, rows)
    found <- series_curve(one, covariance[rows, rows], at, control[rows], level)
    means$estimate[rows] <- found$estimate %||% means$estimate[rows]
    smoother[rows, rows] <- found$smoother %||% smoother[rows, rows]
    doubt[rows, rows] <- found$doubt %||% 0
    timing <- c(timing, list(found$timing %||% matrix(NA, 3, 3)))
  }
  vcov <- smoother %*% tcrossprod(covariance, smoother) + doubt
  std_error <- replace(sqrt(pmax(diag(vcov), 0)), is.na(means$estimate), NA)
  means[c("vcov", "std_error", "is_smoothed")] <- list((vcov + t(vcov)) / 2, std_error, TRUE)
  means[c("errors", "loadings", "sides", "fieller", "skew", "events")] <- list(NULL)
  list(means = means, timing = do.call(rbind, timing))
}

# NULL if too few periods vary. Its error is that of the `smoother` applied to the estimates, plus
# the `doubt` about what that has smoothed away. Periods with no variance stay as they are.
series_curve <- function(means, covariance, at, control, level) {
  used <- which(means$std_error > 0)
  if (length(used) < min_curve_periods) {
    return(NULL)
  }
  scale <- null_scale(means, used)
  slope <- scale$slope(means$estimate[used])
  working <- covariance[used, used] / slope %o% slope
  values <- scale$to(means$estimate[used])
  df <- stats::median(means$df[used])
  period <- match_labels(means$labels$time, means$times)
  smooth <- smooth_series(values, working, at[period[used]], control[used])
  curves <- matrix(means$estimate, length(period), 1 + curve_draws)
  curves[used, ] <- scale$from(cbind(smooth$mean, smooth$draws))
  new_slope <- scale$slope(curves[used, 1])
  found <- list(estimate = curves[, 1], smoother = diag(length(period)), doubt = 0 * covariance)
  found$smoother[used, used] <- smooth$smoother * new_slope %o% (1 / slope)
  found$doubt[used, used] <- smooth$doubt * new_slope %o% new_slope
  if (shows_effect(values, working, df, level)) {
    effects <- curves - scale$from(0)
    limits <- timing_limits(effects[, 1], effects[, -1], level)
    found$timing <- array(c(period, length(at) + 1)[limits], dim(limits))
  }
  found
}
