`%||%` <- function(value, default) {
  if (is.null(value)) default else value
}

# A list of lists as one list.
flatten <- function(lists) {
  as.list(unlist(unname(lists), recursive = FALSE))
}

print_label <- function(x) {
  cat("<", class(x)[1], ": ", x$label, ">\n", sep = "")
  invisible(x)
}
