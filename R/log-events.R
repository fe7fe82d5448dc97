# From events to sums by unit and period; see dyadj_panel() and read_log().

# Returns the panel's `rows`, the units `left_out`, and `notes`.
bin_events <- function(log, every, before, after, begin, end, first = NULL) {
  if (is.null(log$start)) {
    abort(
      "argument", "`every` needs `start`.",
      i = "Give the time when treatment began, or the column of `units` with each unit's."
    )
  }
  log <- without_empty_events(log)
  every <- read_every(every)
  period_of <- period_counter(every, is.numeric(log$when))
  check_not_seconds(log, every)
  start <- calendar_days(log$start, log$when)
  cover <- find_cover(log$when, start, begin, end)
  # The first moment that the log lacks lies in the first period that is not whole.
  reached <- period_of(cover$lacks, start) - 1
  if (all(reached < 1)) {
    abort(
      "value", "No unit has completed a period by the end of the log.",
      i = "Check `start` and `every`. If the log runs past its last event, give `end`."
    )
  }
  after <- min(after, max(reached))
  reached <- pmin(reached, after)
  check_grid_size(sum(reached > 0), before + after, log$time)
  counts <- ifelse(reached > 0, before + reached, 0)
  last <- ifelse(reached > 0, reached, -Inf)
  origin <- cumsum(counts) - counts + before
  # Short vectors reuse their memory, which is far quicker than asking the system for new.
  row <- unlist(lapply(in_runs(seq_along(log$unit), 2^18), function(events) {
    unit <- log$unit[events]
    period <- period_of(calendar_days(vec_slice(log$when, events)), start[unit])
    period[period > last[unit] | period <= -before] <- NA
    as.integer(origin[unit] + period)
  }))
  placed <- tabulate(row, sum(counts))
  check_some_placed(sum(placed), length(row) - log$left_out[["unknown"]])
  values <- event_values(log)
  unit <- rep(seq_along(counts), counts)
  sums <- sum_events(values, row, placed)
  period <- sequence(counts) - before
  is_early <- period <= period_of(cover$lacks_until, start)[unit]
  sums <- lapply(sums, replace, which(is_early), NA)
  report_uncovered(period[is_early], cover)
  late <- sum(reached > 0 & reached < after)
  due <- if (late > 0) stats::setNames(list(as.integer(reached)[unit]), reached_column)
  rows <- if (is.null(first)) {
    panel_rows(log, unit, list(period = period), measured = c(sums, due))
  } else {
    marks <- values[[check_choice(first, names(sums))]] %||% 1
    is_event <- tabulate(row[marks != 0], length(unit)) + 0 * sums[[first]] > 0
    first_events(log, sums, unit, period, is_event & period > 0)
  }
  list(
    rows = rows,
    left_out = c(too_new = sum(counts == 0)),
    notes = c(log_notes(values, cover, late, after), unread_amounts(log, values))
  )
}

# A row for each unit, from the `sums` by `unit` and `period`.
first_events <- function(log, sums, unit, period, is_event) {
  if (anyNA(is_event)) {
    abort("value", "Some units start before the log does.", i = "Remove them, or give `begin`.")
  }
  ends <- which(is_event | !duplicated(unit, fromLast = TRUE))
  ends <- ends[!duplicated(unit[ends])]
  before <- lapply(
    if (any(period < 1)) sums, function(x) c(rowsum(x[period < 1], unit[period < 1]))
  )
  names(before) <- paste0(names(before), "_before", recycle0 = TRUE)
  panel_rows(log, unit[ends], list(time = period[ends], status = is_event[ends]), before)
}

# A left join gives a unit with no events one row, with no time, no amounts, and nothing else that
# varies between a unit's events. Any other row with no time is an event that cannot be placed.
without_empty_events <- function(log) {
  if (anyNA(log$when)) {
    details <- Filter(is_text, log$events[names(log$events) != log$time])
    details <- Filter(function(x) varies_within(x, log$unit), lapply(details, plain_column))
    signs <- c(
      lapply(event_values(log), function(x) !is.na(x) & x != 0), lapply(details, Negate(is.na)),
      list(!is.na(log$unit) & log$unit %in% log$unit[!is.na(log$when)])
    )
    kept <- which(Reduce(`|`, signs, !is.na(log$when)))
    check_known(vec_slice(log$when, kept), log$time, kept)
    log[c("when", "unit")] <- lapply(log[c("when", "unit")], vec_slice, kept)
    log$events <- take_rows(as_frame(log$events), kept)
    log$left_out[["unknown"]] <- sum(is.na(log$unit))
  } else {
    check_known(log$when, log$time, seq_along(log$when))
  }
  log
}

# "month", "week", "day" or a number. A span of time, or such text as "2 weeks", gives its days.
read_every <- function(every) {
  units <- if (is_string(every)) every else attr(every, "units")
  if (any(grepl("hour|min", units), attr(every, "hour") > 0, attr(every, "minute") > 0)) {
    abort(
      "argument", "`every` cannot be in hours or minutes, since periods are days of the calendar.",
      i = "Give days, weeks or months. For exact windows from each unit's start, convert the times
           and `start` with `as.numeric()`, and give `every` in seconds: 86400 for 24 hours."
    )
  }
  every <- plain_column(every)
  if (is_string(every) && grepl("^[0-9]* *(day|week|month)s?$", every)) {
    count <- max(as.numeric(gsub("[^0-9]", "", every)), if (!grepl("[0-9]", every)) 1, na.rm = TRUE)
    unit <- gsub("[0-9 ]|s$", "", every)
    return(if (count == 1) unit else unname(count * c(day = 1, week = 7)[unit]))
  }
  days <- if (inherits(every, "difftime")) as.numeric(every, units = "days")
  if (identical(days, days_in_month)) "month" else days %||% every
}

