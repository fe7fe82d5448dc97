#' @rdname dyadj_diagnose
#' @export
plot.dyadj_diagnostics <- function(x, ...) {
  warn_if_ignored(list(...))
  print(diagnostic_page(upgrade(x), grDevices::dev.size()))
  invisible(x)
}

#' @rawNamespace S3method(ggplot2::autoplot, dyadj_diagnostics)
autoplot.dyadj_diagnostics <- function(object, ...) { # nolint: object_name.
  warn_if_ignored(list(...))
  # Laying out the panels needs a device.
  withr::with_pdf(NULL, diagnostic_page(upgrade(object), c(7, 6)))
}

# As many checks as fit on the `page`, with the flagged ones first.
diagnostic_page <- function(x, page) {
  checks <- x$checks
  shown <- utils::head(order(!checks$flagged), max(prod(page %/% c(2.2, 1.6)), 1))
  columns <- panel_columns(length(shown), page)
  grid <- c(columns, ceiling(length(shown) / columns))
  panels <- Map(function(k, place) {
    picture <- diagnostic_picture(checks$check[k], x$details[[k]], x)
    title <- paste(c(diagnostic_titles[[checks$check[k]]], checks[["outcome"]][k]), collapse = ": ")
    picture$title <- paste0(title, if (checks$flagged[k]) " (!)")
    picture$curves[c("panel", "is_comparison")] <- list("", picture$curves$curve == "simulated")
    corner <- c(place %% columns, grid[2] - 1 - place %/% columns) / grid
    plot <- ggplot2::ggplotGrob(as_ggplot(picture, page = page / grid * c(1, 0.6)))
    ggplot2::annotation_custom(
      plot, corner[1], corner[1] + 1 / grid[1], corner[2], corner[2] + 1 / grid[2]
    )
  }, shown, seq_along(shown) - 1)
  more <- nrow(checks) - length(shown)
  ggplot2::ggplot() + panels + ggplot2::coord_cartesian(0:1, 0:1, expand = FALSE) +
    ggplot2::theme_void() +
    ggplot2::labs(caption = if (more > 0) paste("print() has", more, "more checks. "))
}

diagnostic_titles <- c(
  outcome = "Outcome model", transition = "Transition model", trajectories = "Trajectories",
  monte_carlo = "Monte Carlo error", balance = "Baseline balance", sample_ratio = "Sample ratio",
  attrition = "Attrition", retention = "Retention weights", influence = "Most influential",
  placebo = "Effects before treatment"
)

diagnostic_picture <- function(check, table, x) {
  over_time <- function(value, curve, ylab, line, times = x$times, period = table$period,
                        low = NA_real_, high = NA_real_, xlab = x$time_name) {
    curves <- data.frame(curve, period, value, low, high)
    list(layout = "bands", curves = curves, times = times, line = line, xlab = xlab, ylab = ylab)
  }
  bars <- function(value, row, ylab, line) {
    curves <- utils::head(data.frame(curve = "", row, value, low = 0, high = value), 6)
    list(layout = "forest", curves = curves, line = line, ylab = ylab)
  }
  switch(check,
    trajectories = over_time(
      c(table$estimated, table$simulated), c(table$arm, rep("simulated", nrow(table))), "Mean", NULL
    ),
    monte_carlo = over_time(table$share, table$contrast, "Share of variance", 0.1),
    attrition = over_time(table$missing, table$arm, "Share missing", 0.5),
    retention = over_time(table$largest, table$arm, "Largest over mean", 10),
    placebo = over_time(
      table$estimate, table$contrast, "Difference", 0, unique(table$period),
      match(table$period, unique(table$period)), table$conf.low, table$conf.high, "Baseline period"
    ),
    balance = bars(table$z, table$covariate, "|z|", table$limit[1]),
    sample_ratio = bars(table$observed / table$expected, table$arm, "Observed over expected", 1),
    influence = bars(abs(table$standard_errors), table$unit, "Standard errors", NULL),
    over_time(table$ratio, "Model over naive", "Error over naive", 1)
  )
}
