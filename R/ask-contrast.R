#' Compare arms, periods and subgroups
#'
#' Forms any weighted comparison of a fit's means, as a difference or a ratio.
#'
#' A ratio's interval is on the log scale if the outcome is never negative, and otherwise Fieller's,
#' which may be unbounded. For `log(y)`, it is a ratio of geometric means. Between two sets of
#' periods, ratios are subtracted and odds ratios divided.
#'
#' `taken` gives the complier average causal effect, by dividing by the effect on take-up in the
#' same period, with Fieller's interval. It assumes the exclusion restriction and monotonicity. If
#' the effect builds up, let `taken` be the amount taken so far.
#'
#' @param fit A `dyadj` fit, or a result that has each arm's own values.
#' @param arms Vector of two arms, named numeric weights, or a list of these. The default compares
#'   each arm with the reference.
#' @param periods Vector of periods. Or a named list of one set, for its mean, or of two, for their
#'   difference. Or numeric weights named by period.
#' @param scale String: `"difference"`, `"ratio"`, `"lift"` (in percent), `"odds_ratio"`, or
#'   `"hazard"` for the marginal hazard ratio over all of follow-up.
#' @param by String or formula: subgroups, such as `~ sex + (age > 60)`, which crosses them. A list
#'   takes each in turn. Use columns that precede treatment; a baseline outcome `y` gives `y_before`
#'   and `y_before_mean`. A labelled column gives its codes. A subgroup with under two outcomes in
#'   an arm gets `NA`.
#' @param along String or formula: baseline moderators, for the effect's slope on each.
#' @param outcome Character vector: which outcomes. The default is all.
#' @param per String: the outcome to divide by, for a ratio of totals such as revenue per order.
#' @param taken String: the outcome that measures take-up.
#' @param ... Must be empty.
#' @param data The fit's data, if it was saved and needs them again.
#'
#' @return A [dyadj_result]. Its table gains `subgroup`, `moderator`, or for unstable ratios
#'   `flagged`. Tests of interaction are in `summary(result)$tests`, the subgroups' sizes in
#'   `result$subgroups`, and the effects on take-up in `result$take_up`.
#' @examples
#' panel <- sim_lorenz96(200, periods = 4, d = 3, seed = 1)
#' fit <- dyadj(y ~ . | w, panel, seed = 1)
#' dyadj_contrast(fit, scale = "lift")
#' dyadj_contrast(fit, periods = list(late = 3:4, early = 1:2))
#' dyadj_contrast(fit, periods = 4, by = list(~ x1 > 4, ~ x2 > 4))
#' dyadj_contrast(fit, along = ~x1)
#' dyadj_contrast(aggregate(fit, "cumulative"), scale = "lift")
#' @export
dyadj_contrast <- function(fit, arms = NULL, periods = NULL, scale = "difference", by = NULL,
                           outcome = NULL, per = NULL, taken = NULL, ..., data = NULL,
                           along = NULL) {
  check_no_dots(substitute(...()))
  fit <- check_result(fit, "mean")
  column_arguments(c("by", "outcome", "per", "taken", "along"))
  if (is.list(by)) {
    return(subgroups_in_turn(fit, by, function(by) {
      dyadj_contrast(fit, arms, periods, scale, by, outcome, per, taken, data = data, along = along)
    }))
  }
  check_choice(scale, c(names(contrast_scales), "hazard"))
  warn_if_margin_lapses(fit)
  outcome <- choose_outcomes(fit, outcome, per %||% taken, if (is.null(per)) "taken" else "per")
  means <- estimates_of(fit, "mean")
  asked <- list(
    arms = arm_weights(arms, unique(means$labels$arm), scale), scale = scale, outcome = outcome,
    per = per, taken = taken
  )
  check_asked(asked, fit, by, along)
  if (scale == "hazard") {
    return(hazard_result(fit, c(asked, list(periods = periods)), by, data))
  }
  asked$log_factor <- if (is.null(per)) ratio_log_factors(fit, outcome, scale)
  # Subgroups may take long, so a fault in `periods` is found first.
  weights <- period_weights(periods, means$times, scale)$weights
  check_taken(asked, is_change = any(weights < 0))
  if (!is.null(by)) {
    times <- vec_slice(means$times, which(colSums(weights != 0) > 0))
    arms <- unique(means$labels$arm)[colSums(asked$arms != 0) > 0]
    fit <- subgroup_result(fit, by, c(outcome, per, taken), times, arms, data)
  }
  if (!is.null(along)) {
    fit <- slope_result(fit, along, outcome, asked$arms, data)
  }
  with_planning(fit, contrast_result, asked, periods)
}

check_asked <- function(asked, fit, by, along) {
  if (!is.null(along) && (asked$scale != "difference" || !is.null(c(by, asked$per, asked$taken)))) {
    abort("argument", "`along` takes no `scale`, `by`, `per` or `taken`.", i = "Leave those out.")
  }
  is_share <- !is.null(asked$per) || all(outcome_fact(fit, asked$outcome, "is_share"))
  if (asked$scale == "odds_ratio" && !is_share) {
    abort(
      "argument", "An odds ratio needs an outcome between 0 and 1.",
      i = "Try another `scale` or `outcome`. For counts of successes, give the ratio with `per` the
           failures."
    )
  }
}

