# Least squares counts a stratum by those who are seen, which is biased where both the effect and
# the dropout differ between strata. So each link's mean for a path gains the path's mean residual
# in each stratum, weighted by the stratum's randomized size. Where the path shows nobody, the
# stratum keeps its fitted value: its level in the other arms, with the common effect.

# Matched sets that a subgroup splits, and strata whose own means would be biased ratios, are pooled
# as the scorer pools them. By stratum:
#
#   pool, within   its pool, which is mostly itself, and its share of that pool's weight
#   shares         by path: its share in the mean. A pool's is divided by the path's own weights
#   in_cell        by path: the weight of its followers over that of all, in the scorer's cell
#   is_cell        whether that cell is the stratum alone
#
# `all` and the `first` link's sums are by stratum; see sum_strata().
stratum_pools <- function(all, first, chain) {
  paths <- seq_len(nrow(chain$cells))
  design <- chain$absorbed$design
  stayed <- all[, 2 + paths, drop = FALSE]
  point <- list(kind = "arm", period = 1, arrived = all[, 1] + 0 * stayed, stayed = stayed)
  point$excess <- first[, 3 + length(chain$links[[1]]$inputs), drop = FALSE]
  cell <- match_series(list(pool_strata(point, design)$cells))
  may_pool <- design$is_matched | design$is_pooled %||% FALSE
  pool <- match_series(list(ifelse(may_pool, cell, -seq_along(cell))))
  weight <- all[, c(2, 2 + length(paths) + paths), drop = FALSE]
  totals <- sum_within(weight, pool)
  # A stratum on its own keeps its share in an arm that it lacks.
  within <- replace(weight / pmax(totals, 1e-300), tabulate(pool)[pool] == 1, 1)
  in_cell <- sum_within(weight, cell)
  list(
    pool = pool, within = within[, 1], in_cell = in_cell[, -1] / pmax(in_cell[, 1], 1e-300),
    shares = within[, -1] * totals[, 1] / max(sum(all[, 2]), 1e-300),
    is_cell = tabulate(cell)[cell] == 1
  )
}

# What a link's `strata` gain from its `sums` and those `shares`:
#
#   reweighted   columns x paths: the reweighted means, whose residual is what a path's mean gains
#   own_pull     strata x paths: the pull of a follower's residual on that
#   pull         strata x paths: that of any residual, through the levels of the `empty` shares
reweight_strata <- function(strata, sums, shares, chain, link) {
  cells <- which(link$group == 0)
  total <- sum(strata$weight)
  found <- lapply(seq_len(ncol(shares)), function(path) {
    cell <- cells[link$inputs[cells] == chain$cells[path, link$draw]]
    own <- by_stratum(sums * (sums[, 2 + cell] > 0), chain)
    per_weight <- ifelse(own[, 2] > 0, shares[, path] / own[, 2], 0)
    empty <- shares[, path] * (own[, 2] == 0)
    of_level <- ifelse(strata$weight > 0, empty / strata$weight, 0)
    # A stratum in which nobody is seen takes the level of the others together.
    of_level <- of_level + sum(empty[strata$weight == 0]) * strata$of_together
    list(
      reweighted = c(per_weight %*% own[, -(1:2), drop = FALSE] + empty %*% strata$centres),
      own_pull = total * per_weight, pull = total * of_level - sum(empty), empty = sum(empty)
    )
  })
  c(strata, lapply(stats::setNames(nm = names(found[[1]])), function(name) {
    do.call(cbind, pluck(found, name))
  }))
}

# Paths x variables: what reweighting adds to each link's mean.
reweighted_residuals <- function(chain, links, law) {
  do.call(cbind, Map(function(link, fitted) {
    crossprod(fitted$strata$reweighted, law$weights[link$columns, link$variables, drop = FALSE])
  }, chain$links, links))
}

# By period: whether a fitted value is needed that those seen cannot give, so that there is no
# estimate.
is_apart <- function(chain, fit) {
  vapply(pluck(fit$links[outcome_links(chain)], "strata"), function(strata) {
    any(strata$empty > 0) && !strata$connect
  }, NA)
}
