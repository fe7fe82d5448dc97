# Where a log ends, which decides the periods that are whole.

# A cover has the first day or time that the log `lacks`, and whether its last day `is_partial`.
given_cover <- function(end, when) {
  if (length(end) != 1 || is.na(end)) {
    reject_argument("end", end, "one time")
  }
  is_date <- inherits(end, "Date") || (is_string(end) && !grepl(":", end))
  is_count <- is.numeric(when) && all(when == round(when))
  list(lacks = calendar_days(like_moments(end, when, "end"), when) + (is_date || is_count))
}

# Some of the events, with the last, are enough.
guess_cover <- function(when, most = 2e5) {
  count <- length(when)
  some <- round(seq(1, count, length.out = min(count, most)))
  when <- take_values(when, union(some, which.max(when)))
  at <- calendar_days(when)
  last <- max(at)
  warn_if_stray_end(when, at, last)
  if (is.numeric(when) && any(at != round(at))) {
    return(list(lacks = last + min(10 / count, 0.01) * (last - min(at))))
  }
  is_partial <- inherits(when, "POSIXct") && stops_early(when, which(at > last - 15), at)
  list(lacks = last + !is_partial, is_partial = is_partial, last = max(when))
}

# A few events long after the rest, as from a wrong clock, would make zeros of all the time between.
# So the log's last `share` of events should not take far more than its share of the time.
warn_if_stray_end <- function(when, at, last, share = 0.002) {
  usual <- stats::quantile(at, c(share, 1 - share), type = 1, names = FALSE)
  gaps <- diff(sort(unique(at[at >= usual[1] & at <= usual[2]])))
  if (length(gaps) > 0 && last - usual[2] > max(4 * max(gaps), 0.05 * diff(usual))) {
    warn(
      "end", "A few events come long after the rest, and the time between counts as zeros.",
      x = "The last is at {time_labels(max(when))}, and nearly all are by
           {time_labels(max(when[at <= usual[2]]))}.",
      i = "Give `end`, the time at which the log was taken."
    )
  }
}

# Whether the last day's events end sooner on the clock than the earlier days' could by chance.
stops_early <- function(when, rows, at) {
  latest <- vapply(split(on_scale(when)[rows], as.integer(at[rows])), max, 0)
  clock <- as.POSIXlt(with_attributes_of(latest, when))
  idle <- 24 - clock$hour - clock$min / 60 - clock$sec / 3600
  earlier <- utils::head(idle, -1)
  usual <- if (length(earlier) > 0) max(earlier) else 0
  # A few days say little of the spread, so the time between events stands in.
  spread <- max(usual - min(earlier, usual), 5 * 24 * length(latest) / length(rows), 0.1)
  idle[length(idle)] > usual + min(spread, 6)
}
