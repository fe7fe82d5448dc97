max_pooled_share <- 0.1

# Strata x sets: how many clusters have a member of each set. `units` is rows x sets, and counts
# the members.
stratum_counts <- function(units, design) {
  units <- units + 0
  stratum <- design$stratum
  if (design$has_clusters) {
    units <- (rowsum(units, design$cluster) > 0) + 0
    stratum <- stratum[first_members(design$cluster)]
  }
  stratum_sums(units, design, stratum)
}

# A row for each stratum, even if these rows lack some.
stratum_sums <- function(x, design, stratum = design$stratum) {
  sums <- matrix(0, max(stratum, length(design$is_matched)), ncol(x))
  sums[sort(unique(stratum)), ] <- rowsum(x, stratum)
  sums
}

# Adds these, and warns of thin strata:
#
#   first_draw   the first period in which the paths differ
#   share        strata x paths: the share that follows each path then
#   is_matched   by stratum: whether it is one independent group
#   is_pooled    by stratum; see has_biased_ratios()
#   lacks_arm    by stratum: if so it cannot tell its effect, and is left out of the means
#   balance      by draw of arms; see stratum_balance()
#
# A stratum with one cluster in an arm, as in a matched pair, shows no variance within that arm.
# So it becomes one independent group, and its variance comes from its difference from the others.
# A sample is not `is_complete`: its strata are thin by chance, and are pooled in silence.
add_strata <- function(design, panel, is_complete) {
  stratum <- design$stratum
  design$first_draw <- min(design$reach) + 1
  follows <- (design$reach >= design$first_draw) * design$size
  fewest <- row_minima(stratum_counts(follows, design))
  design$is_pooled <- has_biased_ratios(fewest, design) & is_complete
  # Blocks keep no row for each unit, which within_pooled_strata() would need.
  is_census <- !design$has_clusters && any(design$size > 1)
  design$is_matched <- (fewest == 1 & is_complete) | (design$is_pooled & is_census)
  design$lacks_arm <- fewest == 0 & is_complete
  is_thin <- fewest < 2 & !design$is_matched
  in_set <- design$is_matched[stratum]
  design$independent <- group_index(list(ifelse(in_set, -stratum, design$cluster)))
  # As weights, the shares keep an estimate right when strata must be pooled. They are then shares
  # of what was randomized.
  size <- design$size / ifelse(design$is_pooled[stratum], cluster_sizes(design), 1)
  follows <- (follows > 0) * size
  design$share <- rowsum(follows, stratum) / c(rowsum(size, stratum))
  design$share[is_thin, ] <- rep(colSums(follows) / sum(size), each = sum(is_thin))
  design$balance <- lapply(draw_periods(panel), stratum_balance, design, panel, size)
  if (is_complete) {
    check_strata_hold_arms(design$lacks_arm, follows, design, panel)
    warn_if_pooled(design, panel)
  }
  design
}

# By row: the units in its cluster.
cluster_sizes <- function(design) {
  if (design$has_clusters) c(rowsum(design$size, design$cluster))[design$cluster] else 1
}

# By stratum. Where clusters or weights are unequal, an arm's mean in a stratum is a ratio. Its bias
# falls with the `fewest` clusters in an arm, and the standard error with the number of strata too.
# So many small strata are pooled, and take one ratio.
has_biased_ratios <- function(fewest, design) {
  is_small <- fewest > 0 & fewest * min_strata_per_cluster < length(fewest)
  is_uneven <- isTRUE(design$has_uneven_weights) ||
    (design$has_clusters && varies_within(cluster_sizes(design), design$stratum))
  is_small & is_uneven & sum(is_small) >= min_pooled_strata
}

# Strata x paths: the weights that spread a path's followers over the strata as all who came to a
# draw were spread. They are 1 where the strata have equal shares. Thin strata are pooled.
stratum_balance <- function(period, design, panel, size = design$size) {
  count <- function(reach) {
    rowsum((design$reach >= reach & panel$arm_known[, period]) * size, design$stratum)
  }
  came <- count(period - 1)
  stayed <- count(period)
  overall <- colSums(stayed) / colSums(came)
  is_thin <- if (period == design$first_draw) row_minima(stayed) == 0 else row_minima(stayed) < 2
  share <- stayed / came
  pooled <- colSums(stayed[is_thin, , drop = FALSE]) / colSums(came[is_thin, , drop = FALSE])
  share[is_thin, ] <- rep(pooled, each = sum(is_thin))
  balance <- unname(t(overall / t(share)))
  replace(balance, !is.finite(balance), 1)
}

row_minima <- function(values) {
  do.call(pmin, lapply(seq_len(ncol(values)), function(j) values[, j]))
}

# By chance, only a few small strata can lack an arm. `follows` is rows x paths.
check_strata_hold_arms <- function(lacks_arm, follows, design, panel) {
  clusters <- stratum_counts(cbind(design$size), design)[, 1]
  chance <- (1 - min(colSums(follows)) / sum(design$size))^clusters
  is_culprit <- lacks_arm & chance < false_refusal_rate / length(chance)
  share <- stats::weighted.mean(lacks_arm[design$stratum], design$size)
  if (share > max_pooled_share || any(is_culprit)) {
    abort(
      "design", "Every stratum in `strata` must hold every arm.",
      x = "{round(100 * share)}% of units are in strata that lack one, such as
           {describe_group(panel, 'strata', which.max((lacks_arm + is_culprit)[design$stratum]))}.",
      i = "Remove the strata in which an arm could not be drawn. If whole groups were randomized,
           use `cluster`. If all strata had the same chances, make them a covariate."
    )
  }
  if (any(lacks_arm)) {
    warn(
      "strata", "{sum(lacks_arm)} strat{?um lacks/a lack} an arm.",
      x = "One is {describe_group(panel, 'strata', which.max(lacks_arm[design$stratum]))}.",
      x = "No effect can be told there, so the other strata stand for
           {whole(sum(design$size[lacks_arm[design$stratum]]))} of the units.",
      i = "To use those units, merge their strata with similar ones."
    )
  }
}

# A later draw's chances cannot be told from strata that have next to nobody on a path.
warn_if_pooled <- function(design, panel) {
  last <- max(draw_periods(panel))
  if (!is.null(design$prob) || last <= design$first_draw) {
    return(invisible())
  }
  finishers <- stratum_counts((design$reach >= last) * design$size, design)
  is_thin <- (row_minima(finishers) < 2)[design$stratum]
  if (stats::weighted.mean(is_thin, design$size) > max_pooled_share) {
    warn(
      "strata", "{length(unique(design$stratum[is_thin]))} strat{?um has/a have} fewer than two
                 units or clusters on a path.",
      x = "One is {describe_group(panel, 'strata', which.max(is_thin))}.",
      i = "Such strata are pooled, which assumes that they had the same chances of each arm. If
           they did not, give `prob`."
    )
  }
}
