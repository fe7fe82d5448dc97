#' @rdname dyadj_sensitivity
#' @export
print.dyadj_sensitivity <- function(x, digits = 3, ..., period = NULL) {
  warn_if_ignored(list(...))
  result <- upgrade(x)
  table <- compared_table(result, "effect")
  if (nrow(result$scenarios) == 1 && is.null(period)) {
    writeLines(quantity_of(result, "effect"))
    print_estimates(table, NULL, result$level, digits, most = 20)
  } else {
    time <- one_period(result, period)
    writeLines(paste(quantity_of(result, "effect"), "at", describe_time(result, time)))
    print_scenarios(table[is_at(table$time, time), ], result, digits)
    print_tipping(result$tipping[is_at(result$tipping$time, time), ], digits)
  }
  writeLines(c("", describe_sensitivity(result)))
  invisible(x)
}

one_period <- function(x, period) {
  times <- estimates_of(x, "effect")$times
  if (length(period) > 1) {
    reject_argument("period", period, "one period")
  }
  position <- if (is.null(period)) length(times) else match_periods(period, times, "`period`")
  vec_slice(times, position)
}

is_at <- function(times, time) {
  match_labels(times, time) %in% 1
}

comparison_names <- function(table) {
  series_names(table[c("time", "contrast", intersect("outcome", names(table)))])
}

max_printed_scenarios <- 30

print_scenarios <- function(table, result, digits) {
  scenarios <- result$scenarios
  if (nrow(scenarios) > max_printed_scenarios) {
    return(writeLines(paste("tidy() and plot() show all", nrow(scenarios), "scenarios.")))
  }
  is_shown <- vapply(scenarios, function(values) any(values != 0), NA)
  for (name in unique(comparison_names(table))) {
    rows <- table[comparison_names(table) == name, ]
    writeLines(c("", name))
    shown <- cbind(scenarios[is_shown], format_estimates(rows, result$level, digits)[-1])
    print_table(shown)
  }
}

print_tipping <- function(tipping, digits) {
  if (!is.null(tipping)) {
    last <- ncol(tipping)
    found <- tipping[[last]]
    tipping[[last]] <- ifelse(is.na(found), "none on the grid", format(found, digits = digits))
    writeLines(c("", "Tipping points"))
    print(tipping[-1], row.names = FALSE)
  }
}

describe_sensitivity <- function(result) {
  has_odds <- result$has_odds && any(result$scenarios[-1] != 0)
  c(
    if (!result$is_anchored) "Standard errors are frequentist.", describe_settings(result),
    if (has_odds) "For an outcome of 0 or 1, delta is on the log-odds scale."
  )
}

#' @rdname dyadj_sensitivity
#' @export
plot.dyadj_sensitivity <- function(x, ..., period = NULL) {
  x <- upgrade(x)
  if (nrow(x$scenarios) == 1 && is.null(period)) {
    return(plot.dyadj_result(x, ...))
  }
  draw_picture(sensitivity_picture(x, period), ...)
}

#' @rdname dyadj_sensitivity
#' @param object The result of `dyadj_sensitivity()`.
#' @method autoplot dyadj_sensitivity
#' @rawNamespace S3method(ggplot2::autoplot, dyadj_sensitivity)
autoplot.dyadj_sensitivity <- function(object, ..., period = NULL) { # nolint: object_name.
  object <- upgrade(object)
  if (nrow(object$scenarios) == 1 && is.null(period)) {
    return(autoplot.dyadj_result(object, ...))
  }
  as_ggplot(sensitivity_picture(object, period), ...)
}

# See describe_picture().
sensitivity_picture <- function(x, period) {
  time <- one_period(x, period)
  table <- compared_table(x, "effect")
  table <- table[is_at(table$time, time), ]
  table[names(x$scenarios)] <- lapply(x$scenarios, rep_len, nrow(table))
  along <- varying_deltas(x$scenarios)
  table <- table[rowSums(!is.finite(as.matrix(table[along]))) == 0, ]
  if (length(along) > 2 || length(varying_deltas(table[names(x$scenarios)])) < length(along)) {
    abort(
      "argument", "A plot can show two deltas, each with two finite values or more.",
      i = "Fix any other, or use `tidy()`."
    )
  }
  # An arm with no delta of its own has nothing to map.
  is_mapped <- table$contrast %in% x$contrasts_with_delta
  table <- if (length(along) == 2 && any(is_mapped)) table[is_mapped, ] else table
  subject <- paste("Effect on", outcome_label(x$outcome$name), "at", describe_time(x, time))
  curves <- data.frame(
    panel = comparison_names(table),
    curve = table$assume, is_comparison = FALSE, value = table$estimate, low = table$conf.low,
    high = table$conf.high
  )
  curves$outcome <- table[["outcome"]]
  picture <- list(title = subject, ylab = paste0("Effect", interval_note(new_rule(x))))
  picture$line <- x$estimates$effect$null
  axes <- paste0(
    "Delta", sub("^delta_?", "", sub("^delta_", " in ", along)), if (x$has_odds) " (log odds)"
  )
  if (length(along) == 0) {
    curves[c("row", "curve")] <- list(table$assume, "Estimate")
    return(c(picture, list(layout = "forest", curves = curves)))
  }
  curves$time <- table[[along[1]]]
  picture[c("times", "xlab")] <- list(sort(unique(curves$time)), axes[1])
  curves$period <- match(curves$time, picture$times)
  if (length(along) == 1) {
    tipping <- x$tipping[is_at(x$tipping$time, time), ]
    marks <- data.frame(
      panel = comparison_names(tipping), curve = tipping$assume, time = tipping[[along]]
    )
    curves <- curves[order(curves$period), ]
    return(c(picture, list(layout = "bands", curves = curves, marks = marks)))
  }
  curves[c("panel", "second", "p.value")] <- list(
    paste0(curves$panel, ", ", table$assume), table[[along[2]]], table$p.value
  )
  side <- 2 + (curves$low > picture$line) - (curves$high < picture$line)
  curves$curve <- names(verdict_colours)[side]
  picture[c("ylab", "note")] <- list(axes[2], "Numbers are p-values. The circle is at no delta.")
  c(picture, list(layout = "map", curves = curves))
}
