# From a picture to a ggplot; see describe_picture().

# Draws it on the current device, and returns its numbers.
draw_picture <- function(picture, ...) {
  # A picture that is refused must not open a device.
  force(picture)
  print(as_ggplot(picture, ..., page = grDevices::dev.size()))
  invisible(picture$curves)
}

# Text is fitted to a `page` of that many inches. `...` has the user's titles, limits and styles.
as_ggplot <- function(picture, ..., page = c(6, 4.5)) {
  given <- list(...)
  is_known <- names(given) %in% c("main", "sub", "xlab", "ylab", "xlim", "ylim", style_arguments)
  warn_if_ignored(given[!is_known], "those in `?plot.dyadj_result`")
  picture <- with_baseline_point(picture)
  curves <- picture$curves
  styles <- curve_styles(curves, picture, given)
  for (column in intersect(c("panel", "curve", "row"), names(curves))) {
    curves[[column]] <- factor(curves[[column]], unique(curves[[column]]))
  }
  is_forest <- picture$layout == "forest"
  count <- nlevels(curves$panel)
  columns <- panel_columns(count, page / c(1, 1 + is_forest * nlevels(curves$row) / 8))
  size <- min(11, 5 + 2.2 * page[1] / columns, 5 + 3 * page[2] / ceiling(count / columns))
  # So many characters fit across the page.
  picture[c("room", "size", "columns")] <- list(130 * page[1] / size, size, columns)
  fitted <- function(text, share = 1) if (length(text) > 0) wrapped(text, share * picture$room)
  strips <- function(x) fitted(renamed(x, picture$titles), (1 - 0.3 * is_forest) / columns)
  scales <- if (is.null(curves$outcome)) "fixed" else if (is_forest) "free_x" else "free_y"
  layers <- switch(picture$layout, forest = forest_layers, map = map_layers, curve_layers)
  legend <- ggplot2::guide_legend(
    ncol = max(picture$room %/% (max(nchar(styles$label)) + 7), 1), byrow = TRUE
  )
  facets <- if (count > 1) {
    ggplot2::facet_wrap("panel", NULL, columns, scales, labeller = ggplot2::as_labeller(strips))
  }
  ggplot2::ggplot(curves) + page_theme(size, nrow(styles) > 1 || picture$layout == "map") +
    layers(curves, picture, styles, given) +
    facets +
    ggplot2::guides(colour = legend, shape = legend, linetype = legend, linewidth = "none") +
    ggplot2::labs(
      title = given$main %||% fitted(picture$title, 0.8), caption = fitted(picture$note, 1.2),
      subtitle = given$sub %||% fitted(
        setdiff(c(picture$subtitle, if (count == 1) strips(levels(curves$panel))), ""), 1
      ),
      x = given$xlab %||% fitted(if (is_forest) picture$ylab else picture$xlab),
      y = given$ylab %||% if (!is_forest) fitted(picture$ylab, 0.75 * page[2] / page[1])
    )
}

# The number of columns that gives the largest panels, if those are a little wider than high.
panel_columns <- function(count, page) {
  columns <- seq_len(count)
  which.max(pmin(page[1] / columns / 1.2, page[2] / ceiling(count / columns)))
}

page_theme <- function(size, has_legend) {
  ggplot2::theme_minimal(size) + ggplot2::theme(
    legend.position = if (has_legend) "top" else "none", legend.title = ggplot2::element_blank(),
    legend.margin = ggplot2::margin(), legend.box.spacing = ggplot2::unit(0.3, "lines"),
    legend.key.height = ggplot2::unit(0.8, "lines"), legend.key.width = ggplot2::unit(1.8, "lines"),
    plot.title.position = "plot", plot.margin = ggplot2::margin(5, 14, 5, 5),
    plot.background = ggplot2::element_rect(fill = "white", colour = NA),
    panel.grid.minor = ggplot2::element_blank(), panel.spacing.x = ggplot2::unit(1.2, "lines")
  )
}

# aes() from the names of columns.
mapping <- function(...) {
  do.call(ggplot2::aes, lapply(list(...), as.name))
}

# Texts in lines of about `room` characters.
wrapped <- function(texts, room) {
  vapply(strwrap(texts, room + 1, simplify = FALSE), paste, "", collapse = "\n")
}

renamed <- function(names, shown) {
  short_paths(unname(c(shown, names)[match(names, c(names(shown), names))]))
}

# The Okabe-Ito colours, which colour-blind readers can tell apart.
curve_colours <- c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")

style_arguments <- c(colour = "col", line = "lty", point = "pch", width = "lwd")

# Curves differ in their points and lines too, so that they can be told apart in grey. A comparison
# is grey, unless it goes with one of several curves. One with no limits beside curves that have
# them is only points. `given` has what the user chose.
curve_styles <- function(curves, picture, given) {
  first <- curves[!duplicated(curves$curve), ]
  is_comparison <- first$is_comparison
  own <- ifelse(is_comparison, cumsum(is_comparison), cumsum(!is_comparison)) - 1
  in_turn <- function(values) values[1 + own %% length(values)]
  has_limits <- first$curve %in% curves$curve[!is.na(curves$low)]
  styles <- data.frame(
    curve = first$curve, label = renamed(first$curve, picture$legend),
    colour = ifelse(is_comparison & sum(is_comparison) == 1, "#707070", in_turn(curve_colours)),
    line = ifelse(is_comparison, 2 * (has_limits | !any(has_limits)), in_turn(c(1, 5, 4, 3, 6))),
    point = ifelse(is_comparison, in_turn(c(1, 2, 0, 5)), in_turn(c(16, 17, 15, 18))),
    width = 2 - 0.7 * is_comparison
  )
  chosen <- style_arguments[style_arguments %in% names(given)]
  replace(styles, names(chosen), Map(function(values, name) {
    if (!is.null(names(values)) && !all(styles$curve %in% names(values))) {
      reject_argument(name, values, paste("unnamed, or named by", quoted(styles$curve)))
    }
    if (is.null(names(values))) rep_len(values, nrow(styles)) else unname(values[styles$curve])
  }, given[chosen], chosen))
}

# By curve: where it goes beside the others, as a share of the room for all.
dodge <- function(curve, styles) {
  (match(curve, styles$curve) - (nrow(styles) + 1) / 2) / (nrow(styles) + 3)
}

style_scales <- function(styles, room) {
  scale <- function(aesthetics, values) {
    labels <- wrapped(styles$label, room - 10)
    ggplot2::scale_discrete_manual(
      aesthetics, values = values, limits = styles$curve, labels = labels
    )
  }
  list(
    scale(c("colour", "fill"), styles$colour), scale("linetype", styles$line),
    scale("shape", styles$point), scale("linewidth", styles$width * 0.35)
  )
}

# The axis of the estimates, on the `side` "x" or "y". What is beyond its limits runs to the edge.
value_scale <- function(side, picture, limits) {
  scale <- getExportedValue(
    "ggplot2", paste0("scale_", side, if (isTRUE(picture$is_log)) "_log10" else "_continuous")
  )
  to_edge <- function(x, range) ifelse(is.finite(x), pmin(pmax(x, range[1]), range[2]), x)
  scale(limits = limits, oob = to_edge)
}
