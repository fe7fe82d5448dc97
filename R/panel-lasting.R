# An outcome of 0 and 1 that never returns, such as churn, is a time to an event. Where some of it
# is missing, the means of an ordinary outcome would be biased. `at = NA` says that it is ordinary.
check_not_censored <- function(panel, request) {
  is_open <- panel$absent > 0 && panel$missing %in% c("mar", "mcar") && ncol(panel$y) > 1 &&
    !identical(request[["at"]], NA) && is_binary(panel)
  for (value in if (is_open) Filter(function(value) lasts(value, panel), 1:0)) {
    name <- panel$outcome$name
    status <- if (value == 1) name else paste("1 -", name) # nolint: object_usage.
    abort(
      "missing", "`{name}` hardly ever leaves {value} once it is reached, and some of it is missing,
                  as with a censored time to an event.",
      i = "Write `Surv({panel$keys$time}, {status})` as the outcome, and give
           `time = {quoted(panel$keys$time)}`. The periods must be times since randomization.",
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
  is_last <- col(seen) == last_true(seen)
  is_early <- seen & col(seen) < ncol(seen)
  is_new <- is_early & has_it & !had_it
  returns <- sum((seen & had_it & !has_it)[, -1])
  stop_there <- isTRUE(mean(is_last[is_new]) > 0.75 & mean(is_last[is_early & !has_it]) < 0.5)
  any(is_new) && (stop_there || returns <= max(sum(is_new) / 20, min(sum(is_new) / 4, 2)))
}
