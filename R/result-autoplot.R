#' @rdname plot.dyadj_result
#' @method autoplot dyadj_result
#' @rawNamespace S3method(ggplot2::autoplot, dyadj_result)
autoplot.dyadj_result <- function(object, type = "effect", # nolint: object_name.
                                  simultaneous = FALSE, level = object$level, ...) {
  warn_if_ignored(list(...))
  object <- upgrade(object)
  picture <- describe_picture(object, type, simultaneous, level)
  curves <- picture$curves
  styles <- curve_styles(curves)
  for (column in c("panel", "curve", if (is.character(curves$time)) "time")) {
    curves[[column]] <- factor(curves[[column]], unique(curves[[column]]))
  }
  by_curve <- function(style) styles[[style]][match(levels(curves$curve), styles$curve)]
  dodge <- ggplot2::position_dodge(if (length(picture$times) == 1) 0.4 else 0)
  ggplot2::ggplot(curves, mapping(x = "time", y = "value", colour = "curve", group = "curve")) +
    list(
      if (!is.null(picture$line)) ggplot2::geom_hline(yintercept = picture$line, colour = "grey60"),
      interval_layer(curves, length(picture$times), dodge),
      if (length(picture$times) > 1) ggplot2::geom_line(mapping(linetype = "curve"), na.rm = TRUE),
      if (length(picture$times) <= max_marked_periods) {
        ggplot2::geom_point(mapping(shape = "curve"), position = dodge, na.rm = TRUE)
      },
      # ggplot2 warns of named values that no layer uses, so these go by the order of the levels.
      ggplot2::scale_colour_manual(values = by_curve("colour"), aesthetics = c("colour", "fill")),
      ggplot2::scale_linetype_manual(values = by_curve("line")),
      ggplot2::scale_shape_manual(values = by_curve("point")),
      ggplot2::facet_wrap("panel"),
      ggplot2::labs(x = object$time_name, y = picture$ylab),
      ggplot2::theme_minimal(),
      ggplot2::theme(legend.position = "top", legend.title = ggplot2::element_blank())
    )
}

# aes() from the names of columns.
mapping <- function(...) {
  do.call(ggplot2::aes, lapply(list(...), as.name))
}

interval_layer <- function(curves, periods, dodge) {
  if (all(is.na(curves$low))) {
    return(NULL)
  }
  if (periods == 1) {
    limits <- mapping(ymin = "low", ymax = "high")
    return(ggplot2::geom_linerange(limits, position = dodge, na.rm = TRUE))
  }
  ggplot2::geom_ribbon(
    mapping(ymin = "low", ymax = "high", fill = "curve"),
    colour = NA, alpha = band_opacity(length(unique(curves$curve))), na.rm = TRUE
  )
}
