# With staggered entry, only the early cohorts have reached the later periods. Their effects there
# stand for all units', which the periods that all cohorts share can contradict.

# Whether the effects so far differ beyond chance between those who have reached a period and those
# who have not. An estimator whose slopes differ `by_arm` allows for what the covariates explain.
cohorts_differ <- function(panel, design, by_arm) {
  reached <- if (panel$has_late) last_true(panel$is_due)
  cuts <- sort(unique(reached[reached > 0]))[-1]
  if (length(cuts) == 0) {
    return(FALSE)
  }
  residuals <- cohort_residuals(panel, design, by_arm)
  x <- vapply(cuts, function(cut) {
    so_far <- rowMeans(residuals[, seq_len(cut - 1), drop = FALSE], na.rm = TRUE)
    # A cohort's own level would only add noise.
    so_far <- so_far - stats::ave(so_far, reached, FUN = function(x) mean(x, na.rm = TRUE))
    replace(so_far, is.na(so_far), 0) * ((reached >= cut) - mean(reached >= cut))
  }, numeric(length(reached)))
  scores <- first_arm_association(x, panel, design)
  any(scores > chance_limit(scores))
}

# Units x periods, with NA where there is none: what the path and the covariates leave.
cohort_residuals <- function(panel, design, by_arm) {
  first <- followed_path(1, panel, design)
  weight <- sampling_weights(design) * draw_weights(cbind(first), 1, design)[, 1]
  x <- known_in_period(panel, 1)
  vapply(seq_len(ncol(panel$y)), function(period) {
    path <- followed_path(period, panel, design)
    units <- which(panel$seen[, period] & weight * path > 0)
    residuals <- rep(NA_real_, length(path))
    for (own in split(units, by_arm * path[units])) {
      columns <- cbind(outer(path[own], unique(path[own]), `==`), x[own, , drop = FALSE])
      residuals[own] <- stats::lm.wfit(columns + 0, panel$y[own, period], weight[own])$residuals
    }
    residuals
  }, weight)
}

# The arms' `means`, less those of the periods that some units have not reached.
without_late_periods <- function(means, counts) {
  without_means(means, colSums(counts$late)[means$ends] > 0, "not due")
}
