# Draws curves over periods with base graphics.

# The Okabe-Ito colours, which colour-blind readers can tell apart.
curve_colours <- c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")

max_marked_periods <- 30

# Many overlapping bands must be fainter for the curves to show.
band_opacity <- function(curves) {
  if (curves > 2) 0.12 else 0.24
}

curve_styles <- function(curves) {
  first <- curves[!duplicated(curves$curve), ]
  count <- nrow(first)
  data.frame(
    curve = first$curve,
    colour = ifelse(first$is_comparison, "#707070", rep_len(curve_colours, count)),
    line = ifelse(first$is_comparison, 2, 1),
    point = ifelse(first$is_comparison, 1, rep_len(c(16, 17, 15, 18), count))
  )
}

draw_panel <- function(curves, times, frame, line = NULL) {
  is_text <- is.character(times) || is.factor(times) || is.logical(times)
  position <- if (is_text) seq_along(times) else as.numeric(times)
  if (length(position) == 1) {
    frame$xlim <- frame$xlim %||% (position + c(-1, 1))
  }
  titles <- frame[c("main", "xlab", "ylab")]
  frame <- utils::modifyList(list(bty = "l", las = 1), frame)
  frame[names(titles)] <- ""
  label_line <- 1.4 + 0.48 * max(nchar(format(pretty(frame$ylim))))
  right <- max(1, 0.25 * nchar(time_labels(times)[length(times)], "width"))
  graphics::par(mar = c(3.8, label_line + 1.4, 3.6, min(right, 3)))
  do.call(graphics::plot.default, c(list(range(position), c(0, 0), "n", xaxt = "n"), frame))
  graphics::title(titles$main, line = 2.1)
  graphics::title(xlab = titles$xlab, line = 2.4)
  room <- graphics::par("pin")[2] + 2 * graphics::par("mai")[1]
  size <- min(1, 0.95 * room / graphics::strwidth(titles$ylab, "inches"))
  graphics::title(ylab = titles$ylab, line = label_line, cex.lab = size)
  if (is_text || length(times) <= 12) {
    graphics::axis(1, position, time_labels(times))
  } else {
    graphics::Axis(times, side = 1)
  }
  graphics::abline(h = line, col = "grey60")
  styles <- curve_styles(curves)
  count <- nrow(styles)
  if (length(position) == 1) {
    curves$x <- position + (match(curves$curve, styles$curve) - (count + 1) / 2) / (count + 3)
  } else {
    curves$x <- position[curves$period]
  }
  # All bands go under all lines, and the first curve on top.
  for (draw in list(draw_band, draw_line)) {
    for (i in rev(seq_len(count))) {
      draw(curves[curves$curve == styles$curve[i], ], styles[i, ], band_opacity(count))
    }
  }
  draw_legend(styles)
}

draw_band <- function(curve, style, opacity) {
  known <- curve[!is.na(curve$low), ]
  if (nrow(known) == 1 || nrow(known) < nrow(curve)) {
    graphics::segments(known$x, known$low, known$x, known$high, col = style$colour, lwd = 2)
  } else {
    graphics::polygon(
      c(known$x, rev(known$x)), c(known$low, rev(known$high)),
      col = grDevices::adjustcolor(style$colour, opacity * if (style$line == 1) 1 else 0.7),
      border = NA
    )
  }
}

# A curve with several points in a period is several series in one style.
draw_line <- function(curve, style, opacity) {
  for (series in split(curve, stats::ave(curve$period, curve$period, FUN = seq_along))) {
    graphics::lines(
      series$x, series$value,
      type = if (nrow(series) > max_marked_periods) "l" else "o", col = style$colour,
      lty = style$line, pch = style$point, lwd = if (style$line == 1) 2 else 1
    )
  }
}

# Sits above the plot, where it cannot hide a curve, and shrinks to fit the width.
draw_legend <- function(styles) {
  edges <- graphics::par("usr")
  legend <- function(size, plot) {
    graphics::legend(
      mean(edges[1:2]), edges[4], paste0(styles$curve, "  "),
      col = styles$colour, lty = styles$line, pch = styles$point, lwd = 1.5,
      ncol = ceiling(nrow(styles) / if (nrow(styles) > 4) 2 else 1),
      xjust = 0.5, yjust = 0.1, bty = "n", xpd = NA, cex = size, plot = plot
    )
  }
  legend(0.9 * min(1, diff(edges[1:2]) / legend(0.9, FALSE)$rect$w), TRUE)
}
