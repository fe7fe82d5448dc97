#' Make a panel from an event log or from visit records
#'
#' With `every`, adds up each unit's events in the periods since its start. With `visits`, keeps its
#' record nearest to each planned visit. A message says what was left out. The result needs no
#' `start` in [dyadj()], as long as it keeps `period`, `.entry` and `.reached`.
#'
#' @section Event logs:
#' Days are those of the events' time zone. Period 1 begins with the whole day of the unit's
#' `start`, and weeks and months run from that day. A period with no event is zero. One that the log
#' does not cover to its end is left out, and one that begins before the log is `NA`. The log's last
#' day counts as complete if its events run about as late as usual; give `end` to be sure.
#'
#' A unit's earliest row in `units` counts. Units with no start or two arms are left out, as are
#' events of units that are not listed.
#'
#' @section Visits:
#' By default, a window reaches halfway to the neighbouring targets, and as far beyond the ends.
#' Ties go to the earlier visit and record, but a record with fewer missing numbers beats a nearer
#' one. A visit is baseline if its target is at most 0, or its name says so, and its window ends at
#' its target. For ADaM's `ADY`, baseline ends on day 1 and the last window has no end.
#'
#' @param events Data frame with a row for each event or record.
#' @param units Data frame with each randomized unit's id, arm and covariates. Or `"all"`, if all
#'   are in `events`; the default with `visits`.
#' @param id,time,arm Strings: those columns, if their names are not customary.
#' @param ... Must be empty.
#' @param every String such as `"day"` or `"2 weeks"`, a span of time, or a number of days or of
#'   `time`'s units.
#' @param visits Named numeric vector of target times. Or a named list of each window's first time,
#'   target and last.
#' @param start A time, or the column of `units` with each unit's. It is needed with `every`, and
#'   `visits` count from it.
#' @param before,after Integers: how many periods to keep before the start, and from it. By default,
#'   none and all.
#' @param begin,end Times between which the log is complete. By default, from its first and last
#'   events.
#' @param first String: a column that marks events, or `"events"` for all. The result then has a row
#'   for each unit, for `Surv(time, status)`, and baseline totals such as `events_before`.
#'
#' @return A data frame by unit and `period`, where 0 and below are baseline. With `every`, it has
#'   the sums of the numeric columns, and the count `events`. With `visits`, it has `visit` and the
#'   record's columns. The attribute `left_out` has the message's counts.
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
