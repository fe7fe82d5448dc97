# From means to sets of estimates, with their covariance and degrees of freedom.
#
# Every estimate is, to first order, a combination of means: their `rows` in the table of targets,
# and their `weights`. Its degrees of freedom rest on the rows that are `involved`, one for each
# path.
combination <- function(rows, weights = 1, involved = rows) {
  list(rows = rows, weights = rep_len(weights, length(rows)), involved = involved)
}

# Each mean by itself; or each but the reference's, less the reference's. Path 1 is the reference.
combinations_of <- function(targets, type) {
  if (type == "mean") {
    return(lapply(seq_len(nrow(targets)), combination))
  }
  siblings <- sibling_index(targets)
  is_reference <- targets$path == 1
  reference <- which(is_reference)[match(siblings, siblings[is_reference])]
  lapply(which(!is_reference), function(row) combination(c(row, reference[row]), c(1, -1)))
}

# The rows of combinations_of(), as users see them. `paths` are the paths' names.
estimate_labels <- function(targets, times, paths, type) {
  if (type == "mean") {
    return(list2DF(list(time = times[targets$period], arm = paths[targets$path])))
  }
  rows <- targets$path > 1
  contrast <- paste(paths[targets$path[rows]], "vs", paths[1])
  list2DF(list(time = times[targets$period[rows]], contrast = contrast))
}

# `values` has a column for each row that the combinations refer to. Or it is NULL, or a function
# that makes the result; see unit_influence().
combine_columns <- function(values, combinations) {
  if (!is.matrix(values)) {
    return(if (!is.null(values)) values(combinations))
  }
  combine_blocks(list(values), combinations)
}

# The same for matrices that lie one below the other, times a `factor`. Any `offsets` add their
# `values[row, ]` to the result.
combine_blocks <- function(blocks, combinations, factor = 1, offsets = NULL) {
  combinations <- lapply(combinations, function(parts) {
    list(rows = as.integer(parts$rows), weights = factor * as.double(parts$weights))
  })
  .Call(C_combine_columns, blocks, combinations, offsets)
}

combine_estimates <- function(estimate, combinations) {
  vapply(combinations, function(parts) {
    sum((parts$weights * estimate[parts$rows])[parts$weights != 0])
  }, 0)
}

# The `vcov`, `influence` and `root` of some combinations of means, or of a set's estimates.
combine_errors <- function(x, combinations) {
  size <- length(combinations)
  if (is.null(x[["root"]])) {
    return(list(vcov = matrix(NA_real_, size, size), influence = NULL, root = NULL))
  }
  errors <- lapply(c(influence = "influence", root = "root"), function(part) {
    combine_columns(x[[part]], combinations)
  })
  # Errors that cancel but for rounding, as before two paths part, must not make a test of it.
  variance <- colSums(x$root^2)
  of_parts <- vapply(combinations, function(parts) sum(parts$weights^2 * variance[parts$rows]), 0)
  for (k in which(colSums(errors$root^2) < 1e-24 * of_parts)) {
    errors$root[, k] <- 0
    if (!is.null(errors$influence)) errors$influence[, k] <- 0
  }
  c(list(vcov = if (size <= max_stored_covariance) crossprod(errors$root)), errors)
}

# A grid of scenarios has many estimates, and their covariance is seldom wanted.
max_stored_covariance <- 500

# See R/result.R for what a set holds.
new_set <- function(means, combinations, labels,
                    estimate = combine_estimates(means$estimate, combinations)) {
  errors <- combine_errors(means, lapply(seq_along(combinations), function(k) {
    if (is.na(estimate[k])) combination(combinations[[k]]$rows, 0) else combinations[[k]]
  }))
  df <- vapply(seq_along(combinations), function(k) {
    satterthwaite(errors$root[, k], combinations[[k]]$involved, means)
  }, 0)
  c(
    list(estimate = estimate), errors["vcov"], list(df = df, labels = labels), errors[-1],
    extent_of(combinations, means$targets$period, means$observed)
  )
}

# A set's `ends` and `observed`, from those of the rows that it combines.
extent_of <- function(combinations, ends, observed) {
  over_rows <- function(values, pick, none) {
    if (!is.null(values)) vapply(combinations, function(parts) pick(values[parts$rows], none), 0)
  }
  list(ends = over_rows(ends, max, 1), observed = over_rows(observed, min, Inf))
}

# Welch's degrees of freedom, 1 / sum(share^2 / freedom) over the parts of a variance. The groups
# that follow one of the means involved give a part each. The rest, which follow none or both as
# matched pairs do, give one more. Without the groups, the least of the means' is a lower bound.
satterthwaite <- function(errors, involved, means) {
  if (all(is.infinite(means$freedom)) || !isTRUE(any(errors != 0))) {
    return(Inf)
  }
  if (!means$has_groups || is.null(means$reach)) {
    return(max(min(means$freedom[involved]), 1))
  }
  shares <- (errors / max(abs(errors)))^2
  shares <- shares / sum(shares)
  reach <- means$reach[, means$targets$path[involved], drop = FALSE]
  follows <- reach >= rep(means$targets$period[involved], each = nrow(reach))
  is_rest <- rowSums(follows) != 1
  parts <- c(colSums(shares * (follows & !is_rest)), sum(shares[is_rest]))
  1 / sum(parts^2 / pmax(c(means$freedom[involved], sum(is_rest) - 1), 1))
}

# A square root of a covariance matrix. Paths that have not parted get identical columns, so that
# their contrast has exactly no variance.
covariance_root <- function(covariance) {
  variance <- pmax(diag(covariance), 0)
  scale <- sqrt(variance)
  correlation <- covariance / pmax(scale %o% scale, .Machine$double.xmin)
  spectrum <- eigen(correlation * (scale %o% scale > 0), symmetric = TRUE)
  root <- t(spectrum$vectors * scale) * sqrt(pmax(spectrum$values, 0))
  is_same <- outer(variance, variance, `+`) - 2 * covariance <= 1e-13 * variance
  root[, max.col(is_same | diag(length(variance)) == 1, "first"), drop = FALSE]
}

most_influential <- 10

# For each effect, the rows of `errors` (rows x targets) that move it most: a data frame with the
# `row`, the `effect` and the `error`. If two estimates are to be blended, `twin` is the row's error
# in the other.
extreme_errors <- function(errors, targets) {
  effects <- combine_columns(errors, combinations_of(targets, "effect"))
  count <- min(most_influential, nrow(effects))
  effect <- rep(seq_len(ncol(effects)), each = count)
  row <- c(apply(abs(effects), 2, function(size) order(-size)[seq_len(count)]))
  extremes <- data.frame(row, effect, error = effects[cbind(row, effect)])
  extremes$twin <- if (is_blend(targets)) effects[cbind(row, twin_of(effect, ncol(effects)))]
  extremes
}

is_blend <- function(targets) {
  length(unique(targets$is_linear)) == 2
}

twin_of <- function(effect, effects) {
  (effect - 1 + effects / 2) %% effects + 1
}

# `extremes` has a `unit`, an `effect` and an `error` in each row.
largest_by_effect <- function(extremes) {
  ranks <- order(extremes$effect, -abs(extremes$error), extremes$unit, method = "radix")
  sorted <- extremes[ranks, ]
  `row.names<-`(sorted[sequence(tabulate(sorted$effect)) <= most_influential, ], NULL)
}
