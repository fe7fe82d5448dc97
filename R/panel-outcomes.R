# `cbind(a, b) ~ x | w` has several outcomes. Each gets a panel of its own, since each may be
# missing in other rows. In that panel the others serve as covariates.

# The outcomes' expressions, by name.
split_outcomes <- function(expression) {
  expression <- without_brackets(expression)
  outcomes <- if (is_call_to(expression, "cbind")) as.list(expression)[-1] else list(expression)
  given <- names(outcomes) %||% character(length(outcomes))
  names(outcomes) <- ifelse(nzchar(given), given, vapply(outcomes, deparse1, ""))
  if (length(outcomes) == 0 || anyDuplicated(names(outcomes))) {
    abort(
      "formula", "`formula` must name each outcome once.",
      x = "It has `{deparse1(expression)}`.", i = "Name them, as in `cbind(a = y, b = log(y))`."
    )
  }
  outcomes
}

# use(item) for items that are named by outcome. Among several, a condition says whose it is, and is
# given once if all have it.
for_each_outcome <- function(items, use) {
  if (length(items) == 1) {
    return(lapply(items, use))
  }
  known <- character()
  Map(function(item, name) {
    noted <- function(condition) with_note(condition, paste0("Found for the outcome `", name, "`."))
    once <- function(condition, muffle) {
      is_known <- condition$message %in% known
      known <<- c(known, condition$message)
      if (is_known) invokeRestart(muffle)
    }
    withCallingHandlers(
      use(item),
      dyadj_error = function(error) stop(noted(error)),
      dyadj_message = function(message) once(message, "muffleMessage"),
      dyadj_warning = function(found) {
        once(found, "muffleWarning")
        warning(noted(found))
        invokeRestart("muffleWarning")
      }
    )
  }, items, names(items))
}

# One outcome on the grid: `y` by cell, after any zeros and any cap; `is_absent`, before those; its
# description as `outcome`; and how many outcomes the cap `lowered`, by how much, and their total.
place_outcome <- function(read, name, grid, request, recipe) {
  y <- under_strategies(by_cell(read$values, grid$outcome_row), grid, request, name)
  if (!is.null(read$event) && !is.null(grid$placed_events) && !all(y %in% c(0, 1, NA))) {
    abort(
      "value", "`{name}` counts as 0 or 1, so a composite event's `value` must too.",
      i = "Give it a column of its own in `intercurrent`: `value_{name}`."
    )
  }
  is_absent <- if (anyNA(y)) is.na(y) else all_flags(FALSE, dim(y))
  if (request$missing == "zero" && any(is_absent)) {
    y[is_absent & grid$expected] <- 0
  }
  cap <- if (name %in% names(request$cap)) {
    decide(recipe, "cap", cap_value(request$cap[[name]], y[, grid$treated], name))
  }
  outcome <- list(name = name, event = read$event)
  outcome$cap <- if (!is.null(cap)) stats::setNames(cap, name)
  placed <- list(y = y, is_absent = is_absent, outcome = outcome)
  if (!is.null(cap)) {
    treated <- take_columns(y, grid$treated)
    excess <- treated[which(treated > cap)] - cap
    placed$lowered <- c(length(excess), sum(excess), sum(abs(treated), na.rm = TRUE))
    placed$y <- pmin(y, cap)
  }
  placed
}

# The `cap` of dyadj(), as a list by outcome: a `value`, or the `share` of a quantile.
read_caps <- function(cap, outcomes) {
  if (is.null(cap)) {
    return(list())
  }
  caps <- if (is.null(names(cap)) && length(cap) == 1) {
    stats::setNames(rep(list(cap[[1]]), length(outcomes)), outcomes)
  } else {
    as.list(cap)
  }
  if (length(caps) == 0 || sum(unique(names(caps)) %in% outcomes) < length(caps)) {
    reject_argument("cap", cap, paste("one value, or several named by", quoted(outcomes)))
  }
  lapply(caps, read_cap)
}

read_cap <- function(value) {
  number <- if (is_string(value)) suppressWarnings(as.numeric(sub("%$", "", value))) else value
  is_share <- is_string(value) && endsWith(value, "%")
  if (!is_number(number) || (is_share && (number <= 50 || number > 100))) {
    reject_argument("cap", value, "a number, or an upper quantile such as \"99%\"")
  }
  if (is_share) list(share = number / 100) else list(value = unname(number))
}

# A quantile pools all arms and treated periods, so that the cap cannot favour an arm. It leaves out
# zeros, or it would lower most purchases of a product that few buy.
cap_value <- function(cap, y, name) {
  value <- cap$value %||% stats::quantile(y[y != 0], cap$share, na.rm = TRUE, names = FALSE)
  if (!any(y < value, na.rm = TRUE)) {
    abort(
      "argument", "`cap` is {format(value)} for `{name}`, which would leave it constant.",
      i = "Give a higher one."
    )
  }
  value
}
