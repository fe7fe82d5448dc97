# A linear fit's residuals are too small where it has few rows for its slopes, or gaps.

# Adds the `corrections` that a fit's errors need, from its `rows` and their `cluster`. In blocks,
# the rows may be a sample of the fit's.
#
#   regained    by cell of the first draw: a matrix that restores what gaps hide from the residuals
#   inflation   clusters x links: the HC2 or CR2 factor for the residuals, or NULL
#   is_by_unit  whether each block finds that factor for its own units instead
#   kept        by link: the share of the degrees of freedom that its slopes leave
#   for_gaps    by variable: a factor for its errors; see gap_allowance()
with_corrections <- function(fit, chain, rows, design, small_sample, cluster = design$cluster,
                             is_sample = design$covers != "all") {
  corrections <- list(
    kept = rep(1, length(chain$links)), for_gaps = 1,
    is_by_unit = small_sample && design$covers != "all" && !design$has_clusters
  )
  if (any(rows$is_gap)) {
    groups <- list(
      label = pmax(rows$cell[, 1], 1L), count = max(chain$cells[, 1]), weight = rows$weight[, 1]
    )
    filled <- .Call(C_fill_gaps, rows, fit$law, groups)
    rows$values <- if (is.null(chain$absorbed)) filled$values else filled_values(rows, fit$law)
    corrections$regained <- lapply(seq_len(groups$count), regain_gaps, rows, filled$lost)
  }
  # A sample of units has fewer degrees of freedom than the fit, but may have all its clusters.
  if (small_sample && (design$has_clusters || !is_sample)) {
    if (is_sample) {
      sampled <- max(sum(rows$weight[, 1]), .Machine$double.xmin)
      rows$weight <- rows$weight * (sum(fit$sums$cell_weights) / sampled)
    }
    found <- lapply(seq_along(chain$links), link_inflation, chain, fit, rows, cluster)
    inflation <- matrix(1, max(cluster), length(found))
    inflation[sort(unique(cluster)), ] <- unlist(pluck(found, "factor"))
    corrections$inflation <- inflation
    corrections$kept <- vapply(found, `[[`, 0, "kept")
    if (any(rows$is_gap)) {
      corrections$for_gaps <- vapply(seq_along(chain$links), gap_allowance, 0, chain, fit, rows)
      corrections$kept <- corrections$kept / corrections$for_gaps
    }
  }
  c(fit, list(corrections = corrections))
}

# `scale` is a block's units x links.
with_unit_inflation <- function(scale, chain, fit, rows) {
  for (k in seq_along(chain$links)) {
    if (sum(fit$links[[k]]$freedom) > min_mean_leverage * fit$links[[k]]$rows) {
      factor <- link_inflation(k, chain, fit, rows, seq_len(nrow(scale)))$factor
      scale[, k] <- scale[, k] * factor
    }
  }
  scale
}

# An error d in a cell's intercepts leaves mean residuals of only (I - lost) d.
regain_gaps <- function(cell, rows, lost) {
  count <- ncol(rows$is_gap)
  weight <- rows$weight[, 1] * (rows$cell[, 1] == cell)
  reached <- vapply(seq_len(count), function(k) sum(weight[rows$reach >= k]), 0)
  shown <- diag(count) - matrix(lost[, cell], count) / pmax(reached, .Machine$double.xmin)
  # The small ridge serves a covariate that a cell never shows, which then has no residuals either.
  t(solve(shown + diag(1e-9, count), tol = 0))
}

# A gap is in effect predicted from the variables before and after it, by slopes that only the units
# seen can tell. With p slopes on n degrees of freedom, the residuals show 1 - p / n of the noise,
# and the slopes' own errors add as much. The link's leverage counts filled rows, and misses most.
gap_allowance <- function(k, chain, fit, rows) {
  link <- chain$links[[k]]
  is_in <- rows$weight[, link$draw] > 0 & rows$reach >= k
  seen <- sum(is_in & !rows$is_gap[, k])
  cells <- sum(link$group == 0)
  own <- sum(fit$links[[k]]$freedom[link$group > 0])
  is_input <- unlist(pluck(chain$links, "inputs")) == max(link$columns)
  later <- sum(unlist(pluck(fit$links, "freedom"))[is_input])
  left <- function(slopes, rows) max(1 - slopes / max(rows - cells, 1), 1 - max_linear_leverage)
  missed <- (left(own, sum(is_in)) / left(own + later, seen))^2
  sqrt(1 + (1 - seen / max(sum(is_in), 1)) * (missed - 1))
}

# A cluster's leverage is that of its weighted mean row. The scorer corrects for its share of its
# arm and of its stratum, so that part is taken out.
link_inflation <- function(k, chain, fit, rows, cluster) {
  link <- chain$links[[k]]
  fitted <- fit$links[[k]]
  weight <- link_weights(rows, link)
  rows$values <- within_strata(rows, link, fitted)
  shares <- cbind(share_of_arm(rows, fit), weight * stratum_leverage(rows, fitted))
  if (is.unsorted(cluster, strictly = TRUE)) {
    x <- rows$values[, link$inputs, drop = FALSE]
    sums <- rowsum(cbind(shares, weight, weight * x), cluster)
    shares <- sums[, 1:2, drop = FALSE]
    weight <- sums[, 3]
    size <- .Call(C_quadratic_forms, sums, 3L + seq_along(link$inputs), fitted$inverse) / weight
  } else {
    size <- .Call(C_quadratic_forms, rows$values, as.integer(link$inputs), fitted$inverse) * weight
  }
  is_in <- weight > 0
  whole <- replace(size / fitted$weight, !is_in, 0) + shares[, 2]
  leverage <- pmin(whole, max_linear_leverage)
  # The scorer counts a degree of freedom for each arm and stratum, but not for matched sets that
  # have lost an arm.
  left <- sum(is_in) - sum(link$group == 0)
  left <- max(left - max(fitted$strata$count - 1, 0), any(fitted$strata$empty > 0) * left / 2, 1)
  list(
    factor = sqrt((1 - pmin(rowSums(shares), leverage)) / (1 - leverage)),
    kept = min(max(sum(is_in) - sum(pmin(whole, 1)), 1) / left, 1)
  )
}

# By unit: its share of the weight of its first arm.
share_of_arm <- function(rows, fit) {
  share <- rows$weight[, 1] / c(0, fit$sums$cell_weights)[rows$cell[, 1] + 1]
  replace(share, is.na(share), 0)
}
