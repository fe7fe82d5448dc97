# The layers of each layout; see as_ggplot().

max_marked_periods <- 30

curve_layers <- function(curves, picture, styles, given) {
  times <- picture$times
  position <- if (is_text(times) || is.logical(times)) seq_along(times) else as.numeric(times)
  room <- min(diff(sort(position)), max(diff(range(position)) / 3, length(times) == 1))
  is_moved <- picture$layout == "bars" & (curves$period > 1 | is.null(picture$baseline))
  curves$x <- position[curves$period] + 0.7 * room * is_moved * dodge(curves$curve, styles)
  # A curve with several points in a period is several series in one style.
  curves$series <- paste(curves$curve, stats::ave(
    curves$period, curves$panel, curves$curve, curves$period, FUN = seq_along
  ))
  curves$note <- reduction_notes(curves)
  known <- curves[!is.na(curves$low + 0 * curves$period), ]
  limits <- mapping(ymin = "low", ymax = "high")
  list(
    mapping(x = "x", y = "value", colour = "curve", group = "series"),
    reference_lines(curves, picture, ggplot2::geom_hline, "yintercept"),
    if (picture$layout == "bands" && anyDuplicated(known[c("panel", "series")])) {
      # Many overlapping bands must be fainter for the curves to show.
      opacity <- if (nrow(styles) > 2) 0.12 else 0.2
      limits[["fill"]] <- mapping(fill = "curve")[["fill"]]
      ggplot2::geom_ribbon(limits, known, colour = NA, alpha = opacity, show.legend = FALSE)
    } else {
      ggplot2::geom_linerange(limits, known, linewidth = 0.6, show.legend = FALSE)
    },
    if (length(times) > 1) {
      ggplot2::geom_line(mapping(linetype = "curve", linewidth = "curve"), curves, na.rm = TRUE)
    },
    if (length(times) <= max_marked_periods || any(styles$line == 0)) {
      ggplot2::geom_point(mapping(shape = "curve"), curves, size = picture$size / 6, na.rm = TRUE)
    },
    text_layer(mapping(label = "note"), curves[nzchar(curves$note), ], picture, vjust = 1.8),
    if (picture$ylab == "Standard error") {
      ggplot2::geom_blank(mapping(y = "zero"), cbind(curves, zero = 0))
    },
    mark_layers(picture$marks, curves, picture, position), count_layers(picture, curves, position),
    style_scales(styles, picture$room), value_scale("y", picture, given$ylim),
    period_scale(times, position, picture$room / picture$columns - 5),
    ggplot2::coord_cartesian(
      as.numeric(given$xlim %||% (range(position) + c(-1, 1) * room * any(is_moved) / 4)),
      clip = if (is.null(given$xlim)) "off" else "on"
    )
  )
}

text_layer <- function(mapping, data, picture, ...) {
  if (NROW(data) > 0) {
    ggplot2::geom_text(mapping, data, size = picture$size / 3.7, show.legend = FALSE, ...)
  }
}

# A panel's own `line` goes before the picture's.
reference_lines <- function(curves, picture, layer, aesthetic) {
  lines <- if (is.null(curves$line)) {
    list2DF(list(line = picture$line))
  } else {
    unique(curves[c("panel", "line")])
  }
  if (nrow(lines) > 0) {
    layer(do.call(mapping, stats::setNames(list("line"), aesthetic)), lines, colour = "grey50")
  }
}

# Every period has a tick, as long as their labels have the `room`.
period_scale <- function(times, position, room) {
  labels <- wrapped(time_labels(times), max(room / length(times) - 1, 4))
  step <- ceiling(length(times) * (max(nchar(unlist(strsplit(labels, "\n")))) + 1) / room)
  shown <- seq(1, length(times), by = step)
  if (is.numeric(times) && (length(times) > 12 || step > 1)) {
    ticks <- pretty(times, min(room / 5, 6))
    return(ggplot2::scale_x_continuous(breaks = ticks[ticks %% 1 == 0 | any(times %% 1 != 0)]))
  }
  ggplot2::scale_x_continuous(
    breaks = position[shown], labels = labels[shown],
    guide = ggplot2::guide_axis(check.overlap = TRUE)
  )
}

# By point: the share of its standard error that was saved, where there is room to say it.
reduction_notes <- function(curves) {
  saved <- curves$reduction %||% rep(NA, nrow(curves))
  has_room <- max(curves$period) <= max(max_bar_periods)
  ifelse(is.finite(saved) & has_room, sprintf("%+.0f%%", round(-100 * saved) + 0), "")
}

