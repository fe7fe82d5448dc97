# Who is in the experiment, from when, and whose each event is; see read_log().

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
  is_arm <- grepl(arm_names, names(events), ignore.case = TRUE) & !keeps_records
  units <- as_plain_frame(events[is_own | is_arm])
  take_rows(units, which(!duplicated(units)))
}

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
    units = take_rows(units, first), start = if (!is.null(starts)) vec_slice(starts, first),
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
  vec_slice(like_moments(values, when, "start"), rep_len(seq_along(values), nrow(units)))
}

like_moments <- function(values, when, name) {
  if (is_text(values) && inherits(when, "POSIXct")) {
    labels <- levels_of(values)
    moments <- date_moments(labels, when)[match(as.character(values), labels)]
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
  arms <- Filter(function(values) is.atomic(values) && !is.matrix(values), arms)
  rows <- lapply(arms, function(values) which(values != values[first][unit]))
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
