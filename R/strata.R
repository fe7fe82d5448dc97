min_matched_sets <- 4
max_pooled_share <- 0.1
max_stratum_indicators <- 30
min_units_per_indicator <- 40

clusters_by_cell <- function(is_member, cell, cluster) {
  members <- which(is_member)
  tabulate(cell[members[!duplicated(cluster[members])]], max(cell))
}

# A stratum with one cluster in an arm, as in a matched pair, shows no variance within that arm.
# If there are several, each becomes one independent group, and the variance comes from their
# differences. Other strata that lack two clusters in an arm are pooled when scoring.
find_matched_sets <- function(design, panel) {
  stratum <- design$stratum
  first_draw <- min(design$reach) + 1
  arrives <- which(apply(design$reach >= first_draw - 1, 2, all))
  fewest <- do.call(pmin, lapply(arrives, function(path) {
    clusters_by_cell(design$reach[, path] >= first_draw, stratum, design$cluster)
  }))
  design$is_matched <- fewest == 1 & sum(fewest == 1) >= min(min_matched_sets, length(fewest))
  in_set <- design$is_matched[stratum]
  design$independent <- group_index(list(ifelse(in_set, -stratum, design$cluster)))
  report_thin_strata(fewest[stratum] < 2 & !in_set, fewest[stratum] == 0, design, panel)
  design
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
    pool_strata(at_gate, design, if (startsWith(gate, "arm")) 0 else min_retention_cell)
  })
  lapply(stages, lapply, function(stage) {
    if (is.null(stage$gate)) stage else c(stage, cells[[match(stage$gate, gates)]])
  })
}

# Rescaling retention weights within a smaller cell than this would undo them.
min_retention_cell <- 8

# Pools the strata that keep too few, and adds the smallest others until the pool keeps enough.
pool_strata <- function(passages, design, min_arrivals) {
  stratum <- design$stratum
  count <- function(part) {
    matrix(vapply(passages, function(passage) {
      clusters_by_cell(passage[[part]], stratum, design$cluster)
    }, integer(max(stratum))), max(stratum))
  }
  arrived <- count("arrives")
  stayed <- count("stays")
  is_pooled <- rowSums(stayed < pmin(arrived, 2 - design$is_matched) | arrived < min_arrivals) > 0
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
