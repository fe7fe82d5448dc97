# A column is a vector of doubles by unit, or a view of one in a matrix. Views spare large data a
# copy of every period for every target.

# Values beyond any `limits` count as those.
column_of <- function(x, j, limits = NULL) {
  list(x = x, j = j, limits = limits)
}

# A list with each column of a matrix, or with a vector alone.
columns_of <- function(x) {
  if (!is.double(x)) {
    storage.mode(x) <- "double"
  }
  if (is.matrix(x)) lapply(seq_len(ncol(x)), column_of, x = x) else list(x)
}

# The matrix of some columns, each less its `centre` and over its `spread`.
bind_columns <- function(columns, rows, centre = 0, spread = 1) {
  count <- length(columns)
  .Call(C_bind_columns, columns, rows, rep_len(centre, count), rep_len(spread, count))
}

values_of <- function(column) {
  if (is.list(column)) `dim<-`(bind_columns(list(column), nrow(column$x)), NULL) else column
}

# crossprod() of some matrices side by side.
cross_products <- function(matrices) {
  .Call(C_cross_products, flatten(lapply(matrices, columns_of)), NROW(matrices[1][[1]]))
}
