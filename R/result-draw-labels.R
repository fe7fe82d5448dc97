# The text around a panel: titles, counts and legend, fitted to the room that there is.

# Opens a panel with its titles. `frame` has arguments of plot.default(), and `margins` the lines
# that the axes need below, to the left and to the right. A legend needs one more above.
open_panel <- function(frame, x, margins, has_legend = TRUE) {
  titles <- frame[c("main", "xlab", "ylab")]
  frame <- utils::modifyList(list(bty = "l", las = 1), frame)
  frame[c("main", "xlab", "ylab")] <- ""
  above <- 0.5 + 1.6 * has_legend
  graphics::par(mar = c(3.8 + margins[1], margins[2] + 1.4, above + 1.5, margins[3]))
  # A title is centred on the plot, so the nearer edge limits it. A long one takes more lines.
  fitted <- function(title, side, size = 1, font = 1) {
    room <- graphics::par("pin")[side] + 2 * min(graphics::par("mai")[c(4, 1)[side]], 0.2)
    min(size, 0.95 * room / graphics::strwidth(title, "inches", font = font))
  }
  lines <- pmin(ceiling(0.8 / unlist(Map(fitted, titles, c(1, 1, 2)))), c(3, 2, 2))
  lines[!vapply(titles, is.character, NA)] <- 1
  titles[lines > 1] <- Map(in_lines, titles[lines > 1], lines[lines > 1])
  graphics::par(mar = graphics::par("mar") + 0.8 * c(lines[c(2, 3, 1)] - 1, 0))
  do.call(graphics::plot.default, c(list(x, frame$ylim, "n"), frame))
  graphics::title(titles$main, line = above, cex.main = fitted(titles$main, 1, 1.2, 2))
  graphics::title(xlab = titles$xlab, line = 1.6 + 0.8 * lines[2], cex.lab = fitted(titles$xlab, 1))
  line <- min(margins[2], number_margin(frame$ylim))
  graphics::title(ylab = titles$ylab, line = line, cex.lab = fitted(titles$ylab, 2))
}

# A text in at most `count` lines, as narrow as can be.
in_lines <- function(text, count) {
  width <- Find(function(width) length(strwrap(text, width)) <= count, seq_len(nchar(text) + 2))
  paste(strwrap(text, width), collapse = "\n")
}

# Texts in as many lines as they need for about `room` characters each.
wrapped <- function(texts, room) {
  unlist(Map(in_lines, texts, pmax(ceiling(nchar(texts) / room), 1)), use.names = FALSE)
}

# Some notes as one text, or none.
joined_notes <- function(notes) {
  if (length(notes) > 0) paste(notes, collapse = ". ") else character()
}

# An axis may have finer ticks than pretty() gives by default.
number_margin <- function(limits) {
  1.4 + 0.48 * max(nchar(format(pretty(limits, 8))))
}

text_margin <- function(labels) {
  0.5 * max(nchar(labels, "width"), 0)
}

# The arms' names, in about a fifth of the panel's width.
seen_labels <- function(seen) {
  room <- max(0.2 * graphics::par("fin")[1] / graphics::strwidth("n", "inches", 0.8), 7)
  shortened(short_paths(as.character(rownames(seen))), room)
}

# Labels of over `room` characters lose the words that they share, and then their ends, as long as
# they stay distinct.
shortened <- function(labels, room) {
  words <- lapply(strsplit(labels, " ", fixed = TRUE), unique)
  shared <- unlist(words)[duplicated(unlist(words))]
  own <- vapply(words, function(words) paste(setdiff(words, shared), collapse = " "), "")
  short <- ifelse(nchar(labels) > room & nzchar(own), own, labels)
  short <- ifelse(nchar(short) > room, paste0(strtrim(short, room - 1), "."), short)
  if (anyDuplicated(short)) labels else short
}

draw_counts <- function(seen, position, heading) {
  size <- 0.8 * graphics::par("cex")
  edge <- graphics::par("usr")[1]
  if (!is.null(seen)) {
    lines <- 3.4 + 0.9 * seq_len(nrow(seen))
    graphics::mtext(c(heading, seen_labels(seen)), 1, c(3.4, lines), at = edge, adj = 1, cex = size)
    shown <- ifelse(is.na(seen), "", whole(seen))
    graphics::mtext(shown, 1, lines[row(seen)], at = position[col(seen)], cex = size)
  }
}

# Sits above the plot, where it cannot hide a curve, and shrinks to fit the width. Panels that share
# one have it at the top of the page.
draw_legend <- function(styles, is_shared = FALSE) {
  if (is_shared && !is_first_panel()) {
    return(invisible())
  }
  edges <- graphics::grconvertX(0:1, if (is_shared) "ndc" else "nfc", "ndc")
  top <- graphics::grconvertY(1, if (is_shared) "nic" else "npc")
  legend <- function(size, columns, plot = FALSE) {
    graphics::legend(
      graphics::grconvertX(mean(edges), "ndc"), top,
      paste0(styles$label, "  "), col = styles$colour, lty = styles$line, pch = styles$point,
      lwd = 1.5, pt.cex = styles$size %||% size, ncol = columns, y.intersp = 0.9,
      xjust = 0.5, yjust = 0, bty = "n", xpd = NA, cex = size, plot = plot
    )
  }
  width <- diff(edges) * diff(graphics::par("usr")[1:2]) * graphics::par("din")[1] /
    graphics::par("pin")[1]
  columns <- ceiling(nrow(styles) / 1:3)
  sizes <- vapply(columns, function(count) 0.88 * width / legend(0.9, count)$rect$w, 0)
  # More rows need a smaller size.
  sizes <- pmin(sizes, c(0.9, 0.8, 0.6) / if (is_shared) graphics::par("cex") else 1)
  legend(max(sizes), columns[which.max(sizes)], plot = TRUE)
}
