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

centre_columns <- function(x) {
  x - down_columns(colMeans(x), x)
}

values_of <- function(column) {
  if (is.list(column)) `dim<-`(bind_columns(list(column), nrow(column$x)), NULL) else column
}

# x %*% weights. For a tall `x` this is several times as fast as the reference BLAS.
weighted_sums <- function(x, weights) {
  .Call(C_combine_columns, list(x), list(rows = row(weights), weights = weights + 0), NULL)
}

# crossprod() of some matrices side by side.
cross_products <- function(matrices) {
  .Call(C_cross_products, flatten(lapply(matrices, columns_of)), NROW(matrices[1][[1]]))
}

# A logical matrix of one `value`. The blocks of complete data have many such, and share them.
all_flags <- function(value, size) {
  if (sum(lengths(as.list(shared_matrices)), prod(size)) > 5e6) {
    rm(list = names(shared_matrices), envir = shared_matrices)
  }
  key <- paste(value, size[1], size[2])
  once(if (prod(size) > 1e6) new.env() else shared_matrices, key, array(value, size))
}

shared_matrices <- new.env(parent = emptyenv())

# take_columns() for a logical matrix, which stays shared if it was.
take_flags <- function(x, columns) {
  is_shared <- identical(x, shared_matrices[[paste(x[1], nrow(x), ncol(x))]])
  if (is_shared) all_flags(x[1], c(nrow(x), length(columns))) else take_columns(x, columns)
}
