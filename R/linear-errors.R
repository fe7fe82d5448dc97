# Each unit's share of the errors in a linear fit's means. To first order a path's mean errs by
#
#   the mean over units of (forecast from the fixed columns, less its mean)
#   + sum over units and variables of (pull) (residual) (carry to the outcome),
#
# where a residual's pull is its weight in its regression's prediction at the path's means.

# No residual is inflated by more than this leverage would.
max_linear_leverage <- 0.95

# Adds the `corrections` that a fit's errors need, from the rows of some `units` of a state:
#
#   regained    by cell of the first draw: a matrix that restores what gaps hide from the residuals
#   inflation   clusters x links: the HC2 or CR2 factor for the residuals, or NULL
#   kept        by link: the share of the degrees of freedom that its slopes leave
#   for_gaps    by variable: a factor for its errors; see gap_allowance()
with_corrections <- function(fit, chain, rows, state, units = TRUE) {
  design <- state$design
  cluster <- design$cluster[units]
  corrections <- list(kept = rep(1, length(chain$links)), for_gaps = 1)
  if (any(rows$is_gap)) {
    groups <- list(
      label = pmax(rows$cell[, 1], 1L), count = max(chain$cells[, 1]), weight = rows$weight[, 1]
    )
    filled <- .Call(C_fill_gaps, rows, fit$law, groups)
    rows$values <- filled$values
    corrections$regained <- lapply(seq_len(groups$count), regain_gaps, rows, filled$lost)
  }
  # Units in blocks are too many for their leverage to matter, but clusters may be few.
  if (state$plan$small_sample && (design$has_clusters || !design$in_blocks)) {
    found <- Map(link_inflation, chain$links, fit$links, list(rows), list(cluster))
    corrections$inflation <- matrix(1, max(cluster), length(found))
    corrections$inflation[sort(unique(cluster)), ] <- unlist(lapply(found, `[[`, "factor"))
    # The scorer corrects for the strata itself, but pools those that a subgroup makes small.
    of_strata <- sum(fit$links[[1]]$freedom[chain$links[[1]]$group == 1]) / length(unique(cluster))
    of_strata <- min(of_strata, 1 / min_clusters_per_stratum)
    corrections$inflation <- corrections$inflation * sqrt(1 - of_strata)
    corrections$kept <- vapply(found, `[[`, 0, "kept")
    if (any(rows$is_gap)) {
      corrections$for_gaps <- vapply(seq_along(chain$links), gap_allowance, 0, chain, fit, rows)
      corrections$kept <- corrections$kept / corrections$for_gaps
    }
  }
  c(fit, list(corrections = corrections))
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
  later <- sum(unlist(Map(function(later, fitted) {
    fitted$freedom[later$inputs == utils::tail(link$columns, 1)]
  }, chain$links, fit$links)))
  left <- function(slopes, rows) max(1 - slopes / max(rows - cells, 1), 0.1)
  missed <- (left(own, sum(is_in)) / left(own + later, seen))^2
  sqrt(1 + (1 - seen / max(sum(is_in), 1)) * (missed - 1))
}

# A cluster's leverage is that of its weighted mean row. The scorer corrects for its share of its
# arm, so that part is taken out.
link_inflation <- function(link, fitted, rows, cluster) {
  weight <- rows$weight[, link$draw] * (rows$reach >= link$reach)
  x <- rows$values[, link$inputs, drop = FALSE]
  in_arm <- rows$weight[, 1] / stats::ave(rows$weight[, 1], rows$cell[, 1], FUN = sum)
  sums <- cbind(weight, in_arm = replace(in_arm, is.na(in_arm), 0), weight * x)
  is_sorted <- !is.unsorted(cluster, strictly = TRUE)
  sums <- if (is_sorted) sums else rowsum(sums, cluster)
  x <- sums[, -(1:2), drop = FALSE]
  is_in <- sums[, 1] > 0
  leverage <- ifelse(is_in, rowSums((x %*% fitted$inverse) * x) / sums[, 1] / sum(weight), 0)
  leverage <- pmin(leverage, max_linear_leverage)
  cells <- sum(link$group == 0)
  list(
    factor = sqrt((1 - pmin(sums[, 2], leverage)) / (1 - leverage)),
    kept = min(max(sum(is_in) - sum(leverage), 1) / max(sum(is_in) - cells, 1), 1)
  )
}

