#' The course of an effect: when it appears, and how long it lasts
#'
#' Smooths the estimates of four or more periods, and times the effect. Periods are spaced by their
#' numbers or dates.
#'
#' The intervals are Bayesian. They cover *on average over the periods*, and less often at a step or
#' a pulse. So there are no p-values, and the estimates by period remain the confirmatory result.
#'
#' The *peak* is the largest effect in size. The *onset* is the first period at half of it, and the
#' *end* the first after the peak that is below half.
#'
#' @param x A `dyadj` fit, or a [dyadj_result] by period.
#' @param ... Must be empty.
#' @param level Number: the confidence level.
#'
#' @return A [dyadj_result]. Its data frame `timing` has `term`, `estimate`, `conf.low` and
#'   `conf.high`, which are `NA` if no effect is shown. An end that is not shown is `Inf`, or "not
#'   yet".
#' @examples
#' panel <- sim_streaming(2000, periods = 10, seed = 1)
#' curve <- dyadj_curve(dyadj(y ~ . | w, panel, method = "linear"))
#' curve
#' curve$timing
#' plot(curve)
#' @export
dyadj_curve <- function(x, ..., level = x$level) {
  check_no_dots(substitute(...()))
  if (!inherits(x, "dyadj_result")) {
    reject_argument("x", x, "a fit from `dyadj()`, or a result made from one")
  }
  x <- upgrade(x)
  x$level <- check_proportion(level)
  check_not_curve(x, "A curve")
  check_has_errors(x)
  means <- against_no_effect(stored_means(x, "effect"), x)
  check_curve_periods(x, means)
  at <- period_places(means$times)
  found <- with_seed(seed_of(x$key, "curve"), {
    curve_means(means, at %||% seq_along(means$times), control_means(x, means), level)
  })
  means[c("vcov", "errors", "loadings")] <- list(NULL)
  result <- new_result(x, list(), list(effect = paste0(quantity_of(x, "effect"), ", smoothed")))
  result[c("estimates", "by_period", "all_times")] <- list(
    list(effect = found$means), list(effect = means), x[["all_times"]]
  )
  result$timing <- timing_table(found$timing, estimates_of(result, "effect"))
  result$notes <- describe_curve(result, is_spaced = !is.null(at))
  structure(result, class = c("dyadj_curve", "dyadj_result"))
}

check_curve_periods <- function(x, means) {
  if (isTRUE(x[["is_total"]])) {
    abort(
      "argument", "`x` is already a total over periods, and a curve needs estimates by period.",
      i = "Give the fit or the result that it was made from."
    )
  }
  is_open <- stats::qnorm((1 + x$level) / 2)^2 * means$fieller$spread >= 1
  if (any(is_open, !is.na(means$events), na.rm = TRUE)) {
    abort(
      "denominator", "Some of these ratios have no bounds or no events, and cannot be smoothed.",
      i = "Take the curve of the differences."
    )
  }
  counts <- rowsum((means$std_error > 0) + 0, series_names(means$labels), na.rm = TRUE)[, 1]
  is_short <- counts < min_curve_periods
  if (all(is_short)) {
    abort(
      "period", "A curve needs estimates in at least {min_curve_periods} periods.",
      x = "`x` has {max(counts)}.", i = "Report the estimates by period."
    )
  }
  if (any(is_short)) {
    warn(
      "period", "Too few periods have an estimate for {quoted(names(counts)[is_short], 3)}.",
      i = "Those estimates are left as they are, and have no timing."
    )
  }
}

# By effect: the mean of the first arm, if the result keeps that.
control_means <- function(x, effects) {
  means <- x$estimates$mean
  if (!is.null(means) && is.null(effects$is_log)) {
    means$estimate[match(estimate_names(effects$labels[-2]), estimate_names(means$labels[-2]))]
  }
}

# Where the periods lie in time, or NULL if their labels do not tell.
period_places <- function(times) {
  at <- decoded_times(times) %||% measured_times(times) %||% numbered_positions(tolower(times))
  if (length(at) > 0 && !is.unsorted(at, strictly = TRUE)) as.double(at)
}

