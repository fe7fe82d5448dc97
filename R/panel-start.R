# A clock gives each period's `time` and each unit's `start` on one scale. If it has a `step`, time
# since the start that is within `slack` steps of a whole number counts as that number.
#
# The scale is the position in the calendar, unless elapsed time lines up the units in fewer
# periods. It does when each is seen daily, weekly or monthly from its own first day.
start_clock <- function(start, panel, period, recipe) {
  times <- panel$times
  units <- nrow(panel$ids)
  if (is.null(start)) {
    return(list(time = seq_along(times), start = rep(1, units)))
  }
  if (is.null(panel$keys$time)) {
    abort("start", "`start` needs a column of periods.", i = "Name it with `time`.")
  }
  if (is_column(start, panel$data)) {
    start <- unit_values(start, "start", panel)
  } else if (length(start) != 1 || !is.atomic(start)) {
    reject_argument("start", start, "one period, or the name of a column")
  }
  if (recipe$mode != "replay" && is_text(times)) {
    check_clock_known(read_dates(times), start, panel$keys$time)
  }
  clocks <- lapply(possible_clocks(plain_column(start), times, recipe), function(clock) {
    replace(clock, "start", list(rep_len(clock$start, units)))
  })
  clocks[[decide(recipe, "clock", {
    is_shared <- all(start == start[1])
    counts <- vapply(if (is_shared) clocks[1] else clocks, count_offsets, 0, period, panel$unit)
    names(which.min(counts))
  })]]
}

possible_clocks <- function(start, times, recipe) {
  when <- measured_times(times)
  moment <- if (!is.null(when)) as_moment(start, when, times)
  if (is.null(when) && is_text(times)) {
    position <- match(as.character(start), times)
  } else if (are_numbers(moment)) {
    position <- findInterval(moment - rounding_slack(on_scale(when)), on_scale(when)) + 1
  } else {
    position <- NA
  }
  if (length(position) == 0 || anyNA(position)) {
    abort(
      "start", "`start` must be a period, or the name of a column of periods.",
      i = "The periods are {first_few(time_labels(times))}, of class {class(times)[1]}."
    )
  }
  counted <- list(time = seq_along(times), start = position)
  if (is.null(when)) {
    return(list(counted = counted))
  }
  if (length(start) == 1 && recipe$mode != "replay") {
    warn_if_start_is_outside(start, moment, when)
  }
  elapsed <- list(time = on_scale(when), start = moment)
  day <- day_length(when)
  c(list(counted = counted, elapsed = elapsed), if (!is.na(day)) {
    list(
      days = c(elapsed, step = day, slack = 1.01 / 24),
      months = c(elapsed, step = day * days_in_month, slack = 3.5 / days_in_month)
    )
  })
}

# `start` on the scale of `when`, which measures the `times`; or NULL if it is of another kind.
as_moment <- function(start, when, times) {
  kind <- function(x) sub("year(mon|qtr)", "numbers", column_kind(x))
  if (inherits(when, "POSIXct") && zone_of(start) == "UTC") {
    start <- as_calendar_days(start)
  }
  if (kind(start) == kind(when)) {
    return(on_scale(if (kind(start) == "difftime") `units<-`(start, units(when)) else start))
  }
  distinct <- unique(as.character(start))
  moments <- if (is.object(when)) date_moments(distinct, when)
  if (is.null(moments) && is_text(times)) {
    moments <- on_scale(when)[match(distinct, times)]
  }
  moments[match(as.character(start), distinct)]
}

# Text with no zone is on the clock of the periods' own. Among dates, it has the date that it shows.
date_moments <- function(text, when) {
  dates <- read_dates(text)
  if (is.null(dates) || inherits(when, "difftime")) {
    return(NULL)
  }
  offsets <- attr(dates, "offsets") %||% NA
  shown <- .POSIXct(as.numeric(as.POSIXct(dates)) + replace(offsets, is.na(offsets), 0), "UTC")
  if (inherits(when, "Date")) {
    on_scale(as.Date(shown))
  } else if (inherits(when, "POSIXct")) {
    on_scale(if (anyNA(offsets)) as.POSIXct(format(shown, "%F %T"), zone_of(when)) else dates)
  } else {
    1900 + as.POSIXlt(shown)$year + as.POSIXlt(shown)$mon / 12
  }
}

zone_of <- function(times) {
  c(attr(times, "tzone"), "")[1]
}

# Times in text that name no zone could be on UTC's clock, or on that of a `start` that has one.
check_clock_known <- function(when, start, name) {
  is_open <- anyNA(attr(when, "offsets")) && inherits(as_calendar_days(start), "POSIXct")
  if (is_open && any(format(utils::head(start, 1000), "%z") != "+0000", na.rm = TRUE)) {
    abort(
      "start", "`{name}` holds times with no zone, while `start` has one.",
      i = "Say which clock they are on, as in `as.POSIXct({name}, tz = {quoted(zone_of(start))})`."
    )
  }
}

# Treatment may well begin a little before the first period.
warn_if_start_is_outside <- function(start, moment, when) {
  at <- on_scale(when)
  is_far <- at[1] - moment > max(diff(range(at)), 1) * 3
  if (length(at) > 1 && is_far) {
    warn(
      "start", "`start` is {time_labels(start)}, long before the first period, so there is no
                baseline.",
      i = "Give the first treated period itself, and not its position. The periods are
           {first_few(time_labels(when))}."
    )
  }
}

# By row: the time since its unit's start, as its `index` among the distinct `values`.
clock_offsets <- function(clock, period, unit) {
  if (all(clock$start == clock$start[1])) {
    distinct <- replace(clock$time - clock$start[1], tabulate(period, length(clock$time)) == 0, NA)
    index <- period
  } else {
    raw <- clock$time[period] - clock$start[unit]
    distinct <- unique(raw)
    index <- match(raw, distinct)
  }
  values <- distinct / (clock$step %||% 1)
  if (!is.null(clock$step)) {
    values <- ifelse(abs(values - round(values)) <= clock$slack, round(values), values)
  }
  list(values = round(values, 8), index = index)
}

# Inf if rounding to steps would put two of a unit's rows in one period.
count_offsets <- function(clock, period, unit) {
  offsets <- clock_offsets(clock, period, unit)
  column <- match(offsets$values, sort(unique(offsets$values)))
  count <- max(column, na.rm = TRUE)
  if (is.null(clock$step)) {
    return(count)
  }
  merges <- count < sum(!is.na(column)) &&
    anyDuplicated(column[offsets$index] + as.double(count) * unit, incomparables = NA)
  if (merges || count == 1) Inf else count
}

# Units x offsets: whether the calendar holds that time since the unit's start.
within_calendar <- function(clock, offsets) {
  step <- clock$step %||% 1
  slack <- step * (clock$slack %||% 1e-8)
  starts <- unique(clock$start)
  moment <- outer(starts, offsets * step, `+`)
  is_within <- moment >= min(clock$time) - slack & moment <= max(clock$time) + slack
  if (all(is_within)) {
    return(all_flags(TRUE, c(length(clock$start), length(offsets))))
  }
  is_within[match(clock$start, starts), , drop = FALSE]
}
