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
  if (!is.null(units)) {
    units <- as_plain_frame(check_table(units, "units"))
  }
  keys <- log_keys(events, units, columns, start)
  when <- read_moments(events[[keys$time]], keys$time)
  has_units <- !is.null(units)
  units <- units %||% units_in_events(events, keys, start, keeps_records)
  check_columns(keys$id, units, "id", "units")
  check_column_names(columns$arm, "arm", units, table = "units")
  listed <- list_units(units, keys$id, start, when, columns$arm)
  found <- match_units(events[keys$id], listed$units[keys$id])
  if (all(is.na(found))) {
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
    units = take_rows(listed$units, kept), id = keys$id, start = take_values(listed$start, kept),
    unit = if (all(listed$is_in)) found else match(seq_along(listed$is_in), kept)[found],
    left_out = c(unknown = sum(is.na(found)), listed$left_out)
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

read_moments <- function(values, name) {
  values <- plain_column(values)
  if (is_text(values)) {
    labels <- unique(as.character(values[!is.na(values)]))
    values <- (read_timestamps(labels) %||% read_dates(labels))[match(as.character(values), labels)]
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
  values
}

# A quick way for the commonest form, since a log has millions. NULL for any other.
read_timestamps <- function(labels) {
  if (all(grepl("^[0-9]{4}(-[0-9]{2}){2}[ T][0-9]{2}:[0-9]{2}:[0-9.]+Z?$", labels, perl = TRUE))) {
    as.POSIXct(chartr("T", " ", labels), "UTC", format = "%Y-%m-%d %H:%M:%OS")
  }
}

# Without a table of units, theirs are the columns that never change within one. Where events are
# added up, a number that all of them share, as in `orders = 1`, is an event's.
units_in_events <- function(events, keys, start, keeps_records) {
  ids <- as_frame(lapply(events[keys$id], plain_column))
  unit <- index_units(ids, keys$id)$index
  first <- first_members(unit)
  is_own <- vapply(names(events), function(name) {
    values <- plain_column(events[[name]])
    is_named <- name %in% c(keys$id, if (is_string(start)) start)
    is_constant <- is.atomic(values) && identical(values[first][unit], values[seq_along(unit)])
    is_measure <- is.numeric(values) && !grepl(arm_names, name, ignore.case = TRUE) &&
      (length(first) == length(unit) || (!keeps_records && all(values == values[1], na.rm = TRUE)))
    is_named || (is_constant && !is_measure && name != keys$time)
  }, NA)
  if (!keeps_records) {
    warn(
      "no_units", "Without `units`, a unit with no events is left out, which biases the effects.",
      i = "Give `units`, with a row for every unit that was randomized."
    )
  }
  is_arm <- grepl(arm_names, names(events), ignore.case = TRUE) & !keeps_records
  units <- as_plain_frame(events[is_own | is_arm])
  take_rows(units, which(!duplicated(units)))
}

arm_names <- paste0(
  "^(arm|w|variant|variation|treat(ment|ed)?|trt|group|bucket|condition|assignment)",
  "([._ ]?id)?$"
)

# Each unit's earliest row of `units`, its `start`, and whether it `is_in` the experiment.
list_units <- function(units, id, start, when, arm) {
  unit <- index_units(units, id)$index
  if (is_string(start) && !is_column(start, units) && is.null(read_dates(start))) {
    check_columns(start, units, "start", "units")
  }
  starts <- if (!is.null(start)) read_starts(start, units, when)
  sorted <- if (is.null(starts)) order(unit) else order(unit, starts)
  first <- sorted[!duplicated(unit[sorted])]
  if (!is.null(starts) && all(is.na(starts))) {
    abort("value", "`start` is NA for every unit, so none was exposed.")
  }
  is_unexposed <- if (is.null(starts)) logical(length(first)) else is.na(starts[first])
  spare <- units[setdiff(names(units), c(id, if (is_string(start)) start))]
  is_split <- seq_along(first) %in% units_in_two_arms(spare, arm, unit, first, units[id])
  list(
    units = take_rows(units, first), start = if (!is.null(starts)) take_values(starts, first),
    is_in = !is_unexposed & !is_split,
    left_out = c(unexposed = sum(is_unexposed), two_arms = sum(is_split & !is_unexposed))
  )
}

# By row of `units`. Among times, a date or a time with no zone is on the events' clock.
read_starts <- function(start, units, when) {
  values <- if (is_column(start, units)) units[[start]] else plain_column(start)
  if (!is_column(start, units) && (length(values) != 1 || is.na(values))) {
    reject_argument("start", start, "one time, or the name of a column of `units`")
  }
  take_values(like_moments(values, when, "start"), rep_len(seq_along(values), nrow(units)))
}

like_moments <- function(values, when, name) {
  if (is_text(values) && inherits(when, "POSIXct")) {
    labels <- levels_of(values)
    moments <- date_moments(labels, when, has_zone = TRUE)[match(as.character(values), labels)]
    values <- if (is.null(moments)) values else with_attributes_of(moments, when)
  }
  values <- read_moments(values, name)
  if (is.numeric(values) != is.numeric(when) || any(is.infinite(unclass(values)))) {
    abort(
      "value", "`{name}` must hold finite times of the same kind as the events'.",
      x = "It is of class {class(values)[1]}, and theirs are {class(when)[1]}."
    )
  }
  values
}

units_in_two_arms <- function(columns, arm, unit, first, ids) {
  if (length(first) == length(unit)) {
    return(integer())
  }
  named <- arm %||% grep(arm_names, names(columns), ignore.case = TRUE, value = TRUE)
  has_few <- function(values) length(unique(values)) <= 10
  arms <- if (length(named) > 0) columns[named] else Filter(has_few, columns)
  rows <- lapply(Filter(is.atomic, arms), function(values) which(values != values[first][unit]))
  split <- unique(unit[unlist(rows)])
  if (length(split) > 0) {
    warn(
      "two_arms", "{length(split)} unit{?s} {?is/are} in two arms, and left out.",
      x = "`{names(Filter(length, rows))[1]}` varies for {describe_unit(ids, first[split[1]])}.",
      i = "Many such mean a fault in the assignment. If that column is not the arm, give `arm`."
    )
  }
  split
}

# By event: its row among the units' `ids`, or NA. Numbers match text that spells them.
match_units <- function(events, ids) {
  codes <- Map(function(values, known) {
    if (is.character(values) && is.character(known)) {
      return(list(data.table::chmatch(values, known), data.table::chmatch(known, known)))
    }
    values <- plain_column(values)
    if (is_text(values) != is_text(known)) {
      distinct <- unique(values)
      known <- spell_id(known)
      return(list(match(spell_id(distinct), known)[match(values, distinct)], match(known, known)))
    }
    list(match(values, known), match(known, known))
  }, events, ids)
  if (length(codes) == 1) {
    return(codes[[1]][[1]])
  }
  joined <- function(k) do.call(paste, lapply(unname(codes), `[[`, k))
  match(joined(1), joined(2))
}

# All the digits, which as.character() does not give for 100000.
spell_id <- function(ids) {
  if (!is_text(ids)) {
    return(sprintf("%.16g", as.double(ids)))
  }
  ids <- as.character(ids)
  short <- grep("^[0-9.]+e[+][0-9]+$", ids)
  replace(ids, short, spell_id(suppressWarnings(as.numeric(ids[short]))))
}

# A column in both tables is the unit's, so the events' copy must say the same.
check_same_values <- function(events, units, unit) {
  is_measure <- vapply(events, function(values) is.numeric(values) || is.logical(values), NA)
  for (name in names(events)[is_measure & !grepl(arm_names, names(events), ignore.case = TRUE)]) {
    if (any(plain_column(events[[name]]) != as.vector(units[[name]])[unit], na.rm = TRUE)) {
      abort(
        "column", "`events` and `units` both have a column `{name}`, with different values.",
        i = "Rename one, or remove it."
      )
    }
  }
}

# The id, the period, the units' columns and then the `values`, by row.
panel_rows <- function(log, unit, period, values) {
  units <- take_rows(log$units, unit)
  rows <- c(units[log$id], period, units[setdiff(names(units), log$id)], values)
  if (anyDuplicated(names(rows))) {
    abort(
      "column", "The panel would have two columns called
                 `{names(rows)[anyDuplicated(names(rows))]}`.",
      i = "Rename the one in `events` or `units`."
    )
  }
  as_frame(rows)
}
