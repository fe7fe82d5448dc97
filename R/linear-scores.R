# Each unit's doubly robust scores, and their regression on moderators; see vignette("method").

# The weighted regression of the completed outcomes on the covariates, the strata, and each arm's
# own level and slopes on the `moderators`. Those come first among its `x`, with the levels last for
# each arm. Only the `units` with some weight are in it.
moderated_fit <- function(panel, design, moderators) {
  path <- followed_path(1, panel, design)
  arms <- seq_len(nrow(design$paths))
  pull <- Reduce(`+`, lapply(arms, arm_weight, 1, panel, design))
  pull <- pull * sum(sampling_weights(design)) / sum_within(
    pull * sampling_weights(design), match_series(list(path))
  )
  units <- which(sampling_weights(design) * pull > 0)
  by_arm <- do.call(cbind, lapply(arms[-1], function(arm) (path == arm) * cbind(moderators, 1)))
  panel <- with_covariates(panel, moderators)
  if (!is.null(panel$follow_up)) {
    panel <- with_pseudo_outcomes(list(panel))[[1]]
  }
  is_level <- seq_len(ncol(by_arm)) %% (ncol(moderators) + 1) == 0
  y <- completed_outcomes(
    with_covariates(panel, by_arm[, !is_level, drop = FALSE]), design, moderators
  )
  weight <- (sampling_weights(design) * pull)[units]
  stratum <- match_series(list(design$stratum[units] %||% (0 * units)))
  in_stratum <- weight / sum_within(weight, stratum)
  absorbed <- function(x) sqrt(weight) * (x - sum_within(in_stratum * x, stratum))
  x <- cbind(by_arm, moderators, known_in_period(panel, 1), panel$y_baseline)[units, , drop = FALSE]
  # What the strata determine is left with rounding errors alone.
  is_left <- colSums(absorbed(x)^2) > 1e-20 * colSums(weight * x^2)
  solved <- qr(absorbed(x) * down_columns(is_left, x), tol = 1e-6)
  own <- seq_len(ncol(by_arm))
  if (any(solved$pivot[own] != own) || solved$rank + max(stratum) > 0.8 * length(units)) {
    abort(
      "column", "The moderators do not vary apart in every arm, or the units are too few for them.",
      i = "Use fewer moderators or covariates."
    )
  }
  kept <- seq_len(solved$rank)
  basis <- qr.Q(solved)[, kept, drop = FALSE]
  inverse <- backsolve(qr.R(solved)[kept, kept, drop = FALSE], diag(solved$rank))
  y <- y[units, , drop = FALSE]
  list(
    units = units, y = y, path = path[units], pull = pull[units], weight = weight,
    stratum = stratum, basis = cbind(basis, sqrt(in_stratum)),
    # Units x columns of `by_arm`: what takes an outcome to that coefficient.
    to_slopes = tcrossprod(basis, inverse[seq_len(ncol(by_arm)), , drop = FALSE]),
    outcomes = absorbed(y), residuals = qr.resid(solved, absorbed(y))
  )
}

# Units x periods. A missing outcome is the MMRM's forecast, and what is new in each one that is
# seen counts for those who left.
completed_outcomes <- function(panel, design, moderators) {
  if (all(panel$seen)) {
    return(panel$y)
  }
  opened <- open_chain(fit_linear_model(panel, design, "classical", FALSE), panel, design)
  forecasts <- missing_forecasts(opened)
  last <- last_true(panel$seen)
  weights <- matrix(1, length(last), ncol(panel$y) + 1)
  for (t in seq_len(ncol(panel$y))) {
    x <- cbind(1, moderators, forecasts[, t], if (t > 1) panel$y[, t - 1])
    chance <- rep(1, length(last))
    for (own in split(which(last >= t - 1), panel$arm[last >= t - 1, 1])) {
      chance[own] <- staying_chance(x[own, , drop = FALSE], last[own] >= t)
    }
    weights[, t + 1] <- weights[, t] / chance
  }
  period <- findInterval(seq_len(ncol(opened$residuals)), opened$outcomes, left.open = TRUE) + 1
  added <- (opened$residuals * (weights[, period + 1, drop = FALSE] - 1)) %*% opened$carry
  on_outcome_scale(opened, opened$values, -added)
}

