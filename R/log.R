#' Make a panel from an event log or from visit records
#'
#' With `every`, adds up each unit's events in the periods since its start. With `visits`, keeps
#' each unit's record that is closest to each planned visit. A message says what was left out.
#'
#' The result goes straight into [dyadj()]. Its columns say what the id is, which periods are
#' baseline and when each unit entered. So that survives `subset()`, `merge()` and files, as long as
#' `period` and `.entry` are kept.
#'
#' @section Event logs:
#' Days are those of the events' time zone, so a change of the clocks moves nothing. Times in text
#' are on the clock that they show, and numbers such as 20260131 as dates. Period 1 begins with the
#' day that holds the unit's `start`, and includes all of that day's events. Weeks and months run
#' from that day; a month that lacks the day runs to its own end. A unit gets zeros where it has no
#' event. Times in text that name no zone are refused beside a `start` that has one.
#'
#' A period that the log does not cover to its end is left out, and is not zero. The column
#' `.reached` then gives each unit's last whole period. Keep it, since it tells [dyadj()] that the
#' later ones are not yet due. The log's last day counts as whole if its events run about as late as
#' on the other days. Give `end` to be sure. A period that begins before the log does is `NA`.
#'
#' If `units` has several rows for a unit, the earliest counts. These are left out: events of units
#' that are not in `units`, units with no start, and units that are in two arms.
#'
#' @section Visits:
#' With targets alone, each window reaches halfway to the next target, and as far beyond the first
#' and the last. A record at the halfway point goes to the earlier visit. Of two records equally
#' near the target, the earlier is kept. But a record with fewer `NA` numbers beats a nearer one; in
#' ADaM data, only `AVAL` counts for this.
#'
#' A visit is baseline if its target is 0 or less, or if it is named like "Baseline" or "Screening".
#' Its automatic window ends at its target, so that no value from after treatment began is used.
#' For ADaM's `ADY`, baseline ends on day 1, the next window begins on day 2, and the last has no
#' end.
#'
#' Each time must have one record, so keep one parameter of an ADaM table, and no imputed rows.
#'
#' @param events Data frame with a row for each event or record.
#' @param units Data frame with a row for each randomized unit: its id, its arm and any covariates.
#'   Or the string `"all"`, if every such unit is in `events`. With `visits`, that is the default.
#' @param id Character vector: the columns that identify a unit, in both tables. By default, the one
#'   with a customary name, such as `user_id` or `USUBJID`.
#' @param time String: the column of `events` that gives its date, time or study day. By default,
#'   the one with a customary name, such as `timestamp`, `date` or `ADY`.
#' @param ... Must be empty.
#' @param every String: `"day"`, `"week"`, `"month"`, or such as `"2 weeks"`. Or a span of time. Or
#'   a number: of days if `time` holds dates, and otherwise in its own units.
#' @param visits Named numeric vector of target times, such as `c(Baseline = 1, "Week 8" = 56)`. Or
#'   a named list with three numbers for each: the first time in its window, its target, and the
#'   last. With `start`, times count from it, and dates or times become days after it.
#' @param start A time, or the name of the column of `units` that holds each unit's: when it was
#'   exposed or randomized. It is needed with `every`.
#' @param before,after Integers, with `every`: how many periods to keep before the start, and from
#'   it. By default, none before and all that any unit has completed.
#' @param arm String: the column of `units` with the arm, to find units in two arms. By default, the
#'   one with a customary name, or else any with few values.
#' @param end A time, with `every`: the log holds every event before it. A date or a day's number
#'   counts as a whole day. By default, it comes from the last event.
#' @param begin A time, with `every`: the log holds every event from it on. By default, it comes
#'   from the first event.
#' @param first String, with `every`: a logical or numeric column of `events` that marks some, or
#'   `"events"` for all. The result then has a row for each unit, for `Surv(time, status)`. `time`
#'   is the period of the first such event from the start, or else the last whole period. Columns
#'   such as `events_before` have the totals of the `before` periods.
#'
#' @return A data frame with a row for each unit and period. It has the id, `period`, the columns of
#'   `units`, and the unit's start as `.entry`. Period 1 is the first under treatment, and 0 and
#'   below are baseline. With `every`, it ends with the sums of the events' numeric columns, and
#'   their count as `events`. With `visits`, it has the name as `visit`, and all columns of the
#'   record. Its attribute `left_out` has the counts in the message.
#' @examples
#' # Simulated purchases of three users
#' users <- data.frame(user = 1:3, arm = c("a", "b", "b"), exposed = as.Date("2026-03-02") + 0:2)
#' log <- data.frame(user = c(1, 1, 2, 2), date = as.Date("2026-03-01") + c(0, 2, 2, 4), y = 5:8)
#' dyadj_panel(log, users, every = "day", start = "exposed", before = 1, after = 3)
#'
#' # Simulated records of two patients
#' records <- data.frame(id = c(1, 1, 1, 2, 2), day = c(0, 26, 31, -2, 60), y = c(9, 7, 6, 8, 5))
#' dyadj_panel(records, visits = c(Baseline = 0, "Week 4" = 28, "Week 8" = 56))
#' @export
dyadj_panel <- function(events, units = NULL, id = NULL, time = NULL, ..., every = NULL,
                        visits = NULL, start = NULL, before = 0, after = NULL, arm = NULL,
                        end = NULL, begin = NULL, first = NULL) {
  check_no_dots(substitute(...()))
  column_arguments(c("id", "time", "start", "arm", "first"))
  if (is.null(every) == is.null(visits)) {
    abort(
      "argument", "Give one of `every` and `visits`.",
      i = "`every` adds up a log's events, and `visits` chooses among a trial's records."
    )
  }
  if (!is.null(visits) && !(missing(before) && is.null(c(after, end, begin, first)))) {
    abort(
      "argument", "`before`, `after`, `begin`, `end` and `first` go with `every`.",
      i = "List the `visits` wanted."
    )
  }
  log <- read_log(events, units, list(id = id, time = time, arm = arm), start, is.null(every))
  made <- if (is.null(every)) {
    choose_visits(log, visits)
  } else {
    after <- if (!is.null(after)) check_count(after)
    bin_events(log, every, check_count(before, min = 0), after, begin, end, first)
  }
  left_out <- c(log$left_out, made$left_out)
  report_left_out(left_out, made$notes)
  structure(made$rows, left_out = left_out)
}

left_out_reasons <- c(
  unknown = "{count} row{?s} of `events` belong{?s/} to no unit in `units`.",
  unexposed = "{count} unit{?s} {?has/have} no `start`, so {?was/were} never exposed.",
  too_new = "{count} unit{?s} {?has/have} not completed a period by the end of the log.",
  outside = "{count} record{?s} {?is/are} in no visit's window.",
  further = "{count} record{?s} {?is/are} further from the target than another in the window.",
  empty = "{count} record{?s} {?has/have} no measurement or no time."
)

report_left_out <- function(left_out, notes) {
  shown <- left_out[left_out > 0 & names(left_out) %in% names(left_out_reasons)]
  lines <- vapply(names(shown), function(reason) {
    fill_in(left_out_reasons[[reason]], list2env(list(count = shown[[reason]])))
  }, "")
  if (length(lines) > 0) {
    inform("left_out", "Left out of the panel:", stats::setNames(lines, rep("x", length(lines))))
  }
  for (note in notes) {
    inform("panel", "{note}")
  }
}
