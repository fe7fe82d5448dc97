# The one place that turns a column of periods into an ordered calendar:
#
#   times         the periods in order, in the column's own class
#   index         by row: its period, or NA if it has none or is `unscheduled`
#   unscheduled   the labels of visits outside the schedule
#
# Where an absent row counts, as a zero or as time since a start, the calendar `is_filled` with the
# periods that no row has.
read_calendar <- function(data, time, is_filled, missing, recipe = no_recipe) {
  if (is.null(time)) {
    return(list(index = rep(1L, nrow(data)), times = 1L))
  }
  values <- check_one_per_row(data[[time]], time, nrow(data))
  if (is.double(values) && !is.finite(sum(unclass(values), na.rm = TRUE))) {
    check_known(values, time, row_labels(data))
  }
  numbered <- number_values(values)
  is_known <- !is.na(gather(values, numbered$first))
  distinct <- vec_slice(values, numbered$first[is_known])
  is_stray <- if (is_text(distinct)) is_unscheduled(distinct) else FALSE
  times <- decide(recipe, "times", {
    if (all(is_stray) || length(distinct) == 0) {
      abort("period", "`{time}` has no scheduled period.", i = "Name another column with `time`.")
    }
    times <- vec_slice(distinct, which(rep_len(!is_stray, length(distinct))))
    times <- order_by_number(times, values, data, time) %||% order_times(times, time, values)
    if (is_filled) fill_calendar(times, keeps_weekends = missing == "zero", time) else times
  })
  if (is.factor(times)) {
    times <- labels_like(as.character(times), times)
  }
  scheduled <- vec_slice(distinct, replace(seq_along(distinct), is_stray, NA))
  period <- rep(NA_integer_, length(is_known))
  period[is_known] <- match_times(scheduled, times, time)
  list(
    index = gather(period, numbered$index), times = times,
    unscheduled = if (any(is_stray)) sort(as.character(distinct[is_stray]), method = "radix")
  )
}

# In ADaM, AVISITN gives the order of the labels in AVISIT.
visit_number_column <- function(time, data) {
  if (identical(toupper(time), "AVISIT")) names(data)[toupper(names(data)) == "AVISITN"]
}

# NULL unless such a column tells the order of all the `times`.
order_by_number <- function(times, values, data, time) {
  name <- visit_number_column(time, data)
  numbers <- if (length(name) == 1) data[[name]][match(times, values)]
  if (is_text(times) && are_numbers(numbers) && !anyDuplicated(numbers)) {
    check_no_lookalikes(as.character(times), time, "period")
    vec_slice(times, order(numbers))
  }
}

is_text <- function(values) {
  is.character(values) || is.factor(values)
}

order_times <- function(times, name, rows) {
  times <- vec_slice(times, order(as.vector(unclass(times)), method = "radix"))
  if (is_text(times)) {
    check_no_lookalikes(as.character(times), name, "period")
    return(if (length(times) > 1) order_labels(times, name, rows) else times)
  }
  check_not_months(times, name)
  at <- on_scale(times)
  times <- vec_slice(times, which(c(TRUE, diff(at) > rounding_slack(at))))
  with_attributes_of(as.vector(on_scale(times), typeof(times)), times)
}

# As numbers, 2024.10 comes before 2024.9.
check_not_months <- function(times, name) {
  hundredths <- if (is.double(times) && !is.object(times)) round(100 * times %% 1, 4)
  is_month <- hundredths %in% c(11, 12, seq(10, 90, 10)) & times > 1900 & times < 2100
  if (all(is_month) && any(hundredths %in% 11:12) && any(hundredths >= 20)) {
    abort(
      "period", "`{name}` looks like a year and a month, but was read as a decimal number.",
      x = "So {first_few(times)} are out of order.", i = "Read it as text, or make it a Date."
    )
  }
}

# A Date may hide a fraction of a day.
on_scale <- function(times) {
  at <- as.double(unclass(times))
  if (inherits(times, "Date")) floor(at + 1e-6) else at
}

# Values that are nearer than this are one period.
rounding_slack <- function(at) {
  max(1e-7 * diff(at), 4 * .Machine$double.eps * abs(at))
}

# The positions of some periods, given as values or as they print; or NA.
find_periods <- function(periods, times) {
  if (is.numeric(periods) || inherits(periods, class(times)[1])) {
    match(as.vector(periods), as.vector(times))
  } else {
    match(as.character(periods), time_labels(times))
  }
}

