# The errors of some estimates, with a column for each. Means hold them with their `loadings`, which
# say how each mean combines those columns. So a map copies nothing that has a row for each unit.
errors_fields <- c(
  root = "numeric by row", # its cross-product is the covariance
  layers = "list?", # in place of its columns; see in_layers()
  has_groups = "logical", # whether its rows are the independent groups
  class = "numeric by row", # from 1: the groups that follow the paths equally far
  reach = "numeric?", # classes x paths: the last period through which any of a group's units does
  influence = "any?", # see combine_influence(); NULL if units were not kept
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

# A subgroup's errors are zero in the other units. So a root may come in layers, which each have a
# `root` for some `units` alone, and count their columns in turn. This gives the layers that some
# `loadings` use, each with those `estimates` and its own `loadings`. Any other root is one layer.
in_layers <- function(errors, loadings) {
  if (is.null(errors$layers)) {
    return(list(list(root = errors$root, units = TRUE, estimates = TRUE, loadings = loadings)))
  }
  width <- ncol(errors$layers[[1]]$root)
  layer <- replace((loadings$rows - 1L) %/% width + 1L, loadings$weights %in% 0, 0L)
  loadings$rows[] <- (loadings$rows - 1L) %% width + 1L
  lapply(unname(split(which(layer > 0), layer[layer > 0])), function(places) {
    terms <- unique((places - 1L) %% nrow(layer) + 1L)
    estimates <- unique((places - 1L) %/% nrow(layer) + 1L)
    own <- lapply(loadings, function(x) x[terms, estimates, drop = FALSE])
    own$weights[layer[terms, estimates] != layer[places[1]]] <- 0
    c(errors$layers[[layer[places[1]]]], list(estimates = estimates, loadings = own))
  })
}

combine_root <- function(errors, loadings) {
  if (is.null(errors$layers)) {
    return(combine_columns(errors$root, loadings))
  }
  root <- matrix(0, nrow(errors$root), ncol(loadings$rows))
  for (layer in in_layers(errors, loadings)) {
    root[layer$units, layer$estimates] <- combine_columns(layer$root, layer$loadings)
  }
  root
}

# Units x estimates. The influence is TRUE if the root's rows are the units. Otherwise it is a
# matrix, or a `factor` times some `pieces` that lie one below the other, plus any `offsets[row, ]`.
combine_influence <- function(errors, loadings) {
  influence <- errors$influence
  if (isTRUE(influence)) {
    loadings$weights <- nrow(errors$root) * loadings$weights
    return(combine_root(errors, loadings))
  }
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
  combine_root(means$errors, some_loadings(means$loadings, rows))
}

covariance_of <- function(means, rows = seq_along(means$estimate)) {
  if (!is.null(means$vcov)) {
    return(means$vcov[rows, rows, drop = FALSE])
  }
  check_limit(length(rows), "estimates", "estimates to take together", "Use a coarser grid.")
  if (is.null(means$errors)) {
    return(matrix(NA_real_, length(rows), length(rows)))
  }
  if (is.null(means$errors$layers)) {
    return(cross_products(list(root_of(means, rows))))
  }
  covariance <- matrix(0, length(rows), length(rows))
  for (layer in in_layers(means$errors, some_loadings(means$loadings, rows))) {
    own <- layer$estimates
    products <- cross_products(list(combine_columns(layer$root, layer$loadings)))
    covariance[own, own] <- covariance[own, own] + products
  }
  covariance
}

# The means with errors of their own, one column each, unless that would take more room.
compact_means <- function(means) {
  errors <- means$errors
  own <- new_loadings(seq_along(means$estimate))
  is_compact <- identical(means$loadings, own) && identical(ncol(errors$root), ncol(own$rows))
  if (is.null(errors) || ncol(own$rows) > ncol(errors$root) || is_compact) {
    return(means)
  }
  influence <- if (isTRUE(errors$influence)) TRUE else combine_influence(errors, means$loadings)
  errors[c("root", "influence", "extremes")] <- list(root_of(means), influence, NULL)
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
  widths <- vapply(distinct, function(part) {
    sum(ncol(part$root), length(part$layers) * ncol(part$layers[[1]]$root))
  }, 0L)
  joined <- distinct[[1]]
  if (length(distinct) > 1) {
    every <- lapply(lapply(widths, seq_len), new_loadings)
    roots <- Map(function(part, every) {
      if (is.null(part$layers)) part$root else combine_root(part, every)
    }, distinct, every)
    has_units <- all(vapply(pluck(distinct, "influence"), isTRUE, NA))
    influence <- if (has_units) TRUE else do.call(cbind, Map(combine_influence, distinct, every))
    joined[c("root", "influence", "layers", "extremes")] <- list(
      do.call(cbind, roots), influence, NULL, NULL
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

# Classes x estimates: each class's part of the variance, or at `power` 3 of the third moment.
moment_parts <- function(errors, loadings, power = 2L) {
  parts <- matrix(0, max(errors$class), ncol(loadings$rows))
  for (layer in in_layers(errors, loadings)) {
    class <- errors$class[layer$units]
    found <- (if (power == 2) squared_parts else cubed_parts)(layer$root, class, layer$loadings)
    own <- seq_len(nrow(found))
    parts[own, layer$estimates] <- parts[own, layer$estimates] + found
  }
  parts
}

# A grid of many estimates takes them from each class's covariance, so that the time does not grow
# with the units.
squared_parts <- function(root, class, loadings) {
  if (ncol(loadings$rows) <= 8 * ncol(root)) {
    return(.Call(C_combined_powers, root, loadings, class, max(class), 2L))
  }
  do.call(rbind, lapply(seq_len(max(class)), function(k) {
    .Call(C_combined_variances, cross_products(list(root[class == k, , drop = FALSE])), loadings)
  }))
}

# A grid takes only the largest rows, which hold most of it.
cubed_parts <- function(root, class, loadings) {
  most <- max(2e8 %/% length(loadings$rows), 100)
  rows <- if (nrow(root) > most) order(-rowSums(root^2))[seq_len(most)]
  root <- if (is.null(rows)) root else root[rows, , drop = FALSE]
  .Call(C_combined_powers, root, loadings, class[rows %||% TRUE], max(class), 3L)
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
