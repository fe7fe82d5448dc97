# The delta method. A term is a `value`, and its `gradient` in some means.

scaled_term <- function(term, factor) {
  list(value = factor * term$value, gradient = factor * term$gradient)
}

# Terms of weight zero are left out, since they may be NA.
sum_terms <- function(terms, weights) {
  terms <- Map(scaled_term, terms[weights != 0], weights[weights != 0])
  add <- function(part) Reduce(`+`, pluck(terms, part))
  list(value = add("value"), gradient = add("gradient"))
}

divide_terms <- function(top, bottom) {
  size <- if (isTRUE(bottom$value == 0)) NA else bottom$value
  value <- top$value / size
  list(value = value, gradient = (top$gradient - value * bottom$gradient) / size)
}

log_odds_term <- function(term) {
  share <- if (isTRUE(term$value > 0 && term$value < 1)) term$value else NA
  list(value = stats::qlogis(share), gradient = term$gradient / (share * (1 - share)))
}

min_denominator_errors <- 4

# Compares two terms on a scale; for odds the value is a log. Adds whether it `is_weak`, and how to
# make its intervals: `is_log`, or else Fieller's `lean` and `spread`. Both kinds give the same test
# whichever arm is the denominator. If one arm has no events, it describes the `other`.
# covariance(a, b) takes two gradients.
ratio_term <- function(top, bottom, scale, is_signed, covariance) {
  levels <- c(top$value, bottom$value)
  errors <- sqrt(vapply(list(top, bottom), function(x) covariance(x$gradient, x$gradient), 0))
  is_log <- scale == "odds_ratio" || (!is_signed && isTRUE(all(levels > 0)))
  other <- if (!is_signed && isTRUE(min(levels) == 0 && max(levels) > 0)) which.max(levels)
  # The log scale copes with a small mean, so only a very weak one is flagged.
  room <- if (is_log) 2 * levels else c(Inf, levels[2])
  if (scale == "odds_ratio") {
    room <- 2 * pmin(levels, 1 - levels)
    term <- sum_terms(lapply(list(top, bottom), log_odds_term), c(1, -1))
    term <- if (isTRUE(other == 2)) list(value = -Inf, gradient = 0 * top$gradient) else term
  } else {
    # A lift is relative to the size of the denominator, so that it keeps the effect's sign.
    factor <- if (scale == "lift") 100 * sign(bottom$value) else 1
    term <- scaled_term(divide_terms(top, bottom), factor)
    term$value <- term$value - factor * (scale == "lift")
  }
  relative <- if (is_log) 0 * bottom$gradient else bottom$gradient / bottom$value
  c(term, list(
    is_weak = !anyNA(levels) && isTRUE(any(room <= min_denominator_errors * errors, errors == 0)),
    is_log = is_log, other = c(side = 2 * other - 3, level = levels[other], error = errors[other]),
    lean = covariance(term$gradient, relative), spread = covariance(relative, relative)
  ))
}

# The same from a difference of mean natural logarithms.
geometric_term <- function(difference, scale) {
  size <- exp(difference$value) * if (scale == "lift") 100 else 1
  list(
    value = size - 100 * (scale == "lift"), gradient = size * difference$gradient,
    is_weak = FALSE, is_log = TRUE, lean = 0, spread = 0
  )
}

# Tells some means how to make the intervals of their ratios. `terms` is by row.
with_ratio_intervals <- function(means, terms, scale, is_change) {
  part <- function(name) vapply(terms, function(term) term[[name]] + 0, 0)
  means["null"] <- list(if (scale == "odds_ratio" || (scale == "ratio" && !is_change)) 1)
  means$is_log <- part("is_log") > 0
  means$origin <- if (scale == "lift") -100 else 0
  if (any(part("spread") > 0, na.rm = TRUE)) {
    means$fieller <- list(lean = part("lean"), spread = part("spread"))
  }
  events <- vapply(seq_along(terms), function(k) {
    expected_events(terms[[k]]$other, means$arms[k, ], means$sizes[k, ], scale)
  }, 0)
  replace(means, "events", list(if (!all(is.na(events))) events))
}

# How many events an arm with none would expect at the `other` arm's rate, or NA. It is negative if
# that arm is the denominator. The score test of a ratio r is then the root of r times as many.
expected_events <- function(other, arms, sizes, scale) {
  if (length(other) == 0 || is.null(sizes)) {
    return(NA_real_)
  }
  size <- sum(sizes[arms * other[["side"]] < 0])
  events <- 1 / ((other[["error"]] / other[["level"]])^2 + 1 / size)
  for_odds <- if (scale == "odds_ratio") max(1 - other[["level"]], 1 / size) else 1
  other[["side"]] * events / for_odds * sum(sizes[arms * other[["side"]] > 0]) / size
}

# The limits of such ratios, at `critical` values that are negative for a lower one.
eventless_limits <- function(set, critical) {
  side <- sign(set$events)
  ratio <- (pmax(side * critical, 0)^2 / abs(set$events))^side
  set$origin + ratio * if (set$origin == 0) 1 else 100
}

eventless_statistic <- function(set) {
  side <- sign(set$events)
  ratio <- ((set$null %||% 0) - set$origin) / if (set$origin == 0) 1 else 100
  -side * sqrt(abs(set$events) * pmax(ratio, 0)^side)
}

# The maps `to` and `from` the scale on which no effect is zero. It is the log scale if the `rows`
# have their intervals there. `slope` is that of `from`, as a function of the estimate.
null_scale <- function(means, rows) {
  origin <- means$origin %||% 0
  null <- means$null %||% 0
  if (length(means$is_log) > 0 && all(means$is_log[rows])) {
    list(
      to = function(x) log((x - origin) / (null - origin)),
      from = function(x) origin + (null - origin) * exp(x), slope = function(x) x - origin
    )
  } else {
    list(to = function(x) x - null, from = function(x) x + null, slope = function(x) 1 + 0 * x)
  }
}

periods_of <- function(means, rows) {
  labels <- means$labels[!names(means$labels) %in% c("contrast", "outcome")]
  labels$time <- time_labels(labels$time)
  first_few(unique(series_names(labels, from = 1)[rows]), 3)
}

warn_if_flagged <- function(means, taken) {
  is_undefined <- means$flagged & is.na(means$estimate)
  if (any(is_undefined)) {
    warn(
      "denominator", "{sum(is_undefined)} ratio{?s} {?is/are} NA, at
                      {periods_of(means, is_undefined)}.",
      x = if (is.null(taken)) {
        "A mean in a denominator is zero, or a share behind some odds is 0 or 1."
      } else {
        "The arms do not differ in `{taken}` there."
      },
      i = "Report the difference. For rare events, pool the periods: `periods = list(all = ...)`."
    )
  }
  flagged <- means$flagged & !is_undefined
  if (any(flagged)) {
    warn(
      "denominator", "{sum(flagged)} ratio{?s} {?has/have} a mean that is negative or near
                      zero, or an arm that does not vary, at {periods_of(means, flagged)}.",
      i = "Such a ratio is unstable or hard to read. Report the difference."
    )
  }
}
