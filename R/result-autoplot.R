#' @rdname plot.dyadj_result
#' @method autoplot dyadj_result
#' @rawNamespace S3method(ggplot2::autoplot, dyadj_result)
autoplot.dyadj_result <- function(object, type = NULL, # nolint: object_name.
                                  simultaneous = FALSE, level = object$level, ..., null = NULL,
                                  method = "wald", planned = NULL, looks = NULL,
                                  spending = "obrien-fleming") {
  warn_if_ignored(list(...))
  object <- upgrade(object)
  rule <- new_rule(object, level, simultaneous, "two.sided", null, method, planned, looks, spending)
  picture_as_ggplot(describe_picture(object, type, rule))
}

# A ggplot does not know its page, so its text is fitted to one of 5 by 4 inches: this many
# characters across.
page_characters <- 56

picture_as_ggplot <- function(picture) {
  picture <- with_short_contrasts(with_baseline_point(picture))
  curves <- picture$curves
  styles <- curve_styles(curves, picture)
  for (column in intersect(c("panel", "curve", "row"), names(curves))) {
    curves[[column]] <- factor(curves[[column]], unique(curves[[column]]))
  }
  if (is.character(curves$time)) {
    curves$time <- factor(curves$time, picture$times)
  }
  is_forest <- picture$layout == "forest"
  count <- nlevels(curves$panel)
  # The numbers seen need the page's width.
  columns <- if (shows_counts(picture) && count == 2) 1 else ceiling(sqrt(count))
  if (is_forest) {
    columns <- ceiling(count / ceiling(count / 4))
    picture <- with_row_labels(picture, 20, if (nlevels(curves$row) * count > 8 * columns) 1 else 2)
  }
  room <- (page_characters - if (is_forest) 16 else 4) / columns
  titles <- function(panels) wrapped(renamed(panels, picture$titles), room)
  scales <- if (is.null(curves$outcome)) "fixed" else if (is_forest) "free_x" else "free_y"
  layers <- switch(picture$layout, forest = forest_layers, map = map_layers, curve_layers)
  ggplot2::ggplot(curves) + layers(curves, picture, styles) +
    ggplot2::facet_wrap("panel", NULL, columns, scales, labeller = ggplot2::as_labeller(titles)) +
    page_layers(picture, styles)
}

page_layers <- function(picture, styles) {
  fitted <- function(text, share = 1) if (length(text) > 0) wrapped(text, share * page_characters)
  is_forest <- picture$layout == "forest"
  seen <- paste(picture$counted %||% "Seen", "from the top:", toString(short_paths(rownames(picture$seen))))
  notes <- c(picture$note, if (shows_counts(picture)) seen)
  across <- max(page_characters %/% (max(nchar(styles$label)) + 5), 1)
  legend <- ggplot2::guide_legend(ncol = min(across, nrow(styles)), byrow = TRUE)
  list(
    ggplot2::labs(
      x = if (is_forest) fitted(picture$ylab, 0.75) else fitted(picture$xlab),
      y = if (!is_forest) fitted(picture$ylab, 0.65), title = fitted(picture[["title"]], 0.8),
      caption = fitted(joined_notes(notes), 1.3)
    ),
    ggplot2::guides(
      x = ggplot2::guide_axis(check.overlap = TRUE), colour = legend, shape = legend,
      linetype = legend
    ),
    ggplot2::theme_minimal(),
    ggplot2::theme(
      legend.position = if (identical(styles$curve, "Estimate")) "none" else "top",
      legend.title = ggplot2::element_blank(), legend.key.height = ggplot2::unit(0.8, "lines"),
      legend.box.spacing = ggplot2::unit(0, "lines"), plot.margin = ggplot2::margin(5, 16, 5, 5),
      panel.spacing.x = ggplot2::unit(1.2, "lines")
    )
  )
}

# aes() from the names of columns.
mapping <- function(...) {
  do.call(ggplot2::aes, lapply(list(...), as.name))
}

# ggplot2 warns of named values that no layer uses, so these go by the order of the levels.
style_scales <- function(styles) {
  labels <- wrapped(styles$label, page_characters - 10)
  list(
    ggplot2::scale_colour_manual(
      values = styles$colour, limits = styles$curve, labels = labels,
      aesthetics = c("colour", "fill")
    ),
    ggplot2::scale_linetype_manual(values = styles$line, labels = labels),
    ggplot2::scale_shape_manual(values = styles$point, labels = labels)
  )
}

