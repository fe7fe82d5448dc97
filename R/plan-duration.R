# When an experiment will have its power, as units enter.

# Units that enter in calendar period 1 complete period s in calendar period s.
duration_table <- function(plan, entry, given, test) {
  if (!is.null(given$n) || length(given$effect) == 0 || length(given$power) > 1) {
    abort("argument", "`entry` finds when an `effect` has one `power`.", i = "Leave out `n`.")
  }
  if (!are_numbers(entry) || any(entry < 0) || !isTRUE(entry[1] > 0)) {
    reject_argument("entry", entry, "the numbers of units that enter in each period")
  }
  times <- check_even_periods(plan$fit)
  power <- given$power <- given$power %||% 0.8
  needed <- power_table(planned_results(plan), given, test)
  entered <- cumsum(if (length(entry) == 1) {
    rep(entry, min(max(needed$n, 0, na.rm = TRUE) / entry + length(times) + 1, 1000))
  } else {
    c(entry, numeric(length(times) - 1))
  })
  course <- do.call(rbind, lapply(seq_along(entered), function(now) {
    reached <- c(1e-3, entered)[1 + pmax(now + 1 - seq_along(times), 0)]
    given <- list(n = max(entered[now], 4), effect = given$effect)
    # Early estimates are unstable, which their power shows.
    results <- suppressWarnings(planned_results(plan, entered[now] / reached))
    cbind(power_table(results, given, test), duration = now)
  }))
  course$row <- seq_len(nrow(needed))
  enough <- course[which(course$power >= power), ]
  found <- enough[match(seq_len(nrow(needed)), enough$row), ]
  columns <- c("n", "power", "std.error", "duration")
  needed[columns] <- found[columns]
  structure(needed, class = c("dyadj_power", "data.frame"), course = course, power = power)
}

# Times to an event must count the periods themselves: 1, 2 and so on.
check_even_periods <- function(fit) {
  times <- fit$times
  numbers <- if (is_text(times)) label_number(times) else if (is.numeric(times)) times
  is_timed <- length(survival_outcomes(fit)) > 0
  if (length(unique(signif(diff(c(if (is_timed) -1:0, numbers)), 6))) > 1) {
    abort(
      "argument", "`entry` needs periods that are equally long.",
      i = "Give a time to an event in the periods of `entry`, with `at = 1:12` or the like.",
      i = "For uneven visits, divide the size by the rate of entry, and add the follow-up."
    )
  }
  times
}

#' @rdname dyadj_power
#' @param x The result of `dyadj_power()` with `entry`.
#' @export
plot.dyadj_power <- function(x, ...) {
  draw_picture(power_picture(x), ...)
}

#' @rawNamespace S3method(ggplot2::autoplot, dyadj_power)
autoplot.dyadj_power <- function(object, ...) { # nolint: object_name.
  as_ggplot(power_picture(object), ...)
}

power_picture <- function(x) {
  course <- attr(x, "course")
  labels <- course[seq_len(match("estimator", names(course)) - 1)]
  labels$time <- paste("period", time_labels(labels$time))
  list(
    layout = "bands", times = unique(course$duration), xlab = "Calendar period", ylab = "Power",
    title = "Power as the experiment goes on", line = attr(x, "power"), curves = data.frame(
      panel = series_names(labels, 1), curve = course$estimator, period = course$duration,
      is_comparison = course$estimator == "unadjusted", time = course$duration,
      value = course$power, low = NA_real_, high = NA_real_
    )
  )
}
