# From a set of estimates to its limits and p-values. A rule says which are wanted:
#
#   level, alternative, null, method   as in tidy(); `null` is NULL for the set's own
#   is_band    whether all estimates are covered at once
#   planned    for a confidence sequence, or NULL
#   looks, spending   for group-sequential bounds
#   key        for any draws
#   result     for a randomization test: the result that the set is from
new_rule <- function(x, level = x$level, simultaneous = FALSE, alternative = "two.sided",
                     null = NULL, method = "wald", planned = NULL, looks = NULL,
                     spending = "obrien-fleming") {
  check_choice(method, c(fixed_methods, "sequential"))
  if (method == "sequential" && is.null(planned) == is.null(looks)) {
    abort(
      "argument", "`method = \"sequential\"` needs `planned` or `looks`, but not both.",
      i = "For a few looks, `looks` has the information fractions so far, ending with today's.",
      i = "To look at any time, `planned` is the number of units that you expect in the end."
    )
  }
  if (method %in% c("sequential", "randomization")) {
    check_not_curve(x, if (method == "sequential") "Looking early" else "A randomization test")
  }
  if (method != "sequential" && !is.null(c(planned, looks))) {
    abort("argument", "`planned` and `looks` are for `method = \"sequential\"`.", i = "Add that.")
  }
  list(
    level = check_proportion(level), is_band = check_flag(simultaneous), null = null, key = x$key,
    alternative = check_choice(alternative, names(interval_sides)), method = method,
    planned = if (!is.null(planned)) check_number(planned, min = 1),
    looks = check_looks(looks), spending = check_choice(spending, names(spending_functions)),
    result = if (method == "randomization") x
  )
}

fixed_methods <- c("wald", "t", "bootstrap", "randomization")

# The lower and the upper limit, in critical values.
interval_sides <- list(two.sided = c(-1, 1), less = c(-Inf, 1), greater = c(-1, Inf))

tails_of <- function(rule) {
  if (rule$alternative == "two.sided") 2 else 1
}

# Larger values speak more for the alternative.
evidence_in <- function(z, rule) {
  switch(rule$alternative, two.sided = abs(z), less = -z, greater = z)
}

with_null <- function(set, null) {
  if (is.null(null)) {
    return(set)
  }
  rows <- length(set$estimate)
  null <- match_by_name(null, set$labels, "null")
  if (!are_numbers(null, c(1, rows))) {
    reject_argument("null", null, paste("one number, or", rows))
  }
  if (any(set$is_log & null <= (set$origin %||% 0))) {
    reject_argument("null", null, paste("above", set$origin %||% 0, "on this scale"))
  }
  replace(set, "null", list(null))
}

# A law has the `critical` values on the normal scale, and p_value(z). `together` are the rows that
# a band covers, and `errors` any bootstrap draws of them.
law_of <- function(set, rule, together, errors) {
  tails <- tails_of(rule)
  pointwise <- stats::qnorm((1 - rule$level) / tails, lower.tail = FALSE)
  alone <- function(z) tails * stats::pnorm(-z)
  together <- varying_rows(set, together)
  if (rule$method == "sequential") {
    count <- max(rule$is_band * length(together), 1)
    law <- if (is.null(rule$looks)) sequential_law(set$observed, rule, count)
    return(c(law %||% looks_law(rule, count), count = count))
  }
  if (!rule$is_band || length(together) < 2) {
    return(list(critical = pointwise, p_value = alone))
  }
  if (rule$method != "bootstrap") {
    return(multivariate_t_law(covariance_of(set, together), set$df, tails, rule$level))
  }
  largest <- rep(-Inf, ncol(errors))
  for (i in together) {
    largest <- pmax(largest, evidence_in(errors[i, ], rule) / set$std_error[i])
  }
  # A band is never narrower than the pointwise intervals, whatever the draws' noise.
  list(
    critical = max(stats::quantile(largest, rule$level, type = 1), pointwise),
    p_value = function(z) {
      multivariate_t_law(covariance_of(set, together), set$df, tails, rule$level)$p_value(z)
    }
  )
}

# The normal mixture of Waudby-Smith et al. (2021), tuned to be narrowest at the planned size.
# `count` estimates share the error rate equally.
sequential_law <- function(units, rule, count) {
  tails <- tails_of(rule)
  alpha <- (1 - rule$level) / count
  # The tuning ignores the level, so that a p-value and the intervals of all levels agree.
  r <- pmax(units, 1) / rule$planned * sequential_tuning
  odds <- if (tails == 2) sqrt(1 + r) / alpha else 1 + sqrt(1 + r) / (2 * alpha)
  list(critical = sqrt(2 * (1 + 1 / r) * log(odds)), p_value = function(z) {
    ratio <- exp(pmax(z, 0)^2 * r / (2 * (1 + r)))
    pmin(count * sqrt(1 + r) / if (tails == 2) ratio else 2 * (ratio - 1), 1)
  })
}

# The `limits` and the `p_value` of each estimate; see law_of() for the last two arguments.
infer <- function(set, rule, together = seq_along(set$estimate),
                  errors = bootstrap_errors(set, rule$key)) {
  if (rule$method == "randomization") {
    return(randomization_inference(set, rule, together))
  }
  if (rule$method == "t") {
    set[c("skew", "sides")] <- list(NULL)
  }
  evidence <- evidence_in(test_statistic(set), rule)
  z <- sign(evidence) * -stats::qnorm(stats::pt(-abs(evidence), set$df, log.p = TRUE), log.p = TRUE)
  law <- law_of(set, rule, together, errors)
  critical <- if (rule$method == "bootstrap" && !rule$is_band) {
    bootstrap_critical(set, errors, rule)
  } else {
    rep_len(law$critical, length(set$df)) %o% interval_sides[[rule$alternative]]
  }
  limits <- limits_at(set, same_tail(critical, set$df))
  if (rule$is_band && !is.null(set$by_period)) {
    # Smoothing can hide a pulse, so a curve's band holds each period's own interval too.
    own <- infer(set$by_period, replace(rule, c("is_band", "method"), list(FALSE, "wald")))$limits
    limits <- cbind(pmin(limits[, 1], own[, 1]), pmax(limits[, 2], own[, 2]))
  }
  look <- if (!is.null(rule$looks)) look_columns(z, law$critical, set, rule, law$count)
  list(limits = limits, p_value = law$p_value(z), look = look)
}

estimate_table <- function(set, rule) {
  set <- with_null(set, rule$null)
  found <- infer(set, rule)
  table <- cbind(set$labels, data.frame(
    estimate = set$estimate, std.error = set$std_error, statistic = wald_statistic(set),
    p.value = found$p_value, conf.low = found$limits[, 1], conf.high = found$limits[, 2]
  ))
  table$flagged <- set$flagged
  table[names(found$look)] <- found$look
  table
}
