# An event that lasts, such as churn or a recurrence, is an outcome of 0 and 1 that never returns
# from one of them. Where some of it is missing, it is a censored time to an event.
check_not_censored <- function(panel) {
  lasting <- if (panel$absent > 0 && panel$missing %in% c("mar", "mcar")) lasting_value(panel)
  if (!is.null(lasting)) {
    abort(
      "missing", "`{panel$outcome$name}` never leaves {lasting} once it is reached, and some of it
                  is missing, as with a censored time to an event.",
      x = "Taken as an ordinary outcome, its means would be biased.",
      i = "If every unit was followed to its event or to the end, repeat the event in later rows.",
      i = "Otherwise use `survival::survfit()`, or fit only the periods that are complete."
    )
  }
}

# The value that units move to and never from, or NULL.
lasting_value <- function(panel) {
  periods <- ncol(panel$y)
  if (periods == 1 || !is_binary(panel)) {
    return(NULL)
  }
  # A composite event fixes the outcome by definition.
  shown <- carry_forward(replace(panel$y, !(panel$living$seen %||% panel$seen), NA))
  before <- shown[, -periods, drop = FALSE]
  moved_to <- unique(shown[, -1][which(shown[, -1] != before)])
  had_it <- sum(before[, periods - 1] %in% moved_to)
  if (length(moved_to) == 1 && had_it >= min_lasting_events) moved_to
}
