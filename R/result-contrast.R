#' Compare arms, periods and subgroups
#'
#' Forms any weighted comparison of a fit's means, as a difference or a ratio.
#'
#' A ratio divides the arms of positive weight by those of negative weight, each as a weighted
#' mean. Its test is the same whichever arm is the denominator. If the outcome is never negative,
#' the interval is made on the log scale. Otherwise it is Fieller's, which has no bounds when the
#' denominator could be zero. A mean that is negative or near zero is flagged, with a warning.
#' Standard errors come from the delta method.
#'
#' With negative period weights, the result is the difference between the two sides' ratios, with a
#' symmetric interval. For odds ratios it is their ratio.
#'
#' @param fit A `dyadj` fit. Or a result that has each arm's own values, as those of
#'   [aggregate()][aggregate.dyadj_result], [dyadj_sensitivity()] and [dyadj_distribution()] do.
#' @param arms Vector of two arms, to compare the first with the second; or a named numeric vector
#'   of weights; or a list of these. The default compares each arm with the reference.
#' @param periods Vector of periods, to compare within each; or a named list of one set of periods,
#'   for its mean, or of two, for the first mean less the second; or a numeric vector of weights
#'   named by period. The default is each period.
#' @param scale String: `"difference"`, `"ratio"`, `"lift"` (in percent) or `"odds_ratio"`.
#' @param by String or one-sided formula: what defines subgroups, such as `"sex"` or
#'   `~ sex + (age > 60)`. It may use columns that are constant within units, and the values of
#'   covariates before treatment. With baseline periods, an outcome `y` gives `y_before` and
#'   `y_before_mean`: its last value and its mean in those. The result includes tests that the
#'   effect is the same in all. A fit from files or a table reads them again.
#' @param outcome Character vector: which of several outcomes to compare. The default is all.
#' @param per String: the outcome to divide by, for a metric such as revenue per order. Each arm's
#'   value is then the ratio of its two adjusted means. Over a set of periods it is the ratio of the
#'   totals.
#'
#' @return A [dyadj_result]. Its table gains `subgroup` with `by`, and `flagged` for ratios. The
#'   tests are in `summary(result)$tests`. With `per`, `type = "mean"` gives each arm's own ratio.
#' @examples
#' panel <- sim_lorenz96(200, periods = 4, d = 3, seed = 1)
#' fit <- dyadj(y ~ . | w, panel, seed = 1)
#' dyadj_contrast(fit, scale = "lift")
#' dyadj_contrast(fit, periods = list(late = 3:4, early = 1:2))
#' dyadj_contrast(fit, periods = 4, by = ~ x1 > 4)
#' dyadj_contrast(aggregate(fit, "cumulative"), scale = "lift")
#' @export
dyadj_contrast <- function(fit, arms = NULL, periods = NULL, scale = "difference", by = NULL,
                           outcome = NULL, per = NULL) {
  fit <- check_result(fit, "mean")
  check_choice(scale, names(contrast_scales))
  warn_if_margin_lapses(fit)
  outcome <- choose_outcomes(fit, outcome, per)
  if (scale == "odds_ratio" && is.null(per) && !all(outcome_fact(fit, outcome, "is_share"))) {
    abort("argument", "An odds ratio needs an outcome between 0 and 1.", i = "Try another `scale`.")
  }
  set <- estimates_of(fit, "mean")
  asked <- list(
    arms = arm_weights(arms, unique(set$labels$arm), scale), scale = scale, outcome = outcome,
    per = per
  )
  # Subgroups may take long, so a fault in `periods` is found first.
  period_weights(periods, set$times, scale)
  means <- if (is.null(by)) fit else subgroup_result(fit, by, c(outcome, per))
  contrast_result(means, asked, periods)
}

contrast_scales <- c(
  difference = "Effect on", ratio = "Ratio of mean", lift = "Percent lift in",
  odds_ratio = "Odds ratio of"
)

