# Draws a picture with base graphics; see describe_picture(). `...` goes to plot.default().
draw_picture <- function(picture, ...) {
  # A picture that is refused must not open a device.
  plotted <- picture$curves
  given <- list(...)
  is_known <- names(given) %in% c(names(graphics::par()), names(formals(graphics::plot.default)))
  warn_if_ignored(given[!is_known], "those of `plot.default()`, and those in `?plot.dyadj_result`")
  is_style <- names(given) %in% style_arguments
  picture$style <- given[is_style]
  if (picture$layout == "map") {
    warn_if_ignored(picture$style, "those that set the frame, such as `main`")
  }
  picture <- with_short_contrasts(with_baseline_point(picture))
  curves <- picture$curves
  panels <- split(curves, factor(curves$panel, unique(curves$panel)))
  picture$is_shared <- length(panels) > 1
  saved <- graphics::par(c(if (picture$is_shared) c("mfrow", "cex", "oma"), "mar"))
  on.exit(graphics::par(if (is.list(saved)) saved else list(mar = saved)))
  if (picture$layout == "forest") {
    picture <- lay_out_forest(picture, length(panels))
  }
  below <- if (picture$is_shared) share_page(picture, length(panels), given$xlab)
  draw <- switch(picture$layout, forest = draw_forest, map = draw_map, draw_curves)
  for (panel in panels) {
    alike <- if (is.null(curves$outcome)) curves else curves[curves$outcome == panel$outcome[1], ]
    frame <- c(list(main = renamed(panel$panel[1], picture$titles)), picture[c("xlab", "ylab")])
    frame$ylim <- value_range(alike, picture)
    draw(panel, picture, frame, given[is_known & !is_style])
    for (k in if (is_first_panel()) seq_along(below)) {
      middle <- graphics::grconvertX(0.5, "ndc", "nic")
      graphics::mtext(below[k], 1, k - 1, outer = TRUE, at = middle, cex = 0.7, xpd = NA)
    }
  }
  invisible(plotted)
}

# Divides the page among some panels. Returns the lines of text that go below them all.
share_page <- function(picture, count, xlab) {
  graphics::par(mfrow = picture$grid %||% panel_grid(min(count, max_panels)))
  graphics::par(cex = min(graphics::par("cex"), 0.85))
  notes <- c(if (picture$layout == "forest") xlab %||% picture$ylab, picture$note)
  below <- strwrap(joined_notes(notes), 14 * graphics::par("din")[1])
  graphics::par(omi = c(0.2 * length(below), picture$inches %||% 0, 0.4, 0))
  below
}

is_first_panel <- function() {
  all(graphics::par("mfg")[1:2] == 1)
}

# Long contrasts leave their common reference to one `note`: below all panels, or in a lone title.
with_short_contrasts <- function(picture) {
  is_forest <- picture$layout == "forest" && !identical(picture$curves$curve[1], "Estimate")
  labels <- unique(picture$curves[[if (is_forest) "curve" else "panel"]])
  reference <- unique(sub("^.* vs ", "", labels))
  if (length(labels) > 1 && length(reference) == 1 && max(nchar(labels)) > 30) {
    short <- stats::setNames(sub(" vs .*", "", labels), labels)
    picture[[if (is_forest) "legend" else "titles"]] <- short
    picture$note <- short_paths(paste("Each vs", reference))
  }
  picture
}

renamed <- function(names, shown) {
  short_paths(unname(ifelse(names %in% names(shown), shown[names], names)))
}

# More panels than this go on to further pages.
max_panels <- 9

# The rows and columns that give the largest panels, if those are a little wider than high.
panel_grid <- function(count) {
  size <- graphics::par("din")
  rows <- seq_len(count)
  best <- which.max(pmin(size[1] / ceiling(count / rows) / 1.2, size[2] / rows))
  c(best, ceiling(count / best))
}

