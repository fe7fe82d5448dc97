# With strata, those who stay at a stage stand for all who came to their cell. A cell is a stratum,
# or a pool of the strata that keep too few.

# Adds `cells` and `slope_cells`, by stratum, to the stages of targets that differ only in their
# path. All get the same cells at a position, so that the units of broken pairs are compared with
# each other.
with_cells <- function(siblings, design) {
  if (is.null(design$stratum) || !is.null(siblings[[1]]$stages[[1]]$cells)) {
    return(siblings)
  }
  passages <- flatten(lapply(siblings, function(target) {
    counts <- stratum_counts(sums_part(target[["sums"]] %||% sum_stages(target), "units"), design)
    lapply(which(vapply(target$stages, `[[`, NA, "has_cells")), function(j) {
      point <- target$stages[[j]][c("position", "kind", "period")]
      c(point, list(arrived = counts[, j], stayed = counts[, j + 1]))
    })
  }))
  positions <- vapply(passages, `[[`, 0L, "position")
  cells <- lapply(unique(positions), function(position) {
    pool_strata(passages[positions == position], design)
  })
  one_cell <- list(cells = rep(1L, length(design$is_matched)))
  lapply(siblings, function(target) {
    replace(target, "stages", list(lapply(target$stages, function(stage) {
      c(stage, if (stage$has_cells) cells[[match(stage$position, unique(positions))]] else one_cell)
    })))
  })
}

# In part of the sample, which strata lose an arm depends on their shares. Pooling those alone would
# then be biased, so all that are small enough to risk it are pooled, whatever they hold.
at_risk_of_thinning <- function(arrived, design) {
  is_part <- sum(arrived) < design$tally$clusters
  is_small <- arrived * row_minima(design$share) < min_expected_in_arm
  shares <- design$share[is_small, , drop = FALSE]
  is_small & is_part & any(abs(sweep(shares, 2, colMeans(shares))) > max_share_spread)
}

# Pools the strata that keep too few, and adds the smallest others until the pool keeps enough.
# `passages` has, for each path at one stage, the clusters that `arrived` and `stayed` by stratum.
pool_strata <- function(passages, design) {
  point <- passages[[1]]
  arrived <- do.call(cbind, lapply(passages, `[[`, "arrived"))
  stayed <- do.call(cbind, lapply(passages, `[[`, "stayed"))
  is_pooled <- rowSums(stayed < pmin(arrived, 2 - design$is_matched)) > 0
  if (point$kind == "retention") {
    is_pooled <- is_pooled | rowSums(arrived < min_retention_cell) > 0
  } else if (any(is_pooled) && point$period == design$first_draw) {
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
