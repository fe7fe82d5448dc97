# A census is the design of data in blocks. It has a row for each kind of unit: those with the same
# cluster, stratum and arms. Its sums add across blocks, so a cluster may span partitions.

# By unit: all that sets the kinds apart. Clusters must also agree in `prob` and in any `fold`.
census_keys <- function(panel, design) {
  given <- panel$assignment
  at_draws <- function(values) as.data.frame(unname(values[, draw_periods(panel), drop = FALSE]))
  keys <- list(
    cluster = given$cluster, strata = given$strata,
    arm = at_draws(panel$arm), arm_known = at_draws(panel$arm_known)
  )
  if (design$has_clusters) {
    keys$prob <- if (!is.null(given$prob)) at_draws(replace(given$prob, is.na(given$prob), 0))
    keys$fold <- design$given_fold
  }
  as_frame(Filter(Negate(is.null), keys))
}

# A block's part of the census: by kind, its units, and then those that count in each period.
sum_census <- function(panel, design) {
  sum_by(census_keys(panel, design), cbind(1, counted_outcomes(panel, design)))
}

# Returns the `keys` of the census, and its `design`. `panel` describes the periods and the arms.
census_design <- function(sums, panel, request, recipe) {
  table <- keyed_table(sums)
  keys <- table$keys
  stretch <- findInterval(seq_along(panel$times), draw_periods(panel))
  by_period <- function(at_draws) unname(as.matrix(at_draws))[, stretch, drop = FALSE]
  panel[c("arm", "arm_known")] <- lapply(keys[c("arm", "arm_known")], by_period)
  panel[c("size", "seen")] <- list(table$values[, 1], table$values[, -1, drop = FALSE])
  prob <- if (!is.null(keys[["prob"]])) replace(by_period(keys$prob), !panel$arm_known, NA)
  panel$assignment <- list(cluster = keys[["cluster"]], strata = keys[["strata"]], prob = prob)
  design <- make_design(panel, request, "all", recipe)
  if (!is.null(keys[["fold"]])) {
    check_folds_whole(keys$fold, design, panel, request$folds)
  }
  list(keys = keys, design = design)
}

# Gives a block's design each unit's `row` in the census, and the census's numbers for its groups.
# The pass that makes the census has none yet, and takes no account of strata.
place_in_census <- function(design, panel, census) {
  if (is.null(census)) {
    design$stratum <- NULL
    return(design)
  }
  whole <- census$design
  keys <- census$keys[names(census$keys) != "fold"]
  design$row <- match_rows(census_keys(panel, design), keys)
  if (anyNA(design$row)) {
    abort(
      "partition", "The data give other arms, clusters or strata than they did at first.",
      i = "Fit them again, from a copy that nothing writes to."
    )
  }
  if (design$has_clusters) {
    design$cluster <- whole$cluster[design$row]
  }
  design$stratum <- whole$stratum[design$row]
  facts <- intersect(c("share", "balance", "is_matched", "first_draw", "tally"), names(whole))
  design[facts] <- whole[facts]
  design
}
