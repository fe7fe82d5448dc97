#' Plot estimates over periods
#'
#' `plot()` uses base graphics. `ggplot2::autoplot()` gives the same picture as a ggplot.
#'
#' @param x,object A `dyadj` fit, or a [dyadj_result].
#' @param type String. `"effect"` shows each effect curve with its band, for a fit beside the
#'   unadjusted one. `"mean"` shows each arm's own curve. `"se"` shows the effects' standard errors.
#' @param simultaneous Logical: draw bands that cover all estimates at once, rather than
#'   pointwise intervals?
#' @param level Number: the confidence level. The default is the fit's.
#' @param ... Arguments for [plot.default()], such as `main`, `ylab` or `ylim`. `autoplot()`
#'   ignores them.
#'
#' @return `plot()` returns the plotted numbers as a data frame, invisibly. `autoplot()` returns a
#'   ggplot.
#' @name plot.dyadj_result
#' @order 1
#' @examples
#' fit <- dyadj(y ~ . | w, sim_lorenz96(100, periods = 4, seed = 1), seed = 1)
#' plot(fit)
#' plot(fit, type = "mean")
#' plot(fit, type = "se")
#' @export
plot.dyadj_result <- function(x, type = "effect", simultaneous = FALSE, level = x$level, ...) {
  x <- upgrade(x)
  picture <- describe_picture(x, type, simultaneous, level)
  curves <- picture$curves
  panels <- split(curves, factor(curves$panel, unique(curves$panel)))
  saved <- graphics::par(c(if (length(panels) > 1) c("mfrow", "cex"), "mar"))
  on.exit(graphics::par(if (is.list(saved)) saved else list(mar = saved)))
  if (length(panels) > 1) {
    graphics::par(mfrow = grDevices::n2mfrow(min(length(panels), max_panels), asp = 1.5))
  }
  limits <- c(curves$value, curves$low, curves$high, picture$line, if (type == "se") 0)
  frame <- list(xlab = x$time_name, ylab = picture$ylab, ylim = range(limits, finite = TRUE))
  for (panel in panels) {
    frame$main <- panel$panel[1]
    draw_panel(panel, picture$times, utils::modifyList(frame, list(...)), picture$line)
  }
  invisible(curves)
}

# More panels than this go on to further pages.
max_panels <- 9

# What both kinds of plot show. `curves` has a row for each point: its panel, its curve, and the
# value with any limits. `line` is the value that stands for no effect.
describe_picture <- function(x, type, simultaneous, level) {
  check_choice(type, c(types_of(x), "se"))
  check_proportion(level)
  key <- if (check_flag(simultaneous)) x$key
  of <- if (type == "se") "effect" else type
  set <- estimates_of(x, of)
  name <- if (x$method == "empirical") "Unadjusted" else "Adjusted"
  curves <- set_curves(set, type, level, key, name)
  if (inherits(x, "dyadj") && of == "effect" && x$method != "empirical") {
    unadjusted <- set_curves(estimates_of(x, of, adjusted = FALSE), type, level, key, "Unadjusted")
    curves <- rbind(curves, replace(unadjusted, "is_comparison", TRUE))
  }
  band <- sprintf(" (%s%% %s)", format(100 * level), if (simultaneous) "band" else "intervals")
  ylab <- paste0(quantity_of(x, of), if (!all(is.na(curves$low))) band)
  list(
    curves = curves, times = set$times, ylab = if (type == "se") "Standard error" else ylab,
    line = if (type == "effect") set$null %||% as.numeric(isTRUE(set$is_log))
  )
}

# Effects get a panel for each contrast, and means a curve for each arm. A further label, such as a
# subgroup, takes whichever role is left.
set_curves <- function(set, type, level, key, name) {
  table <- estimate_table(set, level, key)
  further <- if (ncol(set$labels) > 2) series_names(set$labels, from = 3)
  data.frame(
    panel = if (type == "mean") further %||% "Arm means" else set$labels[[2]],
    curve = if (type == "mean") set$labels[[2]] else further %||% name,
    is_comparison = FALSE, period = set$period, time = set$labels$time,
    value = if (type == "se") set$std_error else set$estimate,
    low = if (type == "se") NA_real_ else table$conf.low,
    high = if (type == "se") NA_real_ else table$conf.high
  )
}
