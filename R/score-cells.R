# With strata, those who stay at a stage stand for all who came to their cell. A cell is a stratum,
# or a pool of the strata that keep too few.

# Rescaling retention weights within a smaller cell than this would undo them.
min_retention_cell <- 8

min_expected_in_arm <- 5

# Adds `cells` and `slope_cells`, by stratum, to each stage. `stages` and `sums` are by path. All
# paths get the same cells at a gate, so that the units of broken pairs are compared with each
# other.
with_cells <- function(stages, sums, design) {
  if (is.null(design$stratum)) {
    return(stages)
  }
  passages <- flatten(Map(function(stages, sums) {
    counts <- stratum_counts(sums_part(sums, "units"), design)
    lapply(which(vapply(stages, `[[`, NA, "has_cells")), function(j) {
      gate <- stages[[j]][c("position", "kind", "period")]
      c(gate, list(arrived = counts[, j], stayed = counts[, j + 1]))
    })
  }, stages, sums))
  positions <- vapply(passages, `[[`, 0L, "position")
  cells <- lapply(unique(positions), function(position) {
    pool_strata(passages[positions == position], design)
  })
  one_cell <- list(cells = rep(1L, length(design$is_matched)))
  lapply(stages, lapply, function(stage) {
    c(stage, if (stage$has_cells) cells[[match(stage$position, unique(positions))]] else one_cell)
  })
}

# In part of the sample, which strata lose an arm depends on their shares. Pooling those alone would
# then be biased, so all that are small enough to risk it are pooled, whatever they hold.
at_risk_of_thinning <- function(arrived, design) {
  is_part <- sum(arrived) < design$tally$clusters
  is_small <- arrived * row_minima(design$share) < min_expected_in_arm
  shares <- design$share[is_small, , drop = FALSE]
  is_small & is_part & any(abs(sweep(shares, 2, colMeans(shares))) > 0.02)
}

# Pools the strata that keep too few, and adds the smallest others until the pool keeps enough.
# `passages` has, for each path at one gate, the clusters that `arrived` and `stayed` by stratum.
pool_strata <- function(passages, design) {
  gate <- passages[[1]]
  arrived <- do.call(cbind, lapply(passages, `[[`, "arrived"))
  stayed <- do.call(cbind, lapply(passages, `[[`, "stayed"))
  is_pooled <- rowSums(stayed < pmin(arrived, 2 - design$is_matched)) > 0
  if (gate$kind == "retention") {
    is_pooled <- is_pooled | rowSums(arrived < min_retention_cell) > 0
  } else if (any(is_pooled) && gate$period == design$first_draw) {
    is_pooled <- is_pooled | at_risk_of_thinning(arrived[, 1], design)
  }
  in_pool <- function(counts) colSums(counts[is_pooled, , drop = FALSE])
  for (next_smallest in order(rowSums(arrived))) {
    if (all(in_pool(stayed) >= pmin(in_pool(arrived), 2))) {
      break
    }
    is_pooled[next_smallest] <- TRUE
  }
  cells <- ifelse(is_pooled, which.max(is_pooled), seq_along(is_pooled))
  # A matched set has no variation within an arm, so slopes come from across the sets.
  is_set <- design$is_matched & !is_pooled
  list(cells = cells, slope_cells = ifelse(is_set, which.max(is_set), cells))
}