staying_chance <- function(x, stays) {
  if (min(sum(stays), sum(!stays)) < min_selection_events) {
    return(max(mean(stays), 1 / length(stays)))
  }
  fit <- suppressWarnings(stats::glm.fit(x, stays, family = stats::binomial()))
  pmax(fit$fitted.values, mean(stays) / max_retention_weight)
}

# The columns of `x`, after Bell and McCaffrey's correction for each cluster's leverage. The
# strata's indicators are the last column of the fit's `basis`, since a cluster lies in one stratum.
with_cr2 <- function(x, fit, cluster) {
  if (!anyDuplicated(cluster)) {
    return(x / sqrt(1 - pmin(rowSums(fit$basis^2), max_linear_leverage)))
  }
  for (own in split(seq_along(cluster), cluster)) {
    parts <- svd(fit$basis[own, , drop = FALSE], nv = 0)
    excess <- 1 / sqrt(1 - pmin(parts$d^2, max_linear_leverage)) - 1
    x[own, ] <- x[own, ] + parts$u %*% (excess * crossprod(parts$u, x[own, , drop = FALSE]))
  }
  x
}

# Means: how much more than the reference's each arm's outcome rises with each moderator.
moderator_slopes <- function(panel, design, moderators) {
  fit <- moderated_fit(panel, design, moderators)
  cluster <- design$cluster[fit$units]
  targets <- expand.grid(
    path = seq_len(nrow(design$paths)), moderator = seq_len(ncol(moderators)),
    period = seq_along(panel$times)
  )
  column <- pmax((targets$path - 2) * (ncol(moderators) + 1) + targets$moderator, 0) + 1
  pulls <- cbind(0, with_cr2(fit$to_slopes, fit, cluster))
  errors <- matrix(0, length(design$size), nrow(targets))
  errors[fit$units, ] <- pulls[, column] * fit$residuals[, targets$period]
  parts <- rowsum(pulls^2, cluster)
  freedom <- pmin(colSums(parts)^2 / colSums(parts^2), nrow(parts) - max(fit$stratum) - 1)
  labels <- data.frame(
    time = vec_slice(panel$times, targets$period), arm = rownames(design$paths)[targets$path],
    moderator = colnames(moderators)[targets$moderator], outcome = panel$outcome$name
  )
  is_thin <- t(count_followers(panel, design) < ncol(moderators) + 3)[cbind(
    targets$period, targets$path
  )]
  arm_means(
    labels, crossprod(cbind(0, fit$to_slopes), fit$outcomes)[cbind(column, targets$period)],
    ifelse(is_thin, "too thin", "estimated"), loadings = new_loadings(seq_len(nrow(targets))),
    errors = new_errors(
      group_root(errors, design$cluster), has_groups = FALSE, influence = errors * nrow(errors),
      independent = design$cluster
    ),
    freedom = replace(freedom, 1, Inf)[column], ends = targets$period
  )
}

# Units x targets: each path's forecast, plus a follower's residual over its chance of that path.
# Both leave the unit's own outcome out of the fit.
unit_scores <- function(panel, design, moderators) {
  fit <- moderated_fit(panel, design, moderators)
  leverage <- pmin(rowSums(fit$basis^2), max_linear_leverage)
  residuals <- fit$residuals / sqrt(fit$weight) / (1 - leverage)
  slopes <- crossprod(fit$to_slopes, fit$outcomes)
  x <- cbind(moderators, 1)[fit$units, , drop = FALSE]
  paths <- seq_len(nrow(design$paths))
  effects <- lapply(paths, function(path) {
    if (path == 1) 0 else x %*% slopes[(path - 2) * ncol(x) + seq_len(ncol(x)), , drop = FALSE]
  })
  base <- fit$y - residuals - Reduce(`+`, Map(`*`, effects, lapply(paths, `==`, fit$path)))
  scores <- array(NA_real_, c(length(design$size), length(paths), ncol(base)))
  for (path in paths) {
    scores[fit$units, path, ] <- base + effects[[path]] + (fit$path == path) * fit$pull * residuals
  }
  matrix(scores, nrow(scores))
}
