#' Compare arms, periods and subgroups
#'
#' Forms any weighted comparison of a fit's means, as a difference or a ratio.
#'
#' A ratio divides the arms of positive weight by those of negative weight, each as a weighted
#' mean. With negative period weights, the result is the difference between the two sides' ratios;
#' for odds ratios it is their ratio. Standard errors come from the delta method, and intervals for
#' odds ratios from the log scale. A denominator that is not four standard errors above zero is
#' flagged, with a warning, because the interval is then too short.
#'
#' @param fit A `dyadj` fit.
#' @param arms Vector of two arms, to compare the first with the second; or a named numeric vector
#'   of weights; or a list of these. The default compares each arm with the reference.
#' @param periods Vector of periods, to compare within each; or a named list of one set of periods,
#'   for its mean, or of two, for the first mean less the second; or a numeric vector of weights
#'   named by period. The default is each period.
#' @param scale String: `"difference"`, `"ratio"`, `"lift"` (in percent) or `"odds_ratio"`.
#' @param by String or one-sided formula: what defines subgroups, such as `"sex"` or
#'   `~ sex + (age > 60)`.
#'   It may use columns that are constant within units, and the covariates' values before
#'   treatment. The result then includes tests that the subgroups' effects are equal. A fit from
#'   files or a table reads them again.
#'
#' @return A [dyadj_result]. Its table gains `subgroup` with `by`, and `flagged` for ratios. The
#'   tests are in `summary(result)$tests`.
#' @examples
#' panel <- sim_lorenz96(200, periods = 4, d = 3, seed = 1)
#' fit <- dyadj(y ~ . | w, panel, seed = 1)
#' dyadj_contrast(fit, scale = "lift")
#' dyadj_contrast(fit, periods = list(late = 3:4, early = 1:2))
#' dyadj_contrast(fit, periods = 4, by = ~ x1 > 4)
#' @export
dyadj_contrast <- function(fit, arms = NULL, periods = NULL, scale = "difference", by = NULL) {
  fit <- check_fit(fit)
  check_choice(scale, names(contrast_scales))
  if (scale == "odds_ratio" && fit$counts$not_shares > 0) {
    abort("argument", "An odds ratio needs an outcome between 0 and 1.", i = "Try another `scale`.")
  }
  arms <- arm_weights(arms, rownames(fit$paths), scale)
  periods <- period_weights(periods, fit$times, scale)
  means <- if (is.null(by)) means_of(fit) else subgroup_means(fit, by)
  cells <- expand.grid(
    subgroup = seq_len(max(length(means$subgroups), 1)), arms = seq_len(nrow(arms)),
    periods = seq_along(periods$labels)
  )
  parts <- Map(function(subgroup, i, j) {
    one_contrast(means, subgroup, arms[i, ], periods$weights[j, ], scale)
  }, cells$subgroup, cells$arms, cells$periods)

  labels <- list2DF(list(
    time = periods$labels[cells$periods], contrast = rownames(arms)[cells$arms]
  ))
  labels$subgroup <- means$subgroups[cells$subgroup]
  set <- new_set(means, lapply(parts, `[[`, "gradient"), labels, vapply(parts, `[[`, 0, "value"))
  set$null <- if (scale == "ratio" && all(periods$weights >= 0)) 1
  set$is_log <- scale == "odds_ratio"
  if (scale != "difference") {
    set$flagged <- flag_weak_denominators(parts, labels)
  }
  is_change <- scale != "difference" && any(periods$weights < 0)
  quantity <- list(effect = paste0(
    contrast_scales[[scale]], " ", fit$outcome$name,
    if (is_change) paste(",", if (set$is_log) "ratio" else "difference", "between periods")
  ))
  tests <- if (!is.null(by)) subgroup_tests(set, fit$pools_df)
  new_result(fit, list(effect = set), quantity, tests, means)
}

contrast_scales <- c(
  difference = "Effect on", ratio = "Ratio of mean", lift = "Percent lift in",
  odds_ratio = "Odds ratio of"
)

min_denominator_errors <- 4

# Its `value`, and as a combination its `gradient` in the means: the delta method. `arms` and
# `periods` are weights by path and by period.
one_contrast <- function(means, subgroup, arms, periods, scale) {
  targets <- means$targets
  is_used <- arms[targets$path] != 0 & periods[targets$period] != 0
  rows <- which(is_used & (targets$subgroup %||% 1) == subgroup)
  arms <- unname(arms[targets$path[rows]])
  periods <- unname(periods[targets$period[rows]])
  found <- if (scale == "difference") {
    list(value = sum(arms * periods * means$estimate[rows]), gradient = arms * periods)
  } else {
    ratio_contrast(means, rows, arms, periods, scale)
  }
  is_last <- targets$period[rows] == max(targets$period[rows])
  replace(found, "gradient", list(combination(rows, found$gradient, rows[is_last])))
}

# Here `arms` and `periods` are the weights of each of the `rows`.
ratio_contrast <- function(means, rows, arms, periods, scale) {
  found <- list(value = 0, gradient = 0, is_weak = FALSE)
  for (sign in unique(sign(periods))) {
    within <- pmax(sign * periods, 0)
    sides <- cbind(pmax(arms, 0), pmax(-arms, 0)) * within
    level <- colSums(ifelse(sides == 0, 0, means$estimate[rows] * sides))
    ratio <- ratio_of(level, scale)
    errors <- if (is.null(means$root)) NA else sqrt(colSums((means$root[, rows] %*% sides)^2))
    found$value <- found$value + sign * ratio$value
    found$gradient <- found$gradient + sign * c(sides %*% ratio$slope)
    is_weak <- any(ratio$room <= min_denominator_errors * errors, errors == 0)
    found$is_weak <- found$is_weak || isTRUE(is_weak)
  }
  if (scale == "odds_ratio") {
    found$value <- exp(found$value)
    found$gradient <- found$value * found$gradient
  }
  found
}

# The value (a log, for odds), its slope in each level, and each level's distance from making a
# denominator zero.
ratio_of <- function(level, scale) {
  if (scale == "odds_ratio") {
    inside <- ifelse(level > 0 & level < 1, level, NA)
    return(list(
      value = -diff(stats::qlogis(inside)), slope = c(1, -1) / (inside * (1 - inside)),
      # The log scale copes with a small share, so only a very weak one is flagged.
      room = 2 * pmin(level, 1 - level)
    ))
  }
  bottom <- if (isTRUE(level[2] == 0)) NA else level[2]
  # A lift is relative to the size of the denominator, so that it keeps the effect's sign.
  factor <- if (scale == "lift") 100 * sign(bottom) else 1
  list(
    value = factor * (level[1] / bottom - (scale == "lift")),
    slope = factor * c(1, -level[1] / bottom) / bottom, room = c(Inf, level[2])
  )
}

flag_weak_denominators <- function(parts, labels) {
  flagged <- vapply(parts, `[[`, NA, "is_weak")
  if (any(flagged)) {
    warn(
      "denominator", "{sum(flagged)} ratio{?s} {?has/have} a denominator that is negative or near
                      zero, or an arm that does not vary, at
                      {first_few(unique(time_labels(labels$time[flagged])))}.",
      i = "Such a ratio is unstable and its interval too short. Report the difference."
    )
  }
  flagged
}