# Shrunken slopes leave part of the arms' imbalance unadjusted, which adds an error that the
# residuals do not show. With V the inverse and P the penalties, a contrast c has the variance c'Vc,
# of which c'VPVc is that part. Returns the factor for the residuals.
shrinkage_allowance <- function(link, fitted, means) {
  contrasts <- means[link$inputs, -1, drop = FALSE] - means[link$inputs, 1]
  directions <- fitted$inverse %*% contrasts
  unseen <- sum(c(0, fitted$penalty)[link$group + 1] * directions^2) / sum(contrasts * directions)
  if (isTRUE(unseen > 0)) 1 / sqrt(1 - min(unseen, max_linear_leverage)) else 1
}

# A penalty that the data chose fits them a little too. For a group that keeps the share c of its
# parameters, Stein's formula puts that at 2 (1 - c) more, spread over the outputs that share it.
tuning_allowance <- function(link, fitted) {
  kept <- tapply(c(fitted$freedom), link$group, mean)[-1]
  added <- fitted$is_shrunk * sum(2 * (1 - kept[kept > 0.01])) / length(link$variables)
  left <- fitted$rows - sum(fitted$freedom)
  if (left > 0) 1 + min(added / left, 0.25) else 1
}

# Units x links: each unit's share of a link's weight, with the allowances for its residual.
# `cluster` finds each unit's row of the fit's `inflation`.
link_scales <- function(chain, fit, rows, cluster) {
  scale <- do.call(cbind, Map(function(link, fitted) {
    allowance <- shrinkage_allowance(link, fitted, fit$means) * tuning_allowance(link, fitted)
    (rows$reach >= link$reach) * rows$weight[, link$draw] *
      (allowance / max(fitted$weight, .Machine$double.xmin))
  }, chain$links, fit$links))
  inflated <- which(cluster <= NROW(fit$corrections$inflation))
  scale[inflated, ] <- scale[inflated, ] * fit$corrections$inflation[cluster[inflated], ]
  scale
}

# By path: `y` and `gamma`, as units x periods. Each is the centred forecast above, plus a multiple
# of the second sum. The scorer gives a follower's y - gamma its share of the arm's weight, and any
# unit's gamma its share of all. Common slopes let units of other arms move a mean a little, so
# their part goes in `gamma`.
chain_errors <- function(chain, fit, rows, cluster) {
  reduced <- reduced_form(fit$law)
  is_outcome <- chain$variables$covariate == 0
  spread <- chain$spread * is.na(constant_values(chain, fit))
  to_outcomes <- function(x, factor = 1) {
    x[, is_outcome, drop = FALSE] * down_columns((factor * spread)[is_outcome], x)
  }
  carry <- to_outcomes(reduced$carry, fit$corrections$for_gaps)
  fixed <- fixed_positions(chain)
  paths <- lapply(seq_len(nrow(chain$cells)), function(path) {
    cell <- chain$cells[path, 1]
    directions <- matrix(0, ncol(rows$values), length(chain$links))
    for (k in seq_along(chain$links)) {
      inputs <- chain$links[[k]]$inputs
      directions[inputs, k] <- fit$links[[k]]$inverse %*% fit$means[inputs, path]
    }
    slopes <- 0 * fit$law$weights
    slopes[fixed, ] <- reduced$slopes[fixed, , drop = FALSE] + lifted_slopes(chain, path)
    regained <- fit$corrections$regained[[cell]]
    followers <- which(rows$cell[, 1] == cell)
    of_all <- fit$sums$weight / rows$sampling
    list(
      directions = directions, slopes = to_outcomes(slopes),
      carry = if (is.null(regained)) carry else regained %*% carry,
      in_y = replace(of_all, followers, fit$sums$cell_weights[cell] / rows$weight[followers, 1]),
      in_gamma = replace(of_all, followers, 0)
    )
  })
  .Call(C_chain_errors, list(
    values = filled_values(rows, fit$law), weights = fit$law$weights, centre = fit$means[, 1],
    scale = link_scales(chain, fit, rows, cluster), periods = sum(is_outcome),
    link = rep(seq_along(chain$links), lengths(lapply(chain$links, `[[`, "variables")))
  ), paths)
}
