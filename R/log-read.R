# Reads the two tables of dyadj_panel() into a log:
#
#   events, time   the events as a list of columns, without those of `units`; and its time's name
#   when           by event: its time, as a number, a Date or a POSIXct
#   units, id      a row for each unit in the experiment, sorted; and the names of the id's columns
#   unit           by event: its row of `units`, or NA
#   start          by unit, or NULL
#   left_out       counts by reason
read_log <- function(events, units, columns, start, keeps_records) {
  check_table(events, "events")
  events <- as_frame(unclass(events)[seq_along(events)])
  is_unlisted <- is.null(units) && !keeps_records
  units <- if (!identical(units, "all")) units
  if (!is.null(units)) {
    units <- as_plain_frame(check_table(units, "units"))
  }
  keys <- log_keys(events, units, columns, start)
  # A row with no time shows that the events were joined to all units.
  if (is_unlisted && !anyNA(events[[keys$time]])) {
    abort(
      "no_units", "Without `units`, a unit with no events is left out, which biases the effects.",
      i = "Give `units`, with a row for every unit that was randomized.",
      i = "If every one of them has an event in this log, give `units = \"all\"`."
    )
  }
  check_one_parameter(events)
  measures <- setdiff(names(Filter(is_labelled, events)), c(keys$id, keys$time))
  events[measures] <- without_missing_codes(lapply(events[measures], plain_column), measures)
  has_units <- !is.null(units)
  units <- units %||% units_in_events(events, keys, start, keeps_records)
  check_columns(keys$id, units, "id", "units")
  check_one_parameter(if (vctrs::vec_duplicate_any(units[keys$id])) units)
  check_column_names(columns$arm, "arm", units, table = "units")
  starts <- if (is_column(start, units)) units[[start]] else start
  when <- read_moments(events[[keys$time]], keys$time, attr(starts, "tzone")[1] %||% "UTC")
  check_clock_known(when, starts, keys$time)
  attr(when, "offsets") <- NULL
  listed <- list_units(units, keys$id, start, when, columns$arm)
  found <- match_units(events[keys$id], listed$units[keys$id])
  if (is.na(found[1]) && all(is.na(found))) {
    abort(
      "value", "No row of `events` belongs to a unit in `units`.",
      x = "The first ids are {describe_unit(events[keys$id], 1)} and
           {describe_unit(units[keys$id], 1)}.", i = "Write them the same way in both."
    )
  }
  shared <- setdiff(intersect(names(events), names(units)), c(keys$id, keys$time))
  if (has_units) {
    check_same_values(events[shared], listed$units, found)
  }
  kept <- which(listed$is_in)
  list(
    events = events[setdiff(names(events), c(keys$id, shared))], time = keys$time, when = when,
    units = take_rows(listed$units, kept), id = keys$id, start = listed$start[kept],
    unit = if (all(listed$is_in)) found else match(seq_along(listed$is_in), kept)[found],
    left_out = c(unknown = if (anyNA(found)) sum(is.na(found)) else 0, listed$left_out)
  )
}

check_table <- function(table, name) {
  if (inherits(table, "tbl_sql")) {
    abort(
      "argument", "`{name}` is a table in a database.",
      i = "Add up the events by unit and day there, and `collect()` the result.",
      i = "`vignette(\"ab-test\")` has the query."
    )
  }
  if (!is.data.frame(table) || nrow(table) == 0) {
    reject_argument(name, table, "a data frame with rows")
  }
  check_columns(names(table), table, name, name)
  table
}

log_time_names <- c(
  "^ady$", "^((event|study|created)[._ ]?)?(time|timestamp|ts|datetime|date|day|at)$",
  "^(t|week|month|avisitn)$"
)

log_keys <- function(events, units, columns, start) {
  check_column_names(columns$id, "id", events, several = TRUE, table = "events")
  check_column_names(columns$time, "time", events, table = "events")
  shared <- intersect(names(events), names(units %||% events))
  others <- setdiff(names(events), c(columns$id, if (is.null(units) && is_string(start)) start))
  named <- lapply(log_time_names, grep, others, ignore.case = TRUE, value = TRUE)
  dated <- Filter(function(name) inherits(events[[name]], c("Date", "POSIXt")), others)
  keys <- list(
    id = columns$id %||% find_customary("id", shared) %||% if (length(shared) == 1) shared,
    time = columns$time %||% Find(length, c(named, list(dated)))
  )
  for (key in names(keys)[lengths(keys) == 0 | c(FALSE, length(keys$time) > 1)]) {
    abort(
      "column", "It is not clear which column of `events` is the `{key}`.",
      i = "Name it. The columns are {quoted(names(events), 20)}."
    )
  }
  keys
}

read_moments <- function(values, name, zone = "UTC") {
  values <- plain_column(values)
  if (is_text(values) || (is.numeric(values) && isTRUE(values[which.max(values)] > 1000))) {
    values <- coded_moments(values, name, zone)
  }
  if (inherits(values, "difftime")) {
    values <- as.numeric(values, units = "days")
  }
  if (!is.numeric(values) && !inherits(values, c("Date", "POSIXct"))) {
    abort(
      "value", "`{name}` must hold numbers, dates or times that can be read only one way.",
      i = "Convert it with `as.Date()` or `as.POSIXct()`."
    )
  }
  as_calendar_days(values)
}

# Text, and numbers such as 20260131. Times that name no zone have `offsets` of NA.
coded_moments <- function(values, name, zone) {
  labels <- unique(values[!is.na(values)])
  text <- if (is.numeric(values)) compact_dates(labels) else as.character(labels)
  if (length(text) > 0) {
    dates <- in_written_zone(read_dates(text), zone)
    offsets <- if (anyNA(attr(dates, "offsets"))) NA
    return(if (!is.null(dates)) structure(dates[match(values, labels)], offsets = offsets))
  }
  if (length(labels) < 5000 && length(unique(labels - year_counts(labels))) > 1) {
    abort("value", "`{name}` looks like years and months, or weeks.", i = "Make it a Date.")
  }
  values
}

# By row: the id, the period, the units' columns, any `values`, the units' starts, and last what was
# `measured`; see with_panel_facts().
panel_rows <- function(log, unit, period, values = NULL, measured = NULL) {
  entry <- if (is.null(log$start)) integer(nrow(log$units)) else calendar_days(log$start, log$when)
  entry <- if (is.object(log$start)) .Date(as.integer(entry)) else entry
  units <- vec_slice(as_frame(log$units), unit)
  rows <- c(units[log$id], period, units[setdiff(names(units), log$id)], values)
  rows <- c(rows, stats::setNames(list(vec_slice(entry, unit)), entry_column), measured)
  if (anyDuplicated(names(rows))) {
    abort(
      "column", "The panel would have two columns called
                 `{names(rows)[anyDuplicated(names(rows))]}`.",
      i = "Rename the one in `events` or `units`."
    )
  }
  as_frame(rows)
}
