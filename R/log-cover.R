# The time that a log covers, which decides the periods that are whole.

# A cover has the first day or time that the log `lacks`, and whether its last day `is_partial`. It
# also `lacks_until` some day or time before its beginning.
find_cover <- function(when, start, begin, end, most = 2e5) {
  count <- length(when)
  is_count <- is.numeric(when) && all(when == round(when))
  # Some of the events, with the first and the last, are enough.
  some <- round(seq(1, count, length.out = min(count, most)))
  when <- vec_slice(when, union(some, c(which.min(when), which.max(when))))
  at <- calendar_days(when)
  is_stray <- stray_events(when, at, min(start), is.null(end))
  when <- vec_slice(when, which(!is_stray))
  at <- at[!is_stray]
  times <- sort(unique(at))
  warn_if_outage(when, at, times)
  step <- if (is.numeric(when) && !is_count) 1e-6 * diff(range(at)) else 1
  given <- function(time, name) {
    if (length(time) != 1 || is.na(time)) {
      reject_argument(name, time, "one time")
    }
    calendar_days(like_moments(time, when, name), when)
  }
  cover <- if (is.null(end)) {
    guess_end(when, at, count, is_daily = step == 1)
  } else {
    is_date <- is_count | (!inherits(end, "POSIXt") & !grepl(":", end))
    list(lacks = given(end, "end") + (is_date && step == 1))
  }
  # A quiet spell as long as any within the log, or as five events take, may precede the first.
  quiet <- max(diff(times) - step, floor(5 * diff(range(at)) / count / step) * step)
  first <- if (is.null(begin)) min(at) - quiet else given(begin, "begin")
  c(cover, list(lacks_until = first - step, first = if (is.null(begin)) min(when)))
}

guess_end <- function(when, at, count, is_daily) {
  last <- max(at)
  if (!is_daily) {
    return(list(lacks = last + min(10 / count, 0.01) * (last - min(at))))
  }
  is_partial <- inherits(when, "POSIXct") && stops_early(when, which(at > last - 15), at)
  list(lacks = last + !is_partial, is_partial = is_partial, last = max(when))
}

# A few events long before or after the rest, as from a wrong clock, would make zeros of all the
# time between. They are among the outer `share`, and beyond a gap far wider than any within.
stray_events <- function(when, at, first_start, warns, share = 0.002) {
  usual <- stats::quantile(at, c(share, 1 - share), type = 1, names = FALSE)
  times <- sort(unique(at))
  gaps <- diff(times)
  inner <- gaps[times[-1] > usual[1] & times[-1] <= usual[2]]
  is_wide <- gaps > max(4 * inner, 0.05 * diff(usual), if (length(inner) == 0) Inf)
  is_late <- at >= min(times[-1][is_wide & times[-1] > usual[2]], Inf)
  begins <- max(times[-1][is_wide & times[-1] <= usual[1]], -Inf)
  if (warns && any(is_late)) {
    inform(
      "end", "A few events come long after the rest, and are left out.",
      x = "The last is at {time_labels(max(when))}, and the log is taken to end at
           {time_labels(max(when[!is_late]))}.",
      i = "Give `end`, the time at which the log was taken."
    )
  }
  is_late | at < min(begins, first_start)
}

# Weekends and other regular pauses recur, so only a lone long one is suspect.
warn_if_outage <- function(when, at, times) {
  gaps <- diff(times)
  k <- which.max(gaps)
  if (length(gaps) >= 10 && gaps[k] > 4 * max(gaps[-k]) && length(at) > 10 * length(times)) {
    edges <- time_labels(vec_slice(when, match(times[k + 0:1], at))) # nolint: object_usage.
    warn(
      "outage", "The log has no event between {edges[1]} and {edges[2]}.",
      i = "That time counts as zeros. If it was not recorded, set those periods to NA."
    )
  }
}

# `periods` are those of the rows that the log does not cover from their beginning.
report_uncovered <- function(periods, cover) {
  if (length(periods) > 0 && !is.null(cover$first)) {
    inform(
      "begin", "The log begins at {time_labels(cover$first)}, so {length(periods)} earlier row{?s}
                of the panel {?is/are} NA, up to period {max(periods)}.",
      i = "If it covers earlier times, and nothing happened then, give `begin`."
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