# `positions` are in the set's times, and one more for an end that has not come.
timing_table <- function(positions, set) {
  times <- if (is_text(set$times)) {
    labels <- c(as.character(set$times), "not yet")
    ordered(labels, unique(labels))
  } else {
    with_attributes_of(c(as.double(set$times), Inf), set$times)
  }
  labels <- take_rows(set$labels[-1], rep(first_members(match_series(set$labels[-1])), each = 3))
  values <- lapply(c(estimate = 1, conf.low = 2, conf.high = 3), function(j) {
    vec_slice(times, as.integer(positions[, j]))
  })
  as_frame(c(labels, list(term = rep_len(c("onset", "peak", "end"), nrow(positions))), values))
}

# The paragraphs that follow the table.
describe_curve <- function(curve, is_spaced) {
  set <- estimates_of(curve, "effect")
  table <- estimate_table(set, new_rule(curve))
  table$period <- set$period
  table$by_period <- set$by_period$estimate
  values <- c("estimate", "conf.low", "conf.high", "by_period")
  table[values] <- table[values] - (set$null %||% 0)
  names <- series_names(set$labels)
  table$is_sure <- FALSE
  for (name in unique(names)) {
    table$is_sure[names == name] <- is_beyond_bands(set, which(names == name), curve)
  }
  series <- split(table, factor(names, unique(names)))
  timings <- split(curve$timing, gl(length(series), 3))
  sentences <- unlist(Map(describe_timing, timings, series, list(curve)))
  list(
    paste0(if (length(series) > 1) paste0(names(series), ": "), sentences),
    paste0(
      "The curve assumes that effects in nearby periods are alike",
      if (!is_spaced) ", and takes the periods as evenly spaced",
      ". Its intervals cover on average over the periods. The estimates by period remain the ",
      "confirmatory result."
    )
  )
}

# Whether some `rows` show an effect even in a band over them all, on the curve or by period.
is_beyond_bands <- function(set, rows, curve) {
  smooth <- replace(set, "by_period", list(NULL))
  limits <- infer(smooth, new_rule(curve, simultaneous = TRUE), rows)$limits[rows, , drop = FALSE]
  p_values <- estimate_table(set$by_period, new_rule(curve))$p.value[rows]
  (limits[, 1] > (set$null %||% 0) | limits[, 2] < (set$null %||% 0) |
     p_values * length(rows) < 1 - curve$level) %in% TRUE
}

# Every run of periods in which the intervals are on one side of no effect. One interval in many may
# be so by chance, so a run needs a period that `is_sure`.
describe_stretches <- function(table, named) {
  side <- (table$conf.low > 0) - (table$conf.high < 0)
  side <- ifelse(side %in% c(-1, 1), side, table$is_sure * sign(table$by_period))
  runs <- split(seq_along(side), vctrs::vec_identify_runs(side))
  runs <- Filter(function(rows) any(table$is_sure[rows]), runs)
  parts <- vapply(runs, function(rows) {
    ends <- unique(named[table$period[range(rows)]])
    paste(
      if (side[rows[1]] > 0) "positive" else "negative", if (length(ends) > 1) "from" else "at",
      paste(ends, collapse = " to ")
    )
  }, "")
  if (length(parts) > 0) paste0(" It is shown to be ", paste(parts, collapse = ", and "), ".")
}

# One curve's three rows of timing, in words. Its `table` is measured from no effect.
describe_timing <- function(timing, table, curve) {
  if (is.na(timing$estimate[1])) {
    return("The data do not show an effect, so it has no timing.")
  }
  times <- estimates_of(curve, "effect")$times
  named <- describe_time(curve, times)
  place <- lapply(timing[c("estimate", "conf.low", "conf.high")], match_labels, times)
  label <- lapply(place, function(place) time_labels(times)[place])
  limits <- paste0(" (", label$conf.low, " to ", label$conf.high, ")")
  when <- paste0(named[place$estimate], ifelse(place$conf.low == place$conf.high, "", limits))
  paste0(
    "The effect reached half its peak at ", when[1], ", and peaked at ", when[2], ". ",
    if (!is.na(place$estimate[3])) {
      paste0("It fell below half at ", when[3], ".")
    } else if (is.na(place$conf.low[3])) {
      paste0("It was still above half at ", named[max(table$period[!is.na(table$estimate)])], ".")
    } else {
      paste0("It is not shown to have ended, but may have from ", named[place$conf.low[3]], " on.")
    },
    describe_stretches(table, named)
  )
}
