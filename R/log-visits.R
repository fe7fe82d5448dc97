# From records at actual times to planned visits; see dyadj_panel() and read_log().

# Returns the panel's `rows`, and the records `left_out` by reason.
choose_visits <- function(log, visits) {
  is_study_day <- toupper(log$time) == "ADY" && is.null(log$start)
  windows <- visit_windows(visits, is_study_day)
  records <- as_frame(lapply(log$events, plain_column))
  check_none_imputed(records, !is.na(records[["AVAL"]] %||% TRUE))
  at <- time_since_start(log)
  is_known <- !is.na(log$unit)
  lacking <- share_lacking(records, log$time)
  is_usable <- is_known & !is.na(at) & lacking < 1
  visit <- rep(NA_integer_, length(at))
  # A time that two windows share goes to the earlier.
  for (k in rev(seq_len(nrow(windows)))) {
    visit[which(is_usable & at >= windows$from[k] & at <= windows$to[k])] <- k
  }
  rows <- which(!is.na(visit))
  if (length(rows) == 0) {
    abort(
      "value", "No record is in the window of any of the `visits`.",
      i = "Their times, such as {first_few(stats::na.omit(unique(at)))}, must be on the same scale."
    )
  }
  keys <- list(log$unit, visit, lacking, abs(at - windows$target[visit]), on_scale(log$when))
  rows <- rows[do.call(order, lapply(keys, `[`, rows))]
  cell <- group_index(list(log$unit[rows], visit[rows]))
  check_one_record(log, records, rows, cell, at, lacking)
  kept <- rows[!duplicated(cell)]
  warn_if_measures_are_lost(records, rows, kept[cell])
  # A unit with no record still counts, so it gets an empty one at the first treated visit.
  unseen <- setdiff(seq_len(nrow(log$units)), log$unit[kept])
  unit <- c(log$unit[kept], unseen)
  visit <- c(visit[kept], rep(match(1, windows$period), length(unseen)))
  sorted <- order(unit, visit)
  labels <- list(period = windows$period[visit], visit = factor(windows$name[visit], windows$name))
  values <- take_rows(records, c(kept, NA * unseen)[sorted])
  names(values)[names(values) == "visit"] <- "visit_recorded"
  list(
    rows = panel_rows(log, unit[sorted], lapply(labels, `[`, sorted), values),
    left_out = c(
      outside = sum(is_usable) - length(rows), further = length(rows) - length(kept),
      empty = sum(is_known & !is_usable)
    )
  )
}

# A row for each visit, in order: its `name`, `from`, `target`, `to` and `period`.
visit_windows <- function(visits, is_study_day) {
  times <- lapply(as.list(visits), function(x) if (is.numeric(x) && !anyNA(x)) sort(x))
  names <- names(visits)
  targets <- vapply(times, function(x) if (length(x) %in% c(1, 3)) stats::median(x) else NA, 0)
  is_named <- sum(nzchar(unique(names))) == length(times)
  if (!all(length(times) > 0, is_named, is.finite(targets), !duplicated(targets))) {
    reject_argument(
      "visits", visits, "distinct named target times, or a named list of c(first, target, last)"
    )
  }
  sorted <- order(targets)
  windows <- data.frame(name = names, target = targets, row.names = NULL)[sorted, ]
  baselines <- max(which(windows$target <= is_study_day | visit_rank(windows$name) < 0), 0L)
  if (baselines == length(times)) {
    abort("argument", "All the `visits` are baseline.", i = "Add those after treatment began.")
  }
  windows$period <- seq_along(times) - baselines
  with_given_windows(with_automatic_windows(windows, baselines, is_study_day), times[sorted])
}

# ADaM's day 1 is that of the first dose, and by custom its windows cover all days.
with_automatic_windows <- function(windows, baselines, is_study_day) {
  target <- windows$target
  count <- length(target)
  half <- if (count > 1) diff(target) / 2 else Inf
  windows$from <- target - c(half[1], half)[seq_len(count)]
  windows$to <- target + c(half, half[length(half)])[seq_len(count)]
  windows$to[baselines] <- target[baselines]
  if (is_study_day) {
    windows$to[c(baselines, count)] <- c(pmax(target[baselines], 1), Inf)
    windows$from[c(1, baselines + 1)] <- c(-Inf, max(target[baselines], 1) + 0.5)
  }
  windows
}