# A function of two times, as calendar_days() gives them: the period of the first, if the second is
# the start.
period_counter <- function(every, is_numeric) {
  if (identical(every, "month") && !is_numeric) {
    return(count_months)
  }
  width <- period_width(every, is_numeric)
  if (width == 1 && !is_numeric) {
    return(function(at, start) at - start + 1)
  }
  # Rounding must not put a time such as 0.3 before the period that it begins.
  function(at, start) floor((at - start) / width + 1 + 1e-9)
}

period_width <- function(every, is_numeric) {
  days <- c(day = 1, week = 7)
  width <- if (is_string(every)) unname(days[every]) else if (is_number(every)) every else NA
  if (!isTRUE(width > 0 && (is_numeric || width == round(width)))) {
    expected <- "\"day\", \"week\", \"month\" or a whole number of days"
    reject_argument("every", every, if (is_numeric) "a positive number, as times are" else expected)
  }
  width
}

check_not_seconds <- function(log, every) {
  if (is.character(every) && is.numeric(log$when) && max(log$when) > 1e6) {
    # The clocks of logs count seconds, or thousandths or millionths of one.
    power <- round(log10(max(log$when)) / 3 - 3)
    seconds <- paste0("x", if (power > 0) paste(" /", whole(1000^power))) # nolint: object_usage.
    abort(
      "value", "`{log$time}` holds numbers that are too large to be days.",
      i = "If they count from 1970, convert them and `start` with `.POSIXct({seconds}, \"UTC\")`."
    )
  }
}

# A month that lacks the start's day of the month runs to its own end.
count_months <- function(at, start) {
  position <- function(days) {
    distinct <- unique(days)
    date <- as.POSIXlt(.Date(distinct))
    (32 * (12 * date$year + date$mon) + date$mday)[match(days, distinct)]
  }
  (position(at) - position(start)) %/% 32 + 1
}

# Dates and times as the numbers of their days, on the clock of `like` if that has one. Numbers
# stay.
calendar_days <- function(when, like = when) {
  if (!inherits(when, "POSIXct")) {
    return(on_scale(when))
  }
  zone <- zone_of(if (inherits(like, "POSIXct")) like else when)
  # Every zone's midnights fall on quarter hours, and a log has far fewer of those than events.
  quarter <- floor(as.vector(unclass(when)) / 900)
  first <- min(quarter, na.rm = TRUE)
  span <- max(quarter, na.rm = TRUE) - first
  distinct <- if (span < length(when)) first + 0:span else unique(quarter)
  days <- as.vector(unclass(as.Date(as.POSIXlt(.POSIXct(900 * distinct), zone))))
  days[if (span < length(when)) quarter - (first - 1) else match(quarter, distinct)]
}

check_some_placed <- function(placed, known) {
  if (placed <= known / 1000) {
    abort(
      "few_events", "Only {placed} of {whole(known)} events fall in the panel's periods.",
      i = "Check that `start`, `every` and the events' times are on the same scale.",
      i = "If they are, leave out the events from other times."
    )
  }
}

# Text that spells only numbers and marks for none, as numbers.
spelt_amounts <- function(values, name) {
  numbers <- if (is.character(values) && !names_code(name)) spelt_numbers(".", values)
  if (all(is.na(numbers)) || any(grepl("^0[0-9]|,", unique(values)))) values else numbers
}

# The columns that can be added up.
event_values <- function(log) {
  columns <- log$events[names(log$events) != log$time]
  is_amount <- function(x) is.numeric(x) || is.logical(x) || inherits(x, "difftime")
  columns <- lapply(Filter(is_amount, Map(spelt_amounts, columns, names(columns))), plain_column)
  columns <- Filter(function(values) !is.character(values) && is.null(dim(values)), columns)
  Map(function(values, name) {
    if (!is.finite(sum(as.double(values), na.rm = TRUE))) {
      check_finite(values, name, seq_along(values))
    }
    as.double(values)
  }, columns, names(columns))
}

# By column and `row` of the panel, with the `counts` of events last. Each event's row is known, so
# adding it there needs none of the sorting that a general grouped sum does.
sum_events <- function(values, row, counts) {
  sums <- lapply(values, function(values) .Call(C_sum_into_rows, values, row, length(counts)))
  name <- if ("events" %in% names(values)) "event_rows" else "events"
  c(sums, stats::setNames(list(counts), name))
}

log_notes <- function(values, cover, late, after) {
  c(
    if (isTRUE(cover$is_partial)) {
      paste0(
        "The log ends at ", format(cover$last, "%Y-%m-%d %H:%M"),
        ", so that day is taken as partly observed. If it is whole, give `end`."
      )
    },
    if (late > 0) {
      fill_in("{late} unit{?s} {?has/have} not yet completed period {after}.")
    },
    if (any(vapply(values, anyNA, NA))) {
      paste0("NA counts as 0 in ", quoted(names(Filter(anyNA, values))), ".")
    }
  )
}

# A note on the columns of text, such as "$1,234.50", that look like amounts but were not added up.
unread_amounts <- function(log, values) {
  others <- log$events[!names(log$events) %in% c(log$time, names(values))]
  names <- names(Filter(function(values) {
    labels <- if (is.character(values)) stats::na.omit(unique(utils::head(values, 5000)))
    length(labels) > 12 && mean(spells_number(labels) & !grepl("^0[0-9]|[0-9]{16}", labels)) > 0.5
  }, others[!names_code(names(others))]))
  if (length(names) > 0) {
    paste0("Numbers as text are left out, in ", quoted(names), ". To add them up, convert them.")
  }
}
