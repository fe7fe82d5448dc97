# A result's `outcome` has, for each outcome, its `name`, whether it `is_share` (from 0 to 1), and
# whether it `is_signed` (may be negative).

outcome_fact <- function(x, names, fact) {
  x$outcome[[fact]][match(names, x$outcome$name)]
}

outcome_label <- function(names) {
  if (length(names) > 1) "each outcome" else names
}

# The names of the outcomes asked for: by default, all but the one to divide by.
choose_outcomes <- function(x, outcome, per = NULL) {
  known <- x$outcome$name
  if (!is.null(per) && length(known) == 1) {
    abort(
      "argument", "`per` needs a fit of several outcomes.",
      i = "Fit both together, as in `cbind(revenue, orders) ~ x | w`."
    )
  }
  if (!is.null(per)) {
    check_choice(per, known)
  }
  offered <- setdiff(known, per)
  outcome <- outcome %||% offered
  if (!is.character(outcome) || length(outcome) == 0 || !all(outcome %in% offered)) {
    reject_argument("outcome", outcome, paste("among", quoted(offered)))
  }
  unique(outcome)
}

# New columns of a table go last, so that code which takes columns by position keeps working.
outcome_last <- function(table) {
  table[order(names(table) == "outcome")]
}
