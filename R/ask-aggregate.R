#' Sum or average effects over periods
#'
#' Ratios cannot be added. For a result of ratios or lifts by period, this gives those of the
#' totals.
#'
#' @param x A `dyadj` fit, or a result derived from one.
#' @param type String: `"sum"`, `"mean"`, or `"cumulative"` for the running sum.
#' @param periods Vector: the periods to include, as they appear in the `time` column. The
#'   default is all. Or a list of such sets, for a row each: `list(first = 1:7, second = 8:14)`.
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
  check_not_curve(x, "A total")
  type <- if (is.function(type)) sub("cumsum", "cumulative", deparse1(substitute(type))) else type
  check_choice(type, c("sum", "mean", "cumulative"))
  with_planning(x, total_result, type, periods)
}

total_result <- function(x, type, periods) {
  if (!is.null(x$basis)) {
    # Geometric means are averaged, since a sum of logarithms is no total.
    type <- if (type == "sum" && any(x$basis$asked$log_factor > 0, na.rm = TRUE)) "mean" else type
    totals <- total_result(x$basis$means, type, periods %||% x$basis$periods)
    return(contrast_result(totals, x$basis$asked))
  }
  if (!is.null(x$estimates$effect$flagged)) {
    abort(
      "argument", "Ratios cannot be added over periods.",
      i = "For the ratio of totals, use `dyadj_contrast()` with `periods = list(all = ...)`."
    )
  }
  warn_if_margin_lapses(x)
  types <- stats::setNames(nm = types_of(x))
  totals <- lapply(types, function(of) total_means(means_of(x, of), type, periods))
  prefix <- c(sum = "Total", mean = "Average", cumulative = "Cumulative")[[type]]
  quantity <- lapply(types, function(of) {
    paste(prefix, sub("^(.)", "\\L\\1", quantity_of(x, of), perl = TRUE))
  })
  subject <- c(paste0(tolower(prefix), " ", x$subject[1]), x$subject[2] %||% "")
  result <- new_result(x, totals, quantity, subject)
  result$is_total <- TRUE
  result$outcome$log_factor <- x$outcome$log_factor * if (type == "mean") 1 else Inf
  result$outcome$is_share <- x$outcome$is_share & type == "mean"
  # Only dyadj_power() reads these.
  if (!is.null(x$unadjusted) && x$method != "empirical") {
    raw <- with_root(stored_means(x, "effect", "unadjusted"))
    result$unadjusted <- list(effect = without_errors(total_means(raw, type, periods)))
  }
  result
}
