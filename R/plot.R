#' Plot a fit
#'
#' @param x A `dyadj` fit.
#' @param type String. `"effect"` shows each effect curve with its band beside the unadjusted
#'   one. `"mean"` shows each arm's mean. `"se"` shows the effects' standard errors, with and
#'   without adjustment.
#' @param simultaneous Logical: draw bands that cover all estimates at once, rather than
#'   pointwise intervals?
#' @param level Number: the confidence level. The default is the fit's.
#' @param ... Arguments for [plot.default()], such as `main`, `ylab` or `ylim`.
#'
#' @return The plotted numbers as a data frame, invisibly.
#' @examples
#' fit <- dyadj(y ~ . | w, sim_lorenz96(200, periods = 4, seed = 1), seed = 1)
#' plot(fit)
#' plot(fit, type = "mean")
#' plot(fit, type = "se")
#' @export
plot.dyadj <- function(x, type = "effect", simultaneous = FALSE, level = x$level, ...) {
  check_choice(type, c("effect", "mean", "se"))
  check_flag(simultaneous)
  check_proportion(level)
  curves <- plot_curves(x, type, simultaneous, level)
  panels <- split(curves, factor(curves$panel, unique(curves$panel)))
  if (length(panels) > 1) {
    saved <- graphics::par(mfrow = grDevices::n2mfrow(length(panels), asp = 1.5))
    on.exit(graphics::par(saved))
  }
  saved_margins <- graphics::par("mar")
  on.exit(graphics::par(mar = saved_margins), add = TRUE, after = FALSE)
  quantity <- c(effect = "Effect on", mean = "Mean of", se = "Standard error of the effect on")
  band <- if (!anyNA(curves$low)) {
    sprintf(" (%s%% %s)", format(100 * level), if (simultaneous) "band" else "intervals")
  }
  frame <- list(
    xlab = if (x$design$is_staggered) "period since start" else x$keys$time %||% "period",
    ylab = paste0(quantity[[type]], " ", x$outcome$name, band),
    ylim = range(curves$value, curves$low, curves$high, if (type != "mean") 0, na.rm = TRUE)
  )
  for (panel in panels) {
    frame$main <- panel$panel[1]
    draw_panel(panel, x$times, utils::modifyList(frame, list(...)), zero_line = type == "effect")
  }
  invisible(curves)
}

# One row for each point: its panel, its curve, and the value with any limits.
plot_curves <- function(fit, type, simultaneous, level) {
  curve <- function(adjusted) {
    set <- estimates_of(fit, if (type == "mean") "mean" else "effect", adjusted)
    limits <- wald_limits(set, level)
    if (simultaneous) {
      errors <- bootstrap_errors(set, NULL, "gaussian", formals(confint.dyadj)$replicates, fit$key)
      limits <- bootstrap_limits(set, errors, level, seq_along(set$estimate))
    }
    name <- if (adjusted && fit$method != "empirical") "Adjusted" else "Unadjusted"
    data.frame(
      panel = if (type == "mean") "Arm means" else set$labels[[2]],
      curve = if (type == "mean") set$labels[[2]] else name,
      is_comparison = !adjusted, period = set$period, time = set$labels$time,
      value = if (type == "se") set$std_error else set$estimate,
      low = if (type == "se") NA_real_ else limits[, 1],
      high = if (type == "se") NA_real_ else limits[, 2]
    )
  }
  rbind(curve(TRUE), if (type != "mean" && fit$method != "empirical") curve(FALSE))
}
