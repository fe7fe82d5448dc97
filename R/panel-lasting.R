# An outcome with two values that never returns, such as churn, is a time to an event. Where some of
# it is missing, the means of an ordinary outcome would be biased. `at = NA` says that it is
# ordinary.
check_not_censored <- function(panel, request) {
  is_open <- all(panel$absent > 0, panel$missing %in% c("mar", "mcar"), ncol(panel$y) > 1)
  is_ordinary <- identical(request[["at"]], NA) || has_free_score(panel)
  values <- if (is_open && !is_ordinary) two_values(panel)
  for (value in Filter(function(value) lasts(value, panel), rev(values))) {
    event <- panel$outcome$event
    operator <- if (is.null(event) || value == 1) "==" else "!="
    level <- if (is.null(event) || event == "TRUE") event %||% value else quoted(event)
    status <- paste(panel$outcome$name, operator, level) # nolint: object_usage.
    abort(
      "missing", "Once `{status}`, that hardly ever changes. Some outcomes are missing, so this
                  looks like a censored time to an event.",
      i = "Write `Surv({panel$keys$time}, {status})` as the outcome, and give
           `time = {quoted(panel$keys$time)}`. First make the periods numbers that count from
           randomization, if they are not.",
      i = "If it is an ordinary outcome that could return, give `at = NA`."
    )
  }
}

# Whether units reach a `value` before the last period, and then keep it or have no more rows. A few
# stray rows do not count. A composite event fixes the outcome by definition, so shows nothing.
lasts <- function(value, panel) {
  seen <- panel$living$seen %||% panel$seen
  has_it <- carry_forward(replace(panel$y == value, !seen, NA))
  had_it <- cbind(mean(has_it[, 1], na.rm = TRUE) > 0.5, has_it[, -ncol(seen), drop = FALSE])
  had_it[is.na(had_it)] <- had_it[1]
  is_last <- col(seen) == last_true(panel$seen)
  is_early <- seen & col(seen) < ncol(seen)
  is_new <- is_early & has_it & !had_it
  returns <- sum((seen & had_it & !has_it)[, -1])
  stop_there <- isTRUE(mean(is_last[is_new]) > 0.8 & mean(is_last[is_early & !has_it]) < 0.5)
  strays <- max(sum(is_new & !is_last) / 20, min(sum(is_new) / 3, 3))
  any(is_new) && (stop_there || returns <= strays)
}

# A responder can return if the score behind it moves both ways; see lagged_scores().
has_free_score <- function(panel) {
  any(vapply(panel$evolving[grep("^[.]score", names(panel$evolving))], function(score) {
    steps <- diff(t(score[, -1, drop = FALSE]))
    min(sum(steps > 0), sum(steps < 0)) > sum(steps != 0) / 20
  }, NA))
}