value_range <- function(curves, picture) {
  has_no_limits <- all(is.na(curves$low)) && is.null(picture$line)
  from_zero <- has_no_limits && picture$ylab == "Standard error"
  values <- c(curves$value, curves$low, curves$high, picture$line, if (from_zero) 0)
  values <- values[is.finite(values) & (values > 0 | !isTRUE(picture$is_log))]
  if (length(values) > 0) range(values) else c(0, 1)
}

# The Okabe-Ito colours, which colour-blind readers can tell apart.
curve_colours <- c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")

max_marked_periods <- 30

# Many overlapping bands must be fainter for the curves to show.
band_opacity <- function(curves) {
  if (curves > 2) 0.12 else 0.24
}

style_arguments <- c(colour = "col", line = "lty", point = "pch", width = "lwd")

# Curves differ in their points and lines too, so that they can be told apart in black and white. A
# comparison is grey, unless it has the colour of one of several curves. One with no limits beside
# curves that have them is only points. The picture's `style` has what the user chose.
curve_styles <- function(curves, picture) {
  first <- curves[!duplicated(curves$curve), ]
  is_comparison <- first$is_comparison
  own <- ifelse(is_comparison, cumsum(is_comparison), cumsum(!is_comparison)) - 1
  in_turn <- function(values) values[1 + own %% length(values)]
  has_limits <- first$curve %in% curves$curve[!is.na(curves$low)]
  styles <- data.frame(
    curve = first$curve, label = renamed(first$curve, picture$legend), is_comparison,
    colour = ifelse(is_comparison & sum(is_comparison) == 1, "#707070", in_turn(curve_colours)),
    line = ifelse(is_comparison, 2 * (has_limits | !any(has_limits)), in_turn(c(1, 5, 4, 3, 6))),
    point = ifelse(is_comparison, in_turn(c(1, 2, 0, 5)), in_turn(c(16, 17, 15, 18))),
    width = 2 - is_comparison
  )
  chosen <- style_arguments[style_arguments %in% names(picture$style)]
  replace(styles, names(chosen), Map(function(values, name) {
    if (!is.null(names(values)) && !all(styles$curve %in% names(values))) {
      reject_argument(name, values, paste("unnamed, or named by", quoted(styles$curve)))
    }
    if (is.null(names(values))) rep_len(values, nrow(styles)) else unname(values[styles$curve])
  }, picture$style[chosen], chosen))
}

# Where each of some curves goes, as a share of the room for all.
dodge <- function(curve, styles) {
  (match(curve, styles$curve) - (nrow(styles) + 1) / 2) / (nrow(styles) + 3)
}

# Limits with no bound run to the edge of the plot.
within_edges <- function(values, side, is_log) {
  edges <- graphics::par("usr")[2 * side - 1:0]
  edges <- if (isTRUE(is_log)) 10^edges else edges
  pmin(pmax(values, edges[1]), edges[2])
}

# Opens a panel with an axis of periods. Returns their `position`, and the `room` to dodge in.
open_periods <- function(picture, frame, given) {
  times <- picture$times
  is_named <- is_text(times) || is.logical(times)
  position <- if (is_named) seq_along(times) else as.numeric(times)
  room <- if (length(position) == 1) 1 else min(diff(sort(position)), diff(range(position)) / 3)
  room <- room * (picture$layout == "bars")
  frame <- utils::modifyList(c(frame, xaxt = "n", log = if (isTRUE(picture$is_log)) "y"), given)
  right <- min(max(1, 0.25 * nchar(time_labels(times)[length(times)], "width")), 3)
  left <- max(number_margin(frame$ylim), 0.8 * text_margin(seen_labels(picture$seen)) - 1)
  below <- if (!is.null(picture$seen)) nrow(picture$seen) + 0.8 else 0
  ends <- range(position) + c(-1, 1) * room / min(length(times)^2, 3)
  open_panel(frame, ends, c(below, left, right), !isTRUE(picture$is_shared))
  if (is_named || has_few_ticks(times)) {
    # Labels that would be skipped shrink instead, as far as they can be read.
    needed <- max(graphics::strwidth(paste0(time_labels(times), " ")))
    size <- min(diff(sort(position)) / needed, 1)
    graphics::axis(1, position, time_labels(times), cex.axis = max(size, 0.65), gap.axis = 0.25)
  } else {
    graphics::Axis(times, side = 1)
  }
  list(position = position, room = room)
}

