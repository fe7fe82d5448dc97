# Choosing among a result's outcomes; see describe_outcomes().

outcome_fact <- function(x, names, fact) {
  x$outcome[[fact]][match(names, x$outcome$name)]
}

log_names <- "\\b(log|ln)[0-9]*[._A-Z(]|[._](log|ln)$"

outcome_label <- function(names) {
  if (length(names) > 1) "each outcome" else names
}

# The names of the outcomes asked for: by default, all but the one to divide by, which is the
# argument `name`.
choose_outcomes <- function(x, outcome, per = NULL, name = "per") {
  known <- x$outcome$name
  if (!is.null(per) && length(known) == 1) {
    abort(
      "argument", "`{name}` needs a fit of several outcomes.",
      i = "Fit both together, as in `cbind({known}, {per}) ~ x | w`."
    )
  }
  if (!is.null(per)) {
    check_choice(per, known, name)
  }
  offered <- setdiff(known, per)
  outcome <- outcome %||% offered
  if (!is.character(outcome) || length(outcome) == 0 || !all(outcome %in% offered)) {
    reject_argument("outcome", outcome, paste("among", quoted(offered)))
  }
  unique(outcome)
}

# The description of some of them.
some_outcomes <- function(x, names) {
  is_cap <- names(x$outcome) %in% c("cap", "lowered")
  facts <- lapply(x$outcome[!is_cap], `[`, match(names, x$outcome$name))
  c(facts, lapply(x$outcome[is_cap], function(caps) caps[names(caps) %in% names]))
}

# The names of a fit's outcomes that come from times to an event.
survival_outcomes <- function(x) {
  names(Filter(length, pluck(pluck(x[["analyses"]], "counts"), "follow_up")))
}
