# With strata, those who stay at a stage stand for all who came to their cell. A cell is a stratum,
# or a pool of the strata that keep too few to show a variance. Under dropout, completers in the
# pool are still reweighted within their stratum; see reweighted_strata().

# Adds `cells`, `slope_cells` and any `balance`, by stratum, to the stages of targets that differ
# only in their path. All get the same cells at a position.
with_cells <- function(siblings, design) {
  if (is.null(design$stratum) || !is.null(siblings[[1]]$stages[[1]]$cells)) {
    return(siblings)
  }
  passages <- flatten(lapply(siblings, passages_of, design))
  points <- lapply(split(passages, vapply(passages, `[[`, 0L, "position")), join_passages)
  can_balance <- length(points) > 0 && all(colSums(points[[length(points)]]$whole) >= min_followers)
  pools <- lapply(points, pool_strata, design, can_balance)
  one_cell <- list(cells = rep(1L, length(design$is_matched)))
  Map(function(target, path) {
    replace(target, "stages", list(lapply(target$stages, function(stage) {
      pool <- if (stage$has_cells) pools[[as.character(stage$position)]] else one_cell
      pool$balance <- pool$balance[, path]
      c(stage, pool)
    })))
  }, siblings, seq_along(siblings))
}

# For each stage with cells, by stratum: the clusters that `began` the path, `arrived` and `stayed`;
# the `units` that arrived, and their `rate` of staying; and the share of the weight that was
# `kept`, over that of all strata. Its outcomes' `excess` over the mean settles ties between strata,
# which their labels must not.
passages_of <- function(target, design) {
  sums <- target[["sums"]] %||% sum_stages(target)
  counts <- stratum_counts(sums_part(sums, "units"), design)
  units <- if (design$has_clusters) stratum_sums(sums_part(sums, "units"), design) else counts
  totals <- stratum_sums(sums[, ncol(sums) / 3 * 1:2, drop = FALSE], design)
  delayedAssign("weights", proportions(stratum_sums(sums_part(sums, "weight"), design), 2))
  lapply(which(vapply(target$stages, `[[`, NA, "has_cells")), function(j) {
    stage <- target$stages[[j]]
    is_balanced <- isTRUE(stage$is_balanced)
    c(stage[c("position", "kind", "period")], list(
      is_balanced = is_balanced, units = units[, j], rate = units[, j + 1] / units[, j],
      excess = totals[, 2] - totals[, 1] * sum(totals[, 2]) / sum(totals[, 1]),
      began = counts[, 2], arrived = counts[, j],
      stayed = counts[, j + 1], kept = if (is_balanced) weights[, j + 1] / weights[, j]
    ))
  })
}

# The same as strata x paths. `whole` are those who stayed in strata that have lost no arm.
join_passages <- function(passages) {
  point <- passages[[1]]
  for (name in c("units", "rate", "excess", "began", "arrived", "stayed", "kept")) {
    point[name] <- list(do.call(cbind, pluck(passages, name)))
  }
  c(point, list(whole = point$stayed * (rowSums(point$stayed == 0 & point$began > 0) == 0)))
}

# In a subgroup or a sample, the strata that lose an arm are those out of balance. Pooling them
# alone would understate the variance, and with unequal shares be biased. So all that are small
# enough to risk it are pooled, whatever they hold.
at_risk_of_thinning <- function(arrived, design) {
  arrived * row_minima(design$share) < min_expected_in_arm
}

# Pools the strata that keep too few at a `point`, and adds the smallest others until the pool keeps
# enough.
pool_strata <- function(point, design, can_balance = FALSE) {
  arrived <- point$arrived
  is_pooled <- rowSums(point$stayed < pmin(arrived, 2 - design$is_matched)) > 0
  if (point$kind == "retention") {
    is_pooled <- is_pooled | design$is_matched | rowSums(point$whole < point$stayed) > 0
  } else if (point$period == design$first_draw) {
    is_pooled <- is_pooled | (design$is_pooled %||% FALSE) |
      if (any(is_pooled)) at_risk_of_thinning(arrived[, 1], design) else FALSE
  }
  is_balanced <- can_balance && point$is_balanced
  stayed <- if (is_balanced) point$whole else point$stayed
  is_pooled <- with_enough(is_pooled, arrived, stayed, is_balanced, point$excess)
  cells <- ifelse(is_pooled, which.max(is_pooled), seq_along(is_pooled))
  # A matched set has no variation within an arm, so slopes come from across the sets.
  is_set <- design$is_matched & !is_pooled
  list(
    cells = cells, slope_cells = ifelse(is_set, which.max(is_set), cells),
    balance = if (is_balanced) reweighted_strata(point, is_pooled)
  )
}

# A pool needs two in each arm. Where strata may empty, it also needs half the usual share, or a few
# units would stand for them all.
with_enough <- function(is_pooled, arrived, stayed, may_empty, excess) {
  others <- setdiff(order(rowSums(arrived), signif(rowSums(abs(excess)), 8)), which(is_pooled))
  is_enough <- Reduce(`&`, lapply(seq_len(ncol(arrived)), function(path) {
    running <- function(counts) cumsum(c(sum(counts[is_pooled, path]), counts[others, path]))
    came <- running(arrived)
    usual <- sum(stayed[, path]) / max(sum(arrived[, path]), 1)
    running(stayed) >= pmax(pmin(came, 2), may_empty * came * usual / 2)
  }))
  replace(is_pooled, utils::head(others, match(TRUE, c(is_enough, TRUE)) - 1), TRUE)
}

# Strata x paths: the weights that give a stratum in the pool its size again, in each arm. Its level
# then cancels from the effects. A stratum in which some arm shows nobody counts in no arm, and the
# others in the pool stand for it, each by one over its own chance of showing every arm.
reweighted_strata <- function(point, is_pooled) {
  chance <- 1 - pmax(1 - point$rate / point$kept, 0)^point$units
  shows_all <- exp(rowSums(log(replace(chance, point$whole == 0, 1))))
  weight <- ifelse(point$whole > 0, 1 / point$kept / shows_all, 0)
  unname(replace(weight, !is_pooled[row(weight)], 1))
}

# Strata that share one ratio were still randomized apart; see has_biased_ratios(). So their
# clusters' `errors`, which are by row, vary only about the mean of their own stratum and arm.
within_pooled_strata <- function(errors, design) {
  rows <- which((design$is_pooled > design$is_matched)[design$stratum])
  if (length(rows) == 0) {
    return(errors)
  }
  cluster <- match_series(list(design$cluster[rows]))
  leaders <- rows[first_members(cluster)]
  stratum <- match_series(list(design$stratum[leaders]))
  arms <- asplit(design$reach[leaders, , drop = FALSE] >= design$first_draw, 2)
  cell <- match_series(c(list(stratum), arms))
  own <- rowsum(errors[rows, , drop = FALSE], cluster)
  count <- tabulate(cell)[cell]
  centred <- (own - mean_within(own, cell)) * sqrt(count / pmax(count - 1, 1)) +
    mean_within(own, stratum)
  errors[rows, ] <- errors[rows, ] + ((centred - own) / tabulate(cluster))[cluster, ]
  errors
}