with_given_windows <- function(windows, times) {
  is_given <- lengths(times) == 3
  count <- nrow(windows)
  windows$from[is_given] <- vapply(times[is_given], min, 0)
  windows$to[is_given] <- vapply(times[is_given], max, 0)
  overlaps <- which(windows$to[-count] > windows$from[-1])
  clash <- overlaps[is_given[overlaps] & is_given[overlaps + 1]]
  if (length(clash) > 0) {
    abort(
      "argument", "The windows of {quoted(windows$name[clash[1] + 0:1])} in `visits` overlap.",
      i = "End each before the next begins."
    )
  }
  # An automatic window gives way to a given one. The earlier of two always wins.
  yields <- overlaps[!is_given[overlaps]]
  windows$to[yields] <- windows$from[yields + 1] - 1e-9
  is_covered <- windows$target > windows$to | windows$target <= c(-Inf, cummax(windows$to)[-count])
  if (any(is_covered & !is_given)) {
    abort(
      "argument", "The target of {quoted(windows$name[is_covered & !is_given])} in `visits` lies in
                   another visit's window.", i = "Give each visit a window of its own."
    )
  }
  windows
}

time_since_start <- function(log) {
  if (is.numeric(log$when)) {
    return(log$when - if (is.null(log$start)) 0 else log$start[log$unit])
  }
  if (is.null(log$start)) {
    abort(
      "argument", "`{log$time}` holds dates, so `visits` needs `start`.",
      i = "Name the column with each unit's first day. Or give study days as `time`."
    )
  }
  if (inherits(log$when, "POSIXct") && inherits(log$start, "POSIXct")) {
    return((on_scale(log$when) - on_scale(log$start)[log$unit]) / day_length(log$when))
  }
  calendar_days(log$when) - calendar_days(log$start, log$when)[log$unit]
}

# By record: the share of its measurements that are NA. ADaM keeps the measurement in AVAL.
# Elsewhere it may be any number but the time, or failing those any other column.
share_lacking <- function(records, time) {
  columns <- records[names(records) != time]
  numbers <- Filter(function(values) is.numeric(values) || is.logical(values), columns)
  measures <- if ("AVAL" %in% names(numbers)) numbers["AVAL"] else numbers
  measures <- if (length(measures) > 0) measures else Filter(is.atomic, columns)
  Reduce(`+`, lapply(measures, is.na), numeric(nrow(records))) / max(length(measures), 1)
}

# `rows` are sorted by their `cell`, with the nearest first.
check_one_record <- function(log, records, rows, cell, at, lacking) {
  first <- rows[!duplicated(cell)][cell]
  tied <- which(rows != first & log$when[rows] == log$when[first] & lacking[rows] == lacking[first])
  if (length(tied) > 0) {
    apart <- telling_columns(take_rows(records, rows), group_index(list(cell, at[rows])))
    apart <- c(intersect("DTYPE", names(records)), apart)
    apart <- Find(function(name) length(unique(records[[name]][rows])) > 1, apart)
    abort(
      "repeated", "`events` has more than one record for a unit at one time.",
      x = "See {describe_unit(log$units[log$id], log$unit[rows[tied[1]]])} at {log$time}
           {time_labels(log$when[rows[tied[1]]])}.",
      i = if (is.null(apart)) "Keep one, or average them." else "Keep one value of `{apart}`."
    )
  }
}

# Measures that are taken on different days have records of their own. `kept` is by row.
warn_if_measures_are_lost <- function(records, rows, kept) {
  is_lost <- function(x) sum(is.na(x[kept]) & !is.na(x[rows])) > sum(!is.na(x[rows])) / 4
  lost <- names(Filter(function(values) is.numeric(values) && is_lost(values), records))
  if (length(lost) > 0 && !"AVAL" %in% names(records)) {
    warn(
      "lost", "Many values of {quoted(lost)} are lost, since each visit keeps one record.",
      i = "Make a panel of each measure from its own records, and `merge()` those."
    )
  }
}