has_few_ticks <- function(times) {
  length(times) <= 12 && (!is.numeric(times) || all(times == round(times, 3)))
}

# `given` holds the user's arguments for the frame.
draw_curves <- function(curves, picture, frame, given = list()) {
  axis <- open_periods(picture, frame, given)
  graphics::abline(h = picture$line, col = "grey60")
  styles <- curve_styles(curves, picture)
  is_baseline <- curves$period == 1 & !is.null(picture$baseline)
  shift <- 0.7 * axis$room * dodge(curves$curve, styles)
  curves$x <- axis$position[curves$period] + ifelse(is_baseline, 0, shift)
  curves[c("low", "high")] <- lapply(curves[c("low", "high")], within_edges, 2, picture$is_log)
  # All intervals go under all lines, and the first curve on top.
  for (draw in list(if (picture$layout == "bars") draw_error_bars else draw_band, draw_line)) {
    for (i in rev(seq_len(nrow(styles)))) {
      draw(curves[curves$curve == styles$curve[i], ], styles[i, ], band_opacity(nrow(styles)))
    }
  }
  draw_marks(picture$marks[picture$marks$panel == curves$panel[1], ], picture, axis, styles)
  graphics::text(curves$x, curves$value, reduction_notes(curves), pos = 1, cex = 0.75, xpd = NA)
  draw_counts(picture$seen, axis$position, picture$counted %||% "Seen")
  draw_legend(styles, isTRUE(picture$is_shared))
}

# By point: the share of its standard error that was saved, where there is room to say it.
reduction_notes <- function(curves) {
  saved <- curves$reduction %||% rep(NA, nrow(curves))
  has_room <- max(curves$period) <= max(max_bar_periods)
  ifelse(is.finite(saved) & has_room, sprintf("%+.0f%%", round(-100 * saved) + 0), "")
}

draw_marks <- function(marks, picture, axis, styles) {
  if (NROW(marks) > 0) {
    is_period <- !is.null(marks$label)
    at <- if (is_period) axis$position[match_labels(marks$time, picture$times)] else marks$time
    colour <- styles$colour[match(marks$curve, styles$curve)]
    graphics::abline(v = at, col = colour, lty = 3)
    labels <- mark_labels(marks)
    top <- graphics::grconvertY(0.99, "npc")
    graphics::text(at, top, labels, srt = 90, adj = c(1, 1.3), col = colour, cex = 0.8, xpd = NA)
  }
}

# Marks in one place share a label.
mark_labels <- function(marks) {
  place <- group_index(marks[c("panel", "time")])
  join <- function(labels) toString(unique(labels))
  joined <- stats::ave(marks$label %||% character(nrow(marks)), place, FUN = join)
  ifelse(duplicated(place), "", joined)
}

draw_error_bars <- function(curve, style, opacity) {
  graphics::segments(curve$x, curve$low, curve$x, curve$high, col = style$colour, lwd = style$width)
}

draw_band <- function(curve, style, opacity) {
  known <- curve[!is.na(curve$low), ]
  if (nrow(known) == 1 || nrow(known) < nrow(curve)) {
    draw_error_bars(known, style)
  } else {
    graphics::polygon(
      c(known$x, rev(known$x)), c(known$low, rev(known$high)),
      col = grDevices::adjustcolor(style$colour, opacity * if (style$is_comparison) 0.7 else 1),
      border = NA
    )
  }
}

# A curve with several points in a period is several series in one style.
draw_line <- function(curve, style, opacity) {
  for (series in split(curve, stats::ave(curve$period, curve$period, FUN = seq_along))) {
    graphics::lines(
      series$x, series$value,
      type = if (nrow(series) > max_marked_periods && style$line != 0) "l" else "o",
      col = style$colour, lty = style$line, pch = style$point, lwd = style$width
    )
  }
}
