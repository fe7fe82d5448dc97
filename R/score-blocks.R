# Scores families over blocks. Each block adds its units to the rows of the census, and the scorer
# takes those rows as it takes units in memory. That gives every estimate, and the errors of
# clusters and of matched sets.
#
# Units that are independent groups on their own are too many to keep. They are scored in their
# block against the `totals` of all the data, and only their errors' cross-products are added up.
# Unless the estimators know those totals, a first pass finds them.
score_blocks <- function(dataset, families) {
  is_alone <- stands_alone(dataset$census$design)
  families <- lapply(families, function(family) {
    totals <- pluck(family$estimators, "totals")
    c(family, list(
      scores_units = family$keeps_units || (family$needs_errors && any(is_alone)),
      totals = if (all(lengths(totals) > 0)) flatten(totals), is_provisional = TRUE,
      outlines = flatten(pluck(family$estimators, "outlines")), tails = tail_scales(family, dataset)
    ))
  })
  stages <- lengths(pluck(flatten(pluck(families, "outlines")), "stages"))
  check_memory(
    9 * as.double(length(is_alone)) * sum(stages + 1),
    "Use fewer periods, subgroups, strata or clusters."
  )
  pass <- function(families, runtime) {
    given <- list(families = families, is_alone = is_alone)
    sums <- add_up(replace(dataset, "runtime", list(runtime)), sum_scores, given)
    Map(function(family, sums) {
      c(sums, list(targets = census_targets(row_totals(sums$rows), family$outlines, dataset)))
    }, families, sums)
  }
  runtime <- dataset$runtime
  if (any(vapply(families, function(family) family$scores_units && is.null(family$totals), NA))) {
    sums <- pass(lapply(families, replace, "scores_units", FALSE), runtime_part(runtime, 1, 2))
    families <- Map(with_exact_totals, families, sums, list(dataset$census$design))
    runtime <- runtime_part(runtime, 2, 2)
  }
  Map(finish_family, families, pass(families, runtime), list(dataset))
}

# By family: the targets' sums, and any `added` errors, by row of the census; and see sum_units().
sum_scores <- function(block, given, runtime) {
  census_row <- block$designs[[1]]$row
  rows <- sort(unique(census_row))
  row <- match(census_row, rows)
  lapply(given$families, function(family) {
    batches <- score_units(family, block, row, runtime, if (family$scores_units) family$totals)
    added <- added_errors(family, block)
    if (!is.null(added) && !is.null(block$designs[[1]]$subgroup)) {
      places <- target_places(family)
      is_own <- outer(block$designs[[1]]$subgroup, places$layer, `==`)
      added <- added[, (places$column - 1) %% ncol(added) + 1, drop = FALSE] * is_own
    }
    count <- length(given$is_alone)
    sums <- list(rows = by_row(flatten(pluck(batches, "sums")), rows, count))
    sums$added <- if (!is.null(added)) by_row(list(rowsum(added, row)), rows, count)
    if (family$scores_units) {
      sums$freedom <- lapply(flatten(pluck(batches, "freedom")), `[`, c("squares", "groups"))
      sums <- c(sums, sum_units(unit_errors(batches, added), family, block, given$is_alone))
    }
    sums
  })
}

# By batch: the targets' `sums` for each `row`. With `totals`, each unit is also scored alone, which
# gives the `errors` and by target the `freedom`.
score_units <- function(family, block, row, runtime, totals = NULL) {
  in_batches(family, block, runtime, function(staged, design, columns) {
    units <- list(row = row, stratum = design$stratum, small_sample = isTRUE(family$small_sample))
    .Call(C_score_block, staged, units, totals[columns], without_progress(runtime))
  })
}

# By target: one estimator's sums over all of a block's units.
sum_totals <- function(panel, design, estimator, runtime) {
  block <- lapply(list(panels = panel, designs = design), function(part) {
    stats::setNames(list(part), estimator$outcome)
  })
  row <- rep(1L, length(design$size))
  flatten(pluck(score_units(list(estimators = list(estimator)), block, row, runtime), "sums"))
}

# Of the units that stand alone: their `count`, and their errors' `total` and `products`. Then
# either every unit's errors, or the most extreme.
sum_units <- function(errors, family, block, is_alone) {
  design <- block$designs[[1]]
  is_alone <- is_alone[design$row]
  alone <- if (all(is_alone)) errors else errors[is_alone, , drop = FALSE]
  products <- cross_products(list(rep(1, nrow(alone)), alone))
  sums <- list(count = nrow(alone), total = products[-1, 1], products = products[-1, -1])
  if (!is.null(family$tails) && any(is_alone)) {
    reach <- design$reach[is_alone, , drop = FALSE]
    sums$tails <- stacked(tails_among(alone, reach, family$tails), keep_tails)
  }
  if (family$keeps_units) {
    sums[c("errors", "unit_rows")] <- list(stacked(errors), stacked(design$row))
  } else if (family$keeps_extremes && any(is_alone)) {
    ids <- take_rows(block$panels[[1]]$ids, which(is_alone))
    sums$extremes <- stacked(extremes_among(alone, ids, design), keep_extremes)
  }
  sums
}

# By target: its `sums` by row of the census, and its `stages` with their cells and leverage.
census_targets <- function(sums, outlines, dataset) {
  design <- dataset$census$design
  sampled <- if (design$has_clusters) {
    clusters <- dataset$sample$panels[[1]]$assignment$cluster
    clusters <- take_rows(clusters, first_members(group_index(clusters)))
    vctrs::vec_match(dataset$census$keys$cluster, clusters)
  }
  targets <- Map(function(sums, outline) {
    stages <- with_leverage(outline$stages, outline$by_cluster, sampled)
    list(sums = sums, stages = stages, origin = outline$origin)
  }, sums, outlines)
  flatten(lapply(in_runs(targets, nrow(design$paths)), with_cells, design))
}

# Any slopes were fitted on the clusters in the sample, which may be all of them. So they have the
# same leverage on those in the census. `sampled` is, by row of the census, its cluster's number in
# the sample, or NA.
with_leverage <- function(stages, by_cluster, sampled) {
  if (is.null(by_cluster)) {
    return(stages)
  }
  is_leader <- !duplicated(sampled) & !is.na(sampled)
  Map(function(stage, fitted) {
    c(stage, list(
      pull = ifelse(is.na(sampled), 1, fitted$pull[sampled]),
      leverage = ifelse(is_leader, fitted$leverage[sampled], 0)
    ))
  }, stages, by_cluster)
}

with_exact_totals <- function(family, sums, design) {
  stratum <- design$stratum %||% rep(1L, length(design$size))
  family$totals <- lapply(sums$targets, function(target) {
    list(
      sums = rowsum(target$sums, stratum), stratum = seq_len(max(stratum)),
      stages = lapply(target$stages, `[`, c("cells", "slope_cells", "balance"))
    )
  })
  replace(family, "is_provisional", FALSE)
}