curve_layers <- function(curves, picture, styles) {
  times <- picture$times
  room <- if (is_text(times) || length(times) == 1) 1 else min(diff(as.numeric(times)))
  dodge <- ggplot2::position_dodge(if (picture$layout == "bars") 0.4 * room else 0)
  marks <- if (!is.null(picture$marks)) stats::na.omit(picture$marks)
  list(
    mapping(x = "time", y = "value", colour = "curve", group = "curve"),
    if (!is.null(picture$line)) ggplot2::geom_hline(yintercept = picture$line, colour = "grey60"),
    interval_layer(curves, picture$layout, dodge),
    if (length(times) > 1) {
      ggplot2::geom_line(mapping(linetype = "curve"), position = dodge, na.rm = TRUE)
    },
    if (length(times) <= max_marked_periods || any(styles$line == 0)) {
      ggplot2::geom_point(mapping(shape = "curve"), position = dodge, na.rm = TRUE)
    },
    if (!is.null(curves$reduction)) {
      ggplot2::geom_text(
        mapping(label = "note"), cbind(curves, note = reduction_notes(curves)),
        vjust = 1.8, size = 3, position = dodge, na.rm = TRUE, show.legend = FALSE
      )
    },
    if (picture$ylab == "Standard error") ggplot2::expand_limits(y = 0),
    if (NROW(marks) > 0) mark_layers(marks, curves),
    style_scales(styles), if (isTRUE(picture$is_log)) ggplot2::scale_y_log10(),
    count_axis(picture)
  )
}

mark_layers <- function(marks, curves) {
  marks$label <- mark_labels(marks)
  marks$panel <- factor(marks$panel, levels(curves$panel))
  marks$time <- if (is_text(marks$time)) factor(marks$time, levels(curves$time)) else marks$time
  list(
    ggplot2::geom_vline(
      mapping(xintercept = "time", colour = "curve"), marks, linetype = 3, show.legend = FALSE
    ),
    ggplot2::geom_text(
      mapping(y = "top", label = "label"), cbind(marks, top = Inf),
      angle = 90, hjust = 1, vjust = -0.4, size = 3, show.legend = FALSE
    )
  )
}

interval_layer <- function(curves, layout, dodge) {
  if (all(is.na(curves$low))) {
    return(NULL)
  }
  if (layout == "bars") {
    limits <- mapping(ymin = "low", ymax = "high")
    return(ggplot2::geom_linerange(limits, position = dodge, na.rm = TRUE))
  }
  ggplot2::geom_ribbon(
    mapping(ymin = "low", ymax = "high", fill = "curve"),
    curves[curves$curve %in% curves$curve[!is.na(curves$low)], ],
    show.legend = FALSE,
    colour = NA, alpha = band_opacity(length(unique(curves$curve))), na.rm = TRUE
  )
}

shows_counts <- function(picture) {
  !is.null(picture$seen) && (!is.object(picture$times) || is.factor(picture$times))
}

# The numbers seen go under the periods' labels.
count_axis <- function(picture) {
  seen <- picture$seen
  times <- picture$times
  if (!shows_counts(picture)) {
    has_few <- is.numeric(times) && has_few_ticks(times)
    return(if (has_few) ggplot2::scale_x_continuous(breaks = times))
  }
  labels <- wrapped(time_labels(times), 9)
  lines <- lengths(strsplit(labels, "\n", fixed = TRUE))
  gaps <- strrep("\n", 1 + max(lines) - lines)
  counts <- apply(ifelse(is.na(seen), "", whole(seen)), 2, paste, collapse = "\n")
  scale <- if (is.numeric(times)) ggplot2::scale_x_continuous else ggplot2::scale_x_discrete
  scale(breaks = as.vector(times), labels = paste0(labels, gaps, counts))
}

forest_layers <- function(curves, picture, styles) {
  dodge <- ggplot2::position_dodge(0.5)
  list(
    mapping(x = "value", y = "row", colour = "curve"),
    if (!is.null(picture$line)) ggplot2::geom_vline(xintercept = picture$line, colour = "grey60"),
    ggplot2::geom_linerange(mapping(xmin = "low", xmax = "high"), position = dodge, na.rm = TRUE),
    ggplot2::geom_point(mapping(shape = "curve"), position = dodge, na.rm = TRUE),
    ggplot2::scale_y_discrete(limits = rev(levels(curves$row)), labels = picture$labels),
    style_scales(styles)[-2], if (isTRUE(picture$is_log)) ggplot2::scale_x_log10()
  )
}

map_layers <- function(curves, picture, styles) {
  list(
    ggplot2::geom_tile(mapping(x = "time", y = "second", fill = "curve")),
    ggplot2::scale_fill_manual(values = unname(verdict_colours[styles$curve]))
  )
}
