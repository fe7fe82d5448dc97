min_matched_sets <- 4
max_pooled_share <- 0.1
max_stratum_indicators <- 30
min_units_per_indicator <- 40

# Strata x sets: how many clusters have a member of each set.
stratum_counts <- function(sets, design) {
  strata <- max(design$stratum)
  matrix(vapply(sets, function(is_member) {
    members <- which(is_member)
    tabulate(design$stratum[members[!duplicated(design$cluster[members])]], strata)
  }, integer(strata)), strata)
}

# Adds the strata's shares of each path, and warns of thin ones.
#
# A stratum with one cluster in an arm, as in a matched pair, shows no variance within that arm.
# If there are several, each becomes one independent group, and the variance comes from their
# differences. Other strata that lack two clusters in an arm are pooled when scoring.
add_strata <- function(design, panel) {
  stratum <- design$stratum
  design$first_draw <- min(design$reach) + 1
  follows <- design$reach >= design$first_draw
  fewest <- apply(stratum_counts(asplit(follows, 2), design), 1, min)
  design$is_matched <- fewest == 1 & sum(fewest == 1) >= min(min_matched_sets, length(fewest))
  is_thin <- fewest < 2 & !design$is_matched
  in_set <- design$is_matched[stratum]
  design$independent <- group_index(list(ifelse(in_set, -stratum, design$cluster)))
  # Strata x paths. As weights, the shares keep an estimate right when strata must be pooled.
  design$share <- rowsum(follows + 0, stratum) / tabulate(stratum)
  design$share[is_thin, ] <- rep(colMeans(follows), each = sum(is_thin))
  report_thin_strata(is_thin[stratum], fewest[stratum] == 0, design, panel)
  warn_if_thin_later(design, panel)
  design
}

# Later shares cannot be told from strata that have next to nobody on a path.
warn_if_thin_later <- function(design, panel) {
  draws <- draw_periods(panel)
  if (!is.null(design$prob) || max(draws) <= design$first_draw) {
    return(invisible())
  }
  finishers <- stratum_counts(asplit(design$reach >= max(draws), 2), design)
  if (mean((apply(finishers, 1, min) < 2)[design$stratum]) > max_pooled_share) {
    warn(
      "strata", "Many strata are too small to show their own shares in the later randomizations.",
      i = "They are pooled, which is biased if those shares differ by design. If so, give `prob`."
    )
  }
}

report_thin_strata <- function(is_thin, lacks_arm, design, panel) {
  if (mean(lacks_arm) > max_pooled_share) {
    abort(
      "design", "Every stratum in `strata` must hold every arm.",
      x = "{round(100 * mean(lacks_arm))}% of units are in strata that lack one, such as
           {describe_group(panel, design$columns$strata, which.max(lacks_arm))}.",
      i = "Merge or remove those strata. If whole groups were randomized, use `cluster`."
    )
  }
  if (any(is_thin)) {
    warn(
      "strata", "{length(unique(design$stratum[is_thin]))} strat{?um has/a have} fewer than two
                 units or clusters in an arm, such as
                 {describe_group(panel, design$columns$strata, which.max(is_thin))}.",
      i = "Such strata are pooled, which is biased if their shares of the arms differ by design.",
      i = "To avoid that, merge them with similar strata or remove them."
    )
  }
}

# Gives cells to the stages that units leave at. `stages` is by path, and all paths get the same
# cells at a gate, so that the units of broken pairs are compared with each other.
add_cells <- function(stages, included, design) {
  passages <- flatten(lapply(stages, function(stages) {
    passes <- function(on_path, stage) on_path & stage$weight > 0
    on_path <- Reduce(passes, stages, included, accumulate = TRUE)
    lapply(seq_along(stages), function(j) {
      list(gate = stages[[j]]$gate, arrives = on_path[[j]], stays = on_path[[j + 1]])
    })
  }))
  gates <- unique(unlist(lapply(passages, `[[`, "gate")))
  cells <- lapply(gates, function(gate) {
    at_gate <- Filter(function(passage) identical(passage$gate, gate), passages)
    pool_strata(at_gate, gate, design)
  })
  lapply(stages, lapply, function(stage) {
    if (is.null(stage$gate)) stage else c(stage, cells[[match(stage$gate, gates)]])
  })
}

# Rescaling retention weights within a smaller cell than this would undo them.
min_retention_cell <- 8

min_expected_in_arm <- 5

# In part of the sample, which strata lose an arm depends on their shares. Pooling those alone would
# then be biased, so all that are small enough to risk it are pooled, whatever they hold.
at_risk_of_thinning <- function(arrived, design) {
  is_part <- sum(arrived) < max(design$cluster)
  is_small <- arrived * apply(design$share, 1, min) < min_expected_in_arm
  shares <- design$share[is_small, , drop = FALSE]
  is_small & is_part & any(abs(sweep(shares, 2, colMeans(shares))) > 0.02)
}

# Pools the strata that keep too few, and adds the smallest others until the pool keeps enough.
pool_strata <- function(passages, gate, design) {
  stratum <- design$stratum
  arrived <- stratum_counts(lapply(passages, `[[`, "arrives"), design)
  stayed <- stratum_counts(lapply(passages, `[[`, "stays"), design)
  is_pooled <- rowSums(stayed < pmin(arrived, 2 - design$is_matched)) > 0
  if (!startsWith(gate, "arm")) {
    is_pooled <- is_pooled | rowSums(arrived < min_retention_cell) > 0
  } else if (any(is_pooled) && gate == paste("arm", design$first_draw)) {
    is_pooled <- is_pooled | at_risk_of_thinning(arrived[, 1], design)
  }
  in_pool <- function(counts) colSums(counts[is_pooled, , drop = FALSE])
  for (next_smallest in order(rowSums(arrived))) {
    if (all(in_pool(stayed) >= pmin(in_pool(arrived), 2))) {
      break
    }
    is_pooled[next_smallest] <- TRUE
  }
  cell <- ifelse(is_pooled, which.max(is_pooled), seq_along(is_pooled))
  is_set <- design$is_matched & !is_pooled
  list(cells = cell[stratum], slope_cells = ifelse(is_set, which.max(is_set), cell)[stratum])
}

# A few large strata are worth telling the models about. Small ones are left to the cells:
# a prediction from a unit's few neighbours would only add their noise to its residual.
stratum_indicators <- function(design) {
  count <- max(design$stratum, 0)
  are_large <- length(design$stratum) >= count * min_units_per_indicator
  if (count %in% 2:max_stratum_indicators && are_large) {
    indicators <- outer(design$stratum, 2:count, `==`) + 0
    structure(indicators, dimnames = list(NULL, paste0(".stratum", 2:count)))
  }
}
