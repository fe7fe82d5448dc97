# A step reads a stored result in the layout of its own time, and adds or renames what the next one
# has. Steps are frozen: they call nothing else of the package, so no later change can break them.
take_steps <- function(x, to = 5L) {
  steps <- list(from_format_1, from_format_2, from_format_3, from_format_4)
  for (step in steps[x$format_version:(to - 1)]) {
    x <- step(x)
  }
  replace(x, "format_version", to)
}

from_format_4 <- function(x) {
  x$pools_df <- NULL
  if (!is.null(x$subject)) {
    x$subject <- c(sub("%s.*", "", x$subject), sub("^.*?%s", "", x$subject, perl = TRUE))
  }
  if (!is.null(x$basis)) {
    x$basis$means <- take_steps(x$basis$means)
  }
  if (!inherits(x, "dyadj")) {
    return(replace(x, "scale_of", list(x[["scale_of"]] %||% list(paths = 2, cluster_size = 1))))
  }
  for (k in which(lengths(lapply(x$analyses, `[[`, "weighted_shares")) > 0)) {
    x$analyses[[k]]$shares <- x$analyses[[k]]$weighted_shares
  }
  named <- c(all.vars(x$formula), unlist(x$design$columns))
  named <- c(named, if ("." %in% named) x$dataset$traits)
  x$dataset$reader$roles$used <- x$dataset$reader$roles$used %||% named
  source <- x$dataset$store$source
  if (inherits(source, "dyadj_table")) {
    source$parts <- source[["name"]] %||% source$id_parts
    source$is_raw <- source$is_sql | (names(source$parts) %||% "") %in% source$raw_parts
    x$dataset$store$source <- if (is.function(source$connection)) source
  }
  x
}
