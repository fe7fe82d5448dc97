`%||%` <- function(value, default) {
  if (is.null(value)) default else value
}

# A list of lists as one list.
flatten <- function(lists) {
  as.list(unlist(unname(lists), recursive = FALSE))
}

in_runs <- function(values, size) {
  lapply(seq(1, length(values), size), function(from) {
    values[seq(from, min(from + size - 1, length(values)))]
  })
}

# A value for each column of `x`, repeated down it. This is several times as fast as rep(each = ).
down_columns <- function(values, x) {
  rep.int(as.vector(values), rep.int(nrow(x), length(values)))
}
