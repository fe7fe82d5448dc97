# Cox models of two arms, for hazard ratios. `units` are from censoring_inputs(), and also have
# `is_event`, their `stratum`, their `side` of the comparison, and their `pull` on its means.

# The `fit`, and two columns of `scores`. The arms' weighted means of those differ by the error of
# the log ratio, and by the log-rank score. Other arms share the slopes, so they get martingale
# residuals on the same scale. The first columns of `x` are the `covariates`.
cox_pair <- function(units, covariates) {
  is_in <- units$side != 0 & units$pull > 0
  own <- vec_slice(units, is_in)
  rows <- in_pieces(own, covariates)
  scores <- matrix(0, nrow(units), 2)
  fit <- list(log_ratio = NA_real_, score = NA_real_, spread = 1)
  strata <- survival::strata # nolint: object_usage.
  model <- if (length(unique(rows$side[rows$is_event])) == 2) {
    formula <- survival::Surv(start, time, is_event) ~ I(side > 0) + strata(stratum)
    suppressWarnings(survival::coxph(formula, rows, rows$weight, robust = FALSE))
  }
  # A slope beyond this is on its way to infinity.
  if (isTRUE(abs(model$coefficients %||% NA) < 10)) {
    found <- rowsum(rows$weight * cbind(
      score_residuals(rows, model$y, model$coefficients, is_efron = TRUE) * c(model$var),
      score_residuals(rows, model$y, 0, is_efron = FALSE)
    ), rows$unit)
    scores[is_in, ] <- found * own$side * sum_within(own$pull, 1 + (own$side > 0)) / own$pull
    if (any(units$side == 0)) {
      left <- survival::coxph(survival::Surv(time, is_event) ~ 1, units)$residuals[units$side == 0]
      scores[units$side == 0, ] <- left %o% apply(
        scores[is_in, ], 2, stats::sd
      ) / stats::sd(c(left, 1))
    }
    test <- survival::survdiff(survival::Surv(time, is_event) ~ side + strata(stratum), own)
    fit[] <- c(model$coefficients, sum(found[, 2]), sqrt(test$var[1]) * own$weight[1])
  }
  list(fit = data.frame(fit, is_weighted = nrow(rows) > nrow(own)), scores = scores)
}

# By row, from running sums: the package survival takes quadratic time. `times` has the two ends of
# each row, with the ties that the model saw.
score_residuals <- function(rows, times, log_ratio, is_efron) {
  ends <- matrix(group_index(list(rep(rows$stratum, 2), c(times[, 1], times[, 2]))), ncol = 2)
  up_to <- function(values, by, at) c(0, cumsum(values[order(by)]))[1 + findInterval(at, sort(by))]
  events <- which(rows$is_event)
  at <- ends[events, 2]
  of_ties <- function(values) up_to(values, at, at) - up_to(values, at, at - 1)
  ties <- tabulate(at)[at]
  gone <- is_efron * (rank(at, ties.method = "first") - rank(at, ties.method = "min")) / ties
  at_risk <- function(values) {
    up_to(values, ends[, 1], at - 1) - up_to(values, ends[, 2], at - 1) -
      gone * of_ties(values[events])
  }
  z <- rows$side > 0
  risk <- exp(unname(log_ratio) * z)
  total <- at_risk(rows$weight * risk)
  mean <- at_risk(rows$weight * risk * z) / total
  hazard <- of_ties(rows$weight[events]) / ties / total
  exposure <- function(rate) {
    whole <- up_to(rate, at, ends[, 2]) - up_to(rate, at, ends[, 1])
    risk * replace(whole, events, whole[events] - of_ties(gone * rate))
  }
  observed <- replace(0 * z, events, z[events] - of_ties(mean) / ties)
  observed - z * exposure(hazard) + exposure(mean * hazard)
}

# Rows with a `start`. Weights for censoring change over time, so they cut follow-up into pieces.
in_pieces <- function(units, covariates) {
  events <- units$time[units$is_event]
  cuts <- unique(stats::quantile(events, 1:19 / 20, type = 1, names = FALSE))
  middles <- tapply(events, findInterval(events, cuts, left.open = TRUE), stats::median)
  log_weights <- matrix(0, nrow(units), length(middles))
  for (own in split(seq_len(nrow(units)), units$side)) {
    log_weights[own, ] <- censoring_log_weights(vec_slice(units, own), middles, covariates)
  }
  cuts <- cuts[seq_len(any(log_weights != 0) * max(length(middles) - 1, 0))]
  count <- 1 + findInterval(units$time, cuts, left.open = TRUE)
  unit <- rep(seq_along(count), count)
  piece <- sequence(count)
  data.frame(
    unit, start = c(-1, cuts)[piece], time = pmin(units$time[unit], c(cuts, Inf)[piece]),
    is_event = units$is_event[unit] & piece == count[unit], side = units$side[unit],
    stratum = units$stratum[unit],
    weight = units$weight[unit] * exp(cbind(log_weights, 0)[cbind(unit, piece)])
  )
}

# One arm's units x `times`: stabilized weights. They fade in as censoring plainly depends on the
# covariates, in a way that bears on the events. Dropout and the end of a study differ in that, so
# each quarter of those censored gets slopes of its own. No weight can make up for censoring that a
# covariate all but fixes, as the date of entry does; that is the same in all arms.
censoring_log_weights <- function(units, times, covariates) {
  fade <- function(statistic, df, level) max(1 - (stats::qchisq(1 - level, df) / statistic)^4, 0)
  is_end <- units$status == 0 & units$time < max(times, 0)
  full <- cox_slopes(is_end, units)
  rest <- cox_slopes(is_end, units, setdiff(seq_len(ncol(units$x)), seq_len(covariates)))
  power <- fade(full$statistic - rest$statistic, full$df - rest$df, censoring_levels[1])
  if (!isTRUE(power > 0)) {
    return(0)
  }
  along <- replace(units, "x", list(units$x %*% full$slopes))
  power <- power * fade(cox_slopes(units$is_event, along)$statistic, 1, censoring_levels[2])
  count <- min(ceiling(sum(is_end) / 25 / full$df), 4)
  quarter <- ceiling(count * stats::ecdf(units$time[is_end])(units$time))
  places <- 1 + findInterval(times, sort(unique(units$time)), left.open = TRUE)
  parts <- lapply(unique(quarter[is_end]), function(k) {
    is_own <- is_end & quarter == k
    model <- list(centre = colMeans(units$x), slopes = cox_slopes(is_own, units)$slopes)
    score <- c(relative_hazards(units$x, model))
    hazard <- cumsum(c(0, baseline_hazard(is_own, units, score)))[places]
    (score - 1) %o% hazard * (stats::sd(log(score)) < max_censoring_spread)
  })
  pmax(pmin(power * Reduce(`+`, parts), log(max_retention_weight)), -log(max_retention_weight))
}
