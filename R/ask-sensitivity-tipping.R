# Where, along a grid of deltas, a test changes its verdict.

varying_deltas <- function(scenarios) {
  names(Filter(function(values) any(values != values[1]), scenarios[-1]))
}

# NULL unless a delta varies.
tipping_points <- function(result) {
  along <- varying_deltas(result$scenarios)[1]
  if (is.na(along)) {
    return(NULL)
  }
  set <- estimates_of(result, "effect")
  critical <- stats::qt((1 + result$level) / 2, set$df)
  z <- distance_from_null(set) / set$std_error / critical
  labels <- set$labels[names(set$labels) != along]
  series <- match_series(labels)
  table <- take_rows(labels, first_members(series))
  table[[along]] <- vapply(unname(split(seq_along(z), series)), function(rows) {
    nearest_crossing(set$labels[[along]][rows], z[rows])
  }, 0)
  as_frame(table)
}

# The `x` nearest to zero at which `z` passes 1 or -1.
nearest_crossing <- function(x, z) {
  sorted <- order(x)
  sorted <- sorted[is.finite(x[sorted])]
  x <- x[sorted]
  crossings <- unlist(lapply(c(-1, 1), function(limit) {
    gap <- z[sorted] - limit
    k <- which(diff(gap > 0) != 0)
    x[k] + diff(x)[k] * gap[k] / (gap[k] - gap[k + 1])
  }))
  c(crossings[which.min(abs(crossings))], NA_real_)[1]
}
