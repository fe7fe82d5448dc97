# The errors of some estimates, with a column for each. Means hold them with their `loadings`, which
# say how each mean combines those columns. So a map copies nothing that has a row for each unit.
errors_fields <- c(
  root = "numeric by row", # its cross-product is the covariance
  has_groups = "logical", # whether its rows are the independent groups
  class = "numeric by row", # from 1: the groups that follow the paths equally far
  reach = "numeric?", # classes x paths: the last period through which any of a group's units does
  influence = "any?", # units x columns, or see combine_influence(); NULL if units were not kept
  independent = "numeric?", # by unit: its group, if any has several
  assignment = "list?", # by unit, for data in memory; see assignment_of()
  extremes = "list?", # in place of the influence; see keep_extremes()
  allows_skew = "logical?" # see R/means-skewness.R; the paper's intervals do not
)

# `reach` is by row of the root, or NULL.
new_errors <- function(root, has_groups, reach = NULL, ...) {
  class <- if (is.null(reach)) rep(1L, nrow(root)) else group_index(asplit(reach, 2))
  new_object("errors", errors_fields, list(
    root = root, has_groups = has_groups, class = class,
    reach = reach[first_members(class), , drop = FALSE], ...
  ))
}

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

# As the scorer gives it, the influence is a `factor` times some `pieces` that lie one below the
# other, plus any `offsets[row, ]`. Only the combinations that are wanted are ever put together.
combine_influence <- function(influence, loadings) {
  if (!is.list(influence)) {
    return(combine_columns(influence, loadings))
  }
  loadings$weights <- influence$factor * loadings$weights
  offsets <- if (!is.null(influence$offsets)) {
    list(values = combine_columns(influence$offsets, loadings), row = influence$row)
  }
  .Call(C_combine_columns, influence$pieces, loadings, offsets)
}

# The root of some of the means' covariance.
root_of <- function(means, rows = TRUE) {
  combine_columns(means$errors$root, lapply(means$loadings, function(x) x[, rows, drop = FALSE]))
}

covariance_of <- function(means, rows = seq_along(means$estimate)) {
  if (!is.null(means$vcov)) {
    return(means$vcov[rows, rows, drop = FALSE])
  }
  check_limit(length(rows), "estimates", "estimates to take together", "Use a coarser grid.")
  if (is.null(means$errors)) {
    return(matrix(NA_real_, length(rows), length(rows)))
  }
  cross_products(list(root_of(means, rows)))
}

# The means with errors of their own, one column each, unless that would take more room.
compact_means <- function(means) {
  errors <- means$errors
  own <- new_loadings(seq_along(means$estimate))
  is_compact <- identical(means$loadings, own) && identical(ncol(errors$root), ncol(own$rows))
  if (is.null(errors) || ncol(own$rows) > ncol(errors$root) || is_compact) {
    return(means)
  }
  errors[c("root", "influence", "extremes")] <- list(
    root_of(means), combine_influence(errors$influence, means$loadings), NULL
  )
  replace(means, c("errors", "loadings"), list(errors, own))
}

# The means with only their covariance.
without_errors <- function(means) {
  vcov <- if (!is.null(means$errors)) cross_products(list(root_of(means)))
  replace(means, c("vcov", "errors", "loadings"), list(vcov, NULL, NULL))
}

# Errors that serve for all but the units' own values, from the covariance.
with_root <- function(means) {
  errors <- new_errors(covariance_root(means$vcov), has_groups = FALSE)
  own <- new_loadings(seq_along(means$estimate))
  replace(means, c("vcov", "errors", "loadings"), list(NULL, errors, own))
}

# Returns the errors side by side, and the loadings on those. Parts that share theirs keep them so.
bind_errors <- function(errors, loadings) {
  first <- first_alike(errors)
  distinct <- errors[unique(first)]
  widths <- vapply(distinct, function(part) ncol(part$root), 0L)
  joined <- distinct[[1]]
  if (length(distinct) > 1) {
    influence <- Map(function(part, width) {
      combine_influence(part$influence, new_loadings(seq_len(width)))
    }, distinct, widths)
    joined[c("root", "influence", "extremes")] <- list(
      do.call(cbind, pluck(distinct, "root")), do.call(cbind, influence), NULL
    )
  }
  size <- max(vapply(loadings, function(part) nrow(part$rows), 0L))
  loadings <- Map(function(part, before) {
    kept <- pmin(seq_len(size), nrow(part$rows))
    weights <- part$weights[kept, , drop = FALSE] * !duplicated(kept)
    list(rows = part$rows[kept, , drop = FALSE] + before, weights = weights)
  }, loadings, (cumsum(widths) - widths)[match(first, unique(first))])
  list(joined, lapply(c(rows = "rows", weights = "weights"), function(name) {
    do.call(cbind, unname(pluck(loadings, name)))
  }))
}

# Classes x estimates: each class's part of the variance. A grid of many estimates takes it from the
# class's covariance, so that the time does not grow with the units.
variance_parts <- function(errors, loadings) {
  root <- errors$root
  class <- errors$class
  if (ncol(loadings$rows) <= 8 * ncol(root)) {
    return(.Call(C_combined_powers, root, loadings, class, max(class), 2L))
  }
  do.call(rbind, lapply(unname(split(seq_along(class), class)), function(rows) {
    .Call(C_combined_variances, cross_products(list(root[rows, , drop = FALSE])), loadings)
  }))
}

# Welch's degrees of freedom, 1 / sum(share^2 / freedom) over the parts of a variance. The groups
# that follow one of the means involved give a part each. The rest, which follow none or both as
# matched pairs do, give one more. Without the groups, the least of the means' is a lower bound.
# `involved` has a column of the rows of `means` for each estimate, padded with NA.
satterthwaite <- function(parts, errors, involved, means) {
  variance <- colSums(parts)
  involved <- lapply(seq_len(nrow(involved)), function(k) involved[k, ])
  freedom <- lapply(involved, function(k) pmax(replace(means$freedom[k], is.na(k), Inf), 1))
  if (all(is.infinite(means$freedom)) || is.null(errors$reach) || !errors$has_groups) {
    return(replace(do.call(pmin, freedom), is.na(variance) | variance == 0, Inf))
  }
  path <- path_of(means)
  follows <- lapply(involved, function(rows) {
    found <- errors$reach[, path[rows], drop = FALSE] >= down_columns(means$ends[rows], parts)
    if (anyNA(rows)) found & !is.na(found) else found
  })
  is_rest <- Reduce(`+`, follows) != 1
  share <- function(is_in) colSums(parts * is_in) / variance
  most <- if (length(freedom) > 1) do.call(pmax, freedom) else Inf
  total <- share(is_rest)^2 / pmin(pmax(c(tabulate(errors$class) %*% is_rest) - 1, 1), most)
  for (k in seq_along(follows)) {
    total <- total + share(follows[[k]] > is_rest)^2 / freedom[[k]]
  }
  replace(1 / total, is.na(total), Inf)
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

group_root <- function(errors, independent) {
  if (anyDuplicated(independent)) unname(rowsum(errors, independent)) else errors
}

# For a `critical` value that takes the variance as known: the t quantile with the same tail.
same_tail <- function(critical, df) {
  sign(critical) * -stats::qt(stats::pnorm(-abs(critical)), df)
}