# Marks with a `label` are at periods, and those in one place share it.
mark_layers <- function(marks, curves, picture, position) {
  marks <- if (!is.null(marks)) marks[!is.na(marks$time), ]
  if (NROW(marks) > 0) {
    marks$x <- if (is.null(marks$label)) {
      marks$time
    } else {
      position[match_labels(marks$time, picture$times)]
    }
    marks$panel <- factor(marks$panel, levels(curves$panel))
    place <- group_index(marks[c("panel", "x")])
    marks$label <- stats::ave(
      marks$label %||% character(nrow(marks)), place, FUN = function(x) toString(unique(x))
    )
    list(
      ggplot2::geom_vline(
        mapping(xintercept = "x", colour = "curve"), marks, linetype = 3, show.legend = FALSE
      ),
      text_layer(
        mapping(label = "label"), cbind(marks, value = Inf, series = 1)[!duplicated(place), ],
        picture,
        angle = 90, hjust = 1, vjust = -0.4
      )
    )
  }
}

# The numbers seen or at risk go under the axis, with a line for each arm.
count_layers <- function(picture, curves, position) {
  seen <- picture$seen
  needed <- length(position) * picture$columns * (max(nchar(whole(seen)), 0) + 1)
  if (is.null(seen) || nlevels(curves$panel) > picture$columns || needed > picture$room) {
    return(NULL)
  }
  names <- c(picture$counted %||% "Seen", short_paths(rownames(seen)))
  names <- ifelse(
    nchar(names) > picture$room / 3, paste0(strtrim(names, picture$room / 4), "..."), names
  )
  columns <- apply(
    ifelse(is.na(seen), "", whole(seen)), 2, function(x) paste(c("", x), collapse = "\n")
  )
  below <- function(label, x, hjust, ...) {
    text_layer(
      mapping(x = "x", y = "y", label = "label"),
      data.frame(label = paste0("\n\n\n", label), x, y = -Inf, ...),
      picture, vjust = 1, hjust = hjust, lineheight = 1, inherit.aes = FALSE
    )
  }
  list(
    below(columns, position, 0.5),
    below(paste0(names, " ", collapse = "\n"), -Inf, 1, panel = curves$panel[1]),
    ggplot2::theme(plot.margin = ggplot2::margin(
      5, 14, 0.8 * picture$size * length(names) + 8,
      max(5, 0.5 * picture$size * (max(nchar(names)) - 4))
    ))
  )
}

# Each characteristic's rows stand apart, under its test of interaction. The picture's `sizes` are
# by row, and its `tests` by panel and characteristic.
forest_layers <- function(curves, picture, styles, given) {
  rows <- levels(curves$row)
  group <- match_series(list(picture$characteristics[rows] %||% character(length(rows))))
  place <- -seq_along(rows) - 0.7 * group
  curves$y <- place[curves$row] - 1.4 * dodge(curves$curve, styles)
  tests <- picture$tests
  if (!is.null(tests)) {
    tests$y <- place[match(tests$characteristic, picture$characteristics[rows])] + 0.75
    tests[c("value", "panel")] <- list(Inf, factor(tests$panel, levels(curves$panel)))
  }
  sizes <- if (!is.null(picture$sizes)) {
    ggplot2::dup_axis(name = NULL, labels = unname(picture$sizes[rows]))
  }
  list(
    mapping(x = "value", y = "y"),
    reference_lines(curves, picture, ggplot2::geom_vline, "xintercept"),
    ggplot2::geom_linerange(
      mapping(xmin = "low", xmax = "high", colour = "curve"), curves, linewidth = 0.6, na.rm = TRUE
    ),
    ggplot2::geom_point(
      mapping(shape = "curve", colour = "curve"), curves, size = picture$size / 5, na.rm = TRUE
    ),
    text_layer(mapping(label = "label"), tests, picture, hjust = 1),
    ggplot2::scale_y_continuous(
      breaks = place, labels = wrapped(short_paths(rows), picture$room / 3),
      expand = ggplot2::expansion(add = 0.5),
      sec.axis = sizes %||% ggplot2::waiver(), guide = ggplot2::guide_axis(check.overlap = TRUE)
    ),
    style_scales(styles, picture$room), value_scale("x", picture, given$xlim),
    ggplot2::guides(x = ggplot2::guide_axis(check.overlap = TRUE))
  )
}

# They differ in lightness too, for grey.
verdict_colours <- c(Lower = "#5FA0D2", "Not significant" = "#EFEFEF", Higher = "#F3BE96")

# Each cell has its p-value, if there is room.
map_layers <- function(curves, picture, styles, given) {
  curves$label <- sub("^0", "", sprintf("%.2f", curves$p.value))
  has_room <- 3.5 * length(picture$times) * min(nlevels(curves$panel), 2) < picture$room
  list(
    mapping(x = "time", y = "second"), ggplot2::geom_tile(mapping(fill = "curve")),
    text_layer(mapping(label = "label"), if (has_room) curves, picture),
    ggplot2::annotate("point", x = 0, y = 0, shape = 1, size = picture$size * 0.7),
    ggplot2::scale_fill_manual(values = verdict_colours),
    ggplot2::coord_cartesian(given$xlim, given$ylim)
  )
}