# A ratio of mean logarithms would depend on the units, so that of geometric means takes its place.
ratio_log_factors <- function(fit, outcome, scale) {
  if (!scale %in% c("ratio", "lift")) {
    return(NULL)
  }
  factors <- outcome_fact(fit, outcome, "log_factor") %||% rep(NA, length(outcome))
  is_share <- outcome_fact(fit, outcome, "is_share")
  for (name in outcome[is.na(factors) & !is_share & grepl(log_names, outcome)]) {
    warn(
      "scale", "If `{name}` is a logarithm, this {scale} depends on its units.",
      i = "Write the outcome as `log(y)` in the formula, for the ratio of geometric means."
    )
  }
  factors
}

check_taken <- function(asked, is_change) {
  if (is.null(asked$taken)) {
    return(invisible())
  }
  if (asked$scale != "difference" || !is.null(asked$per) || is_change) {
    abort(
      "argument", "`taken` gives a difference in means, within a period or a set of them.",
      i = "Leave out `scale`, `per` and any second set of `periods`."
    )
  }
  if (nrow(asked$arms) > 1 || !identical(sort(asked$arms[asked$arms != 0]), c(-1, 1))) {
    abort(
      "argument", "`taken` compares one pair of arms.",
      i = "Choose them with `arms`, as in `arms = c(\"new\", \"control\")`."
    )
  }
}

contrast_scales <- c(
  difference = "Effect on", ratio = "Ratio of mean", lift = "Percent lift in",
  odds_ratio = "Odds ratio of"
)

# `x` has the arms' means, and `asked` the checked arguments of dyadj_contrast(). Ratios by period
# keep both as their `basis`, since those of totals must be made afresh.
contrast_result <- function(x, asked, periods = NULL) {
  if (length(asked$log_factor) > 0 && Inf %in% outcome_fact(x, asked$outcome, "log_factor")) {
    abort(
      "argument", "A sum of logarithms has no ratio or lift.",
      i = "Take the mean over the periods, for a ratio of geometric means."
    )
  }
  means <- means_of(x, "mean")
  is_by_period <- !is.list(periods) && is.null(names(periods))
  periods <- period_weights(periods, means$times, asked$scale)
  outcome <- contrast_outcome(x, asked)
  found <- list(effect = contrast_means(means, asked, periods, outcome))
  if (!is.null(asked$per)) {
    paths <- unique(means$labels$arm)
    each <- structure(diag(length(paths)), dimnames = list(paths, NULL))
    own <- replace(asked, c("arms", "scale"), list(each, "difference"))
    found$mean <- contrast_means(means, own, periods, outcome, "arm")
  }
  warn_if_flagged(found$effect, asked$taken)
  quantity <- contrast_quantity(x, asked, any(periods$weights < 0))
  result <- new_result(x, found, quantity, outcome = outcome)
  if (!is.null(asked$taken)) {
    of_taken <- list(arms = asked$arms, scale = "difference", outcome = asked$taken)
    take_up <- contrast_means(means, of_taken, periods, list(name = asked$taken))
    result$take_up <- estimate_table(take_up, new_rule(x))
  }
  result$basis <- if (asks_for_ratio(asked) && is_by_period) {
    alone <- new_result(x, x$estimates["mean"], list(mean = quantity_of(x, "mean")))
    list(means = alone, asked = asked, periods = periods$labels)
  }
  result
}

contrast_quantity <- function(x, asked, is_change) {
  subject <- paste(c(outcome_label(asked$outcome), asked$per), collapse = " per ")
  subject <- subject_of(x, subject)
  is_plain <- is.null(x$subject)
  scale <- if (is_plain) contrast_scales else sub(" mean$", "", contrast_scales)
  scale_note <- if (any(asked$log_factor > 0, na.rm = TRUE)) {
    if (is_plain) ", taken back to geometric means" else ", taken back from logarithms"
  }
  between <- if (asked$scale == "odds_ratio") "ratio" else "difference"
  list(
    effect = paste0(
      if (is.null(x$estimates$mean$labels$moderator)) {
        scale[[asked$scale]]
      } else {
        "Slope of the effect on"
      },
      " ", subject, scale_note,
      if (!is.null(asked$taken)) paste(" of", subject_of(x, asked$taken), "among compliers"),
      if (is_change && asked$scale != "difference") paste(",", between, "between periods")
    ),
    mean = paste("Mean of", subject)
  )
}

contrast_outcome <- function(x, asked) {
  is_signed <- outcome_fact(x, asked$outcome, "is_signed") |
    any(outcome_fact(x, asked$per, "is_signed"))
  is_share <- outcome_fact(x, asked$outcome, "is_share") & is.null(c(asked$per, asked$taken))
  names <- if (is.null(asked$per)) asked$outcome else paste(asked$outcome, "per", asked$per)
  outcome <- list(name = names, is_share = is_share, is_signed = is_signed)
  if (is.null(c(asked$per, asked$taken))) {
    outcome[c("is_recoded", "low", "range")] <- coding_of(x, asked$outcome)
  }
  outcome$is_geometric <- if (length(asked$log_factor) > 0) !is.na(asked$log_factor)
  others <- setdiff(x$outcome$name, c(asked$outcome, asked$per, asked$taken))
  outcome$cap <- x$outcome$cap[!names(x$outcome$cap) %in% others]
  replace(outcome, "lowered", list(x$outcome$lowered))
}
