# From critical values to an estimate's limits, and from a null value to the statistic that agrees.

# The limits at some `critical` values, which are negative for a lower one: a column for each.
limits_at <- function(set, critical) {
  skew <- working_skew(set)
  limits <- wald_limits(set, skewed_critical(critical, skew))
  shares <- share_rows(set)
  for (side in seq_len(if (length(shares) > 0) ncol(limits) else 0)) {
    moved <- skewed_score(critical[, side], skew)[shares]
    limits[shares, side] <- share_limits(set$sides[shares, , drop = FALSE], moved)
  }
  eventless <- which(!is.na(set$events))
  if (length(eventless) > 0) {
    limits[eventless, ] <- eventless_limits(set, critical)[eventless, ]
  }
  limits
}

# The estimates moved by a number of standard errors, on the scale of their intervals.
wald_limits <- function(set, critical) {
  shift <- critical * set$std_error
  if (!is.null(set$fieller)) {
    room <- 1 - critical^2 * set$fieller$spread
    lean <- critical * set$fieller$lean
    shift <- critical * (sqrt(pmax(lean^2 + room * set$std_error^2, 0)) - lean) / room
    # The denominator could be zero, and then the ratio anything.
    is_open <- which(room <= 0 | is.infinite(critical))
    shift[is_open] <- (Inf * critical)[is_open]
  }
  shift[which(set$std_error == 0), ] <- 0
  limits <- set$estimate + shift
  origin <- set$origin %||% 0
  size <- set$estimate - origin
  logs <- which(set$is_log %||% FALSE)
  limits[logs, ] <- (origin + size * exp(shift / size))[logs, ]
  limits
}

share_rows <- function(set) {
  which(!is.na(set$sides[, 1]))
}

# By estimate: the statistic that agrees with its limits.
test_statistic <- function(set) {
  skew <- working_skew(set)
  statistic <- skewed_statistic(wald_statistic(set), skew)
  shares <- share_rows(set)
  if (length(shares) > 0) {
    null <- rep_len(set$null %||% 0, length(statistic))[shares]
    score <- share_statistic(set$sides[shares, , drop = FALSE], null)
    statistic[shares] <- skewed_score(score, skew[shares, , drop = FALSE], -1)
  }
  eventless <- which(!is.na(set$events))
  replace(statistic, eventless, if (length(eventless) > 0) eventless_statistic(set)[eventless])
}

wald_statistic <- function(set) {
  is_tested <- set$std_error > 0 & !isTRUE(set$is_smoothed)
  statistic <- as.double(ifelse(is_tested, distance_from_null(set) / set$std_error, NA))
  if (all(set$null == 1)) set[["score"]] %||% statistic else statistic
}

# How far each estimate is from the null value, on the scale of its standard error.
distance_from_null <- function(set) {
  null <- rep_len(set$null %||% 0, length(set$estimate))
  distance <- set$estimate - null
  if (!is.null(set$fieller)) {
    at_null <- set$std_error^2 + 2 * distance * set$fieller$lean + distance^2 * set$fieller$spread
    distance <- distance * set$std_error / sqrt(pmax(at_null, .Machine$double.xmin))
  }
  origin <- set$origin %||% 0
  logs <- which(set$is_log %||% FALSE)
  size <- set$estimate[logs] - origin
  replace(distance, logs, size * log(size / (null[logs] - origin)))
}
