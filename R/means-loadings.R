# Loadings say how some estimates combine the columns of a matrix, or other estimates.

# Estimate k is the sum of x[rows[, k]] * weights[, k]. A vector of rows gives one estimate each.
new_loadings <- function(rows, weights = 1) {
  shape <- if (is.matrix(rows)) dim(rows) else c(1, length(rows))
  list(rows = array(as.integer(rows), shape), weights = array(as.double(weights), shape))
}

# The same from lists by estimate, whose vectors may differ in length.
pack_loadings <- function(rows, weights) {
  new_loadings(padded(rows, function(x) c(x, 1L)[1]), padded(weights, function(x) 0))
}

# Vectors as the columns of a matrix, each lengthened with its filler(vector).
padded <- function(vectors, filler) {
  size <- max(lengths(vectors), 1)
  matrix(unlist(lapply(vectors, function(x) c(x, rep(filler(x), size - length(x))))), size)
}

# The loadings that apply `first`, and `then` those of its estimates.
compose_loadings <- function(first, then) {
  if (!is.null(first)) {
    shape <- c(nrow(first$rows) * nrow(then$rows), ncol(then$rows))
    weights <- first$weights[, then$rows] * down_columns(then$weights, first$rows)
    list(rows = array(first$rows[, then$rows], shape), weights = array(weights, shape))
  }
}

# A row of weight zero is left out, since it may be NA.
combine_estimates <- function(estimate, loadings) {
  colSums(replace(loadings$weights * estimate[loadings$rows], which(loadings$weights == 0), 0))
}

# By estimate: the values of its rows, reduced by pmin() or pmax().
over_rows <- function(values, loadings, pick) {
  if (!is.null(values)) {
    do.call(pick, lapply(seq_len(nrow(loadings$rows)), function(k) values[loadings$rows[k, ]]))
  }
}

combine_columns <- function(x, loadings) {
  if (!is.null(x)) .Call(C_combine_columns, list(x), loadings, NULL)
}

some_loadings <- function(loadings, estimates) {
  lapply(loadings, function(x) x[, estimates, drop = FALSE])
}
