#' Sum or average effects over periods
#'
#' Ratios cannot be added. For a result of ratios or lifts by period, this gives those of the
#' totals.
#'
#' @param x A `dyadj` fit, or a result derived from one.
#' @param type String: `"sum"`, `"mean"`, or `"cumulative"` for the running sum.
#' @param periods Vector: the periods to include, as they appear in the `time` column. The
#'   default is all.
#' @param ... Must be empty.
#'
#' @return A [dyadj_result]. `tidy(result, type = "mean")` gives each arm's own total.
#' @examples
#' fit <- dyadj(y ~ . | w, sim_lorenz96(100, periods = 4, seed = 1), seed = 1)
#' aggregate(fit, "sum")
#' aggregate(fit, "mean", periods = 3:4)
#' plot(aggregate(fit, "cumulative"))
#' aggregate(dyadj_contrast(fit, scale = "lift"), "cumulative")
#' @importFrom stats aggregate
#' @export
aggregate.dyadj_result <- function(x, type = "sum", periods = NULL, ...) {
  check_no_dots(substitute(...()))
  x <- upgrade(x)
  check_choice(type, c("sum", "mean", "cumulative"))
  if (!is.null(x$basis)) {
    totals <- aggregate(x$basis$means, type, periods %||% x$basis$periods)
    return(contrast_result(totals, x$basis$asked))
  }
  if (!is.null(x$sets$effect$flagged)) {
    abort(
      "argument", "Ratios cannot be added over periods.",
      i = "For the ratio of totals, use `dyadj_contrast()` with `periods = list(all = ...)`."
    )
  }
  warn_if_margin_lapses(x)
  types <- stats::setNames(nm = types_of(x))
  sets <- lapply(types, function(of) {
    errors <- lapply(c(influence = "influence", root = "root"), errors_of, x = x, type = of)
    aggregate_set(estimates_of(x, of), errors, type, periods, if (of == "mean") means_of(x)$freedom)
  })
  prefix <- c(sum = "Total", mean = "Average", cumulative = "Cumulative")[[type]]
  quantity <- lapply(types, function(of) {
    paste(prefix, sub("^(.)", "\\L\\1", quantity_of(x, of), perl = TRUE))
  })
  subject <- paste(tolower(prefix), x$subject %||% "%s")
  result <- new_result(x, sets, quantity, subgroup_tests(sets$effect, x$pools_df), x, subject)
  result$outcome$is_share <- x$outcome$is_share & type == "mean"
  # Only dyadj_power() reads these.
  if (!is.null(x$unadjusted) && x$method != "empirical") {
    raw <- estimates_of(x, "effect", adjusted = FALSE)
    errors <- list(root = covariance_root(covariance_of(raw)))
    result$unadjusted <- list(effect = aggregate_set(raw, errors, type, periods))
  }
  result
}

# `errors` has the set's `root`, and any `influence`. Means also have their `freedom`.
aggregate_set <- function(set, errors, type, periods, freedom = NULL) {
  chosen <- if (is.null(periods)) seq_along(set$times) else sort(match_periods(periods, set$times))
  series <- series_names(set$labels)
  # An outcome may lack periods that others have, so each series ends where its own do.
  used <- which(set$period %in% chosen)
  ends <- if (type == "cumulative") used else used[!duplicated(series[used], fromLast = TRUE)]
  members <- split(used, series[used])
  parts <- lapply(ends, function(end) Filter(function(row) row <= end, members[[series[end]]]))
  combinations <- lapply(parts, function(rows) {
    combination(rows, if (type == "mean") 1 / length(rows) else 1)
  })
  labels <- set$labels[ends, ]
  row.names(labels) <- NULL
  if (type != "cumulative") {
    labels$time <- vapply(parts, function(rows) describe_periods(set$times, set$period[rows]), "")
  }
  extent <- extent_of(combinations, set$ends %||% set$period, set$observed)
  c(combine_errors(errors, combinations), extent, list(
    labels = labels, estimate = combine_estimates(set$estimate, combinations),
    df = vapply(parts, function(part) min(set$df[part]), 0),
    freedom = if (!is.null(freedom)) vapply(parts, function(part) min(freedom[part]), 0)
  ))
}

# The positions of some periods, given as values or as they print.
match_periods <- function(periods, times, subject = "`periods`") {
  found <- if (is.atomic(periods)) match(as.character(periods), time_labels(times))
  if (is.atomic(periods) && (is.numeric(periods) || inherits(periods, class(times)[1]))) {
    found <- match(as.vector(periods), as.vector(times))
  }
  if (length(found) == 0 || anyNA(found) || anyDuplicated(found)) {
    abort(
      "argument", "{subject} must be distinct periods of the fit.",
      x = "It has {if (is.atomic(periods)) first_few(periods) else describe_value(periods)}.",
      i = "The periods are {first_few(time_labels(times), 12)}."
    )
  }
  found
}

describe_periods <- function(times, chosen) {
  labels <- time_labels(times)[chosen]
  is_run <- length(chosen) > 1 && all(diff(chosen) == 1)
  if (is_run) paste(labels[1], "to", labels[length(labels)]) else toString(labels)
}
