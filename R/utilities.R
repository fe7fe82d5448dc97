`%||%` <- function(value, default) {
  if (is.null(value)) default else value
}

# A list of lists as one list.
flatten <- function(lists) {
  as.list(unlist(unname(lists), recursive = FALSE))
}