# `x` has a set of means, and `asked` the checked arguments of dyadj_contrast(). Ratios by period
# keep both as their `basis`, since those of totals must be made afresh.
contrast_result <- function(x, asked, periods = NULL) {
  means <- means_of(x)
  is_by_period <- !is.list(periods) && is.null(names(periods))
  periods <- period_weights(periods, means$times, asked$scale)
  is_ratio <- asked$scale != "difference" || !is.null(asked$per)
  sets <- list(effect = contrast_set(means, asked, periods, x))
  if (!is.null(asked$per)) {
    each <- structure(diag(length(means$paths)), dimnames = list(means$paths, NULL))
    own <- replace(asked, c("arms", "scale"), list(each, "difference"))
    sets$mean <- contrast_set(means, own, periods, x, "arm")
  }
  if (is_ratio) {
    sets$effect$flagged <- flag_weak_denominators(sets$effect$terms, sets$effect$labels)
  }
  sets <- lapply(sets, function(set) set[names(set) != "terms"])
  quantity <- contrast_quantity(x, asked, any(periods$weights < 0))
  result <- new_result(x, sets, quantity, subgroup_tests(sets$effect, x$pools_df))
  result$outcome <- contrast_outcome(x, asked)
  result$basis <- if (is_ratio && is_by_period) {
    list(means = means_alone(x), asked = asked, periods = periods$labels)
  }
  result
}

contrast_quantity <- function(x, asked, is_change) {
  subject <- paste(c(outcome_label(asked$outcome), asked$per), collapse = " per ")
  subject <- sprintf(x$subject %||% "%s", subject)
  between <- if (asked$scale == "odds_ratio") "ratio" else "difference"
  list(
    effect = paste0(
      contrast_scales[[asked$scale]], " ", subject,
      if (is_change && asked$scale != "difference") paste(",", between, "between periods")
    ),
    mean = paste("Mean of", subject)
  )
}

contrast_outcome <- function(x, asked) {
  is_signed <- outcome_fact(x, asked$outcome, "is_signed") |
    any(outcome_fact(x, asked$per, "is_signed"))
  is_share <- outcome_fact(x, asked$outcome, "is_share") & is.null(asked$per)
  names <- if (is.null(asked$per)) asked$outcome else paste(asked$outcome, "per", asked$per)
  outcome <- list(name = names, is_share = is_share, is_signed = is_signed)
  is_left_out <- names(x$outcome$cap) %in% setdiff(x$outcome$name, c(asked$outcome, asked$per))
  outcome$cap <- x$outcome$cap[!is_left_out]
  outcome
}

# A row for each outcome, period, comparison of arms and series. `column` names the comparisons.
contrast_set <- function(means, asked, periods, x, column = "contrast") {
  further <- means$further[names(means$further) != "outcome"]
  means$series <- if (length(further) > 0) match_series(further) else rep(1L, length(means$slot))
  cells <- expand.grid(
    series = seq_len(max(means$series)), arms = seq_len(nrow(asked$arms)),
    periods = seq_along(periods$labels), outcome = seq_along(asked$outcome)
  )
  is_signed <- contrast_outcome(x, asked)$is_signed
  terms <- Map(function(series, i, j, k) {
    cell <- list(
      series = series, arms = asked$arms[i, ], periods = periods$weights[j, ],
      outcome = asked$outcome[k], is_signed = is_signed[k]
    )
    one_contrast(means, cell, asked)
  }, cells$series, cells$arms, cells$periods, cells$outcome)
  labels <- list(take_values(periods$labels, cells$periods), rownames(asked$arms)[cells$arms])
  labels <- list2DF(c(
    stats::setNames(labels, c("time", column)),
    lapply(further, `[`, match(cells$series, means$series)),
    if (length(asked$outcome) > 1) list(outcome = contrast_outcome(x, asked)$name[cells$outcome])
  ))
  values <- vapply(terms, `[[`, 0, "value")
  set <- new_set(means, lapply(terms, `[[`, "combination"), labels, values)
  set$terms <- terms
  if (asked$scale == "difference") {
    return(set)
  }
  with_ratio_intervals(set, terms, asked$scale, any(periods$weights < 0))
}