match_times <- function(values, times, name) {
  if (is_text(times)) {
    return(match_sampled(as.character(values), as.character(times), name))
  }
  at <- on_scale(times)
  values <- on_scale(values)
  nearest <- findInterval(values, (at[-1] + at[-length(at)]) / 2) + 1L
  is_near <- abs(values - at[nearest]) <= 2 * rounding_slack(at)
  match_sampled(ifelse(is_near, at[nearest], values), at, name)
}

# The periods as something to measure time with, or NULL for labels that are not dates.
measured_times <- function(times) {
  if (is_text(times)) in_written_zone(read_dates(times)) else times
}

# The same for periods that are codes, such as 20260131 or 202452; or NULL.
decoded_times <- function(times) {
  spelt <- compact_dates(times)
  if (!is.null(spelt)) {
    return(read_dates(spelt))
  }
  if (!is_text(times) || is.null(read_dates(times))) year_counts(times)
}

# Adds the periods that a regular calendar lacks. A schedule of visits, such as weeks 1, 2, 3, 4 and
# 6, is not regular: it thins out towards its end.
fill_calendar <- function(times, keeps_weekends, name = NULL) {
  decoded <- if (!is.null(name)) decoded_times(times)
  when <- decoded %||% measured_times(times) %||% label_number(times)
  full <- if (length(when) > 2) regular_times(when)
  if (length(full) <= length(times) || (!keeps_weekends && skips_weekends(when))) {
    return(times)
  }
  if (!is.null(decoded)) {
    abort(
      "period", "`{name}` holds codes of dates, and some period between them has no rows.",
      i = "Make it a Date, so that every period counts."
    )
  }
  if (!is_text(times)) {
    return(full)
  }
  labels <- if (is.object(full)) format(full) else paste0(sub("[0-9]+$", "", times[1]), full)
  labels[match(on_scale(when), on_scale(full))] <- as.character(times)
  labels_like(labels, times)
}

labels_like <- function(labels, times) {
  if (is.factor(times)) factor(labels, labels, ordered = is.ordered(times)) else labels
}

# The number that ends each of "day 1", "day 2" and so on.
label_number <- function(labels) {
  numbers <- suppressWarnings(as.numeric(sub("^[^0-9]*", "", labels)))
  is_alike <- length(unique(sub("[0-9]+$", "", labels))) == 1
  if (is_alike && !anyNA(numbers) && !is.unsorted(numbers)) numbers
}

# Working days have no Saturday or Sunday, yet run into another week.
skips_weekends <- function(when) {
  weekday <- if (inherits(when, c("Date", "POSIXct"))) as.POSIXlt(when)$wday
  all(weekday %in% 1:5) && is.unsorted(weekday)
}

# All the times at the least step, if `times` has two thirds of them; else NULL.
regular_times <- function(times) {
  at <- on_scale(times)
  step <- min(diff(at))
  is_daily <- isTRUE(abs(step / day_length(times) - 1) < 0.05)
  thins_out <- diff(utils::tail(at, 2)) > 1.5 * step && !is_daily
  if (thins_out || diff(range(at)) / step > 1.7 * length(at)) {
    return(NULL)
  }
  for (full in calendar_sequences(times, step)) {
    found <- match(round((at - at[1]) / step, 4), round((full - at[1]) / step, 4))
    if (!anyNA(found) && length(at) >= 2 / 3 * max(found)) {
      full <- replace(full[seq_len(max(found))], found, at)
      return(with_attributes_of(as.vector(full, typeof(times)), times))
    }
  }
}

# A day on the times' own scale, or NA.
day_length <- function(times) {
  if (inherits(times, "Date")) 1 else if (inherits(times, "POSIXct")) 86400 else NA
}

days_in_month <- 365.25 / 12

# Steps of equal length; or of whole days across a change of clocks; or of months, by their first
# or last days.
calendar_sequences <- function(times, step) {
  count <- 2 * length(times)
  day <- day_length(times)
  by <- function(steps, unit, shift = 0) {
    if (isTRUE(steps >= 1)) {
      first <- with_attributes_of(on_scale(times)[1] + shift, times)
      on_scale(seq(first, by = paste(steps, unit), length.out = count)) - shift
    }
  }
  months <- round(step / day / days_in_month)
  list(
    on_scale(times)[1] + step * (seq_len(count) - 1), by(months, "months"),
    by(months, "months", day), if (isTRUE(day > 1)) by(round(step / day), "DSTdays")
  )
}
