# An event that lasts, such as churn or a recurrence, is an outcome of 0 and 1 that never returns
# from one of them. A unit that has had it needs no later visit.

# A draft whose `outcome` has any `lasting` value, and whose units show it once they have had it.
with_lasting_event <- function(panel, recipe) {
  lasting <- decide(recipe, "lasting", {
    if (panel$missing == "mar" && length(panel$stretches) == 1) lasting_value(panel)
  })
  if (is.null(lasting)) {
    return(panel)
  }
  panel$outcome$lasting <- lasting
  for (period in seq_len(ncol(panel$y))[-1]) {
    # The values that were carried forward are right already.
    units <- which(has_had_event(panel, period) & !panel$seen[, period] & panel$is_due[, period])
    panel$seen[units, period] <- panel$active[units, period] <- TRUE
    panel$absent <- panel$absent - length(units)
  }
  replace(panel, "last_active", list(last_true(panel$active)))
}

# The value that units move to and never from, or NULL.
lasting_value <- function(panel) {
  periods <- ncol(panel$y)
  if (periods == 1 || !is_binary(panel)) {
    return(NULL)
  }
  shown <- carry_forward(replace(panel$y, !panel$seen, NA))
  before <- shown[, -periods, drop = FALSE]
  moved_to <- unique(shown[, -1][which(shown[, -1] != before)])
  had_it <- sum(before[, periods - 1] %in% moved_to)
  if (length(moved_to) == 1 && had_it >= min_lasting_events) moved_to
}

# By unit: whether it had a lasting event before a period.
has_had_event <- function(panel, period) {
  lasting <- panel$outcome$lasting
  if (is.null(lasting) || period == 1) {
    return(logical(nrow(panel$y)))
  }
  panel$seen[, period - 1] & panel$y[, period - 1] == lasting
}

# By unit: whether a lasting or a composite event has already fixed its outcome in a period.
has_fixed_outcome <- function(panel, period) {
  has_had_event(panel, period) | has_left_living(panel, period)
}
