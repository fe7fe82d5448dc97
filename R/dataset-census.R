# A census is the design of data in blocks. It has a row for each kind of unit: those with the same
# cluster, stratum and arms. Its sums add across blocks, so a cluster may span partitions.

# By unit: all that sets the kinds apart. Clusters must also agree in `prob` and in any `fold`.
census_keys <- function(panel) {
  given <- panel$assignment
  at_draws <- function(values) as.data.frame(unname(values[, draw_periods(panel), drop = FALSE]))
  keys <- list(
    cluster = given$cluster, strata = given$strata,
    arm = at_draws(panel$arm), arm_known = at_draws(panel$arm_known)
  )
  if (!is.null(given$cluster)) {
    keys$prob <- if (!is.null(given$prob)) at_draws(replace(given$prob, is.na(given$prob), 0))
    keys$fold <- given$folds
  }
  as_frame(Filter(Negate(is.null), keys))
}

# Checks a block's rows, and gives its part of the `counts` and of the units by `kind`.
sum_census <- function(block, request) {
  panel <- block$panels[[1]]
  check_block_design(panel, block$designs[[1]], request)
  list(
    counts = Map(count_units, block$panels, block$designs),
    entry = sum_entry_trend(panel, block$designs[[1]]),
    kinds = sum_by(census_keys(panel), cbind(block$designs[[1]]$size + 0))
  )
}

# The `census` has the `keys` of its rows, and their `design`.
with_census <- function(dataset, sums) {
  kinds <- describe_panel(dataset$sample$panels[[1]])
  check_outcome_counts(sums$counts, min_total_outcomes, "all", kinds)
  check_entry_scores(association_scores(sums$entry), dataset$sample$panels[[1]])
  check_event_units(sums$counts[[1]]$event_rows, dataset$reader)
  table <- keyed_table(sums$kinds)
  keys <- table$keys
  stretch <- findInterval(seq_along(kinds$times), draw_periods(kinds))
  by_period <- function(at_draws) unname(as.matrix(at_draws))[, stretch, drop = FALSE]
  kinds[c("arm", "arm_known")] <- lapply(keys[c("arm", "arm_known")], by_period)
  prob <- if (!is.null(keys[["prob"]])) replace(by_period(keys$prob), !kinds$arm_known, NA)
  kinds$assignment <- list(cluster = keys[["cluster"]], strata = keys[["strata"]], prob = prob)
  reader <- dataset$reader
  design <- make_design(kinds, reader$request, "all", reader$recipe, size = table$values[, 1])
  if (!is.null(keys[["fold"]])) {
    check_folds_whole(group_index(list(keys$fold)), design, kinds, reader$request$folds)
  }
  replace(dataset, c("counts", "census"), list(sums$counts, list(keys = keys, design = design)))
}

check_event_units <- function(found, reader) {
  check_units_found(found > 0, reader$request$intercurrent, reader$roles$keys$id, "intercurrent")
}

# By unit: its row in the census.
census_rows <- function(panel, census) {
  columns <- setdiff(names(census$keys), "fold")
  row <- vctrs::vec_match(census_keys(panel)[columns], census$keys[columns])
  if (anyNA(row)) {
    abort(
      "partition", "The data give other arms, clusters or strata than they did at first.",
      i = "Fit them again, from a copy that nothing writes to."
    )
  }
  row
}

# The sample's design, with its clusters and strata numbered as those of all units are.
numbered_design <- function(dataset, outcome) {
  sample <- dataset$sample
  census <- dataset$census
  if (is.null(census)) {
    return(sample$designs[[outcome]])
  }
  in_census(sample$designs[[outcome]], census$design, census_rows(sample$panels[[1]], census))
}

check_block_design <- function(panel, design, request) {
  periods <- ncol(panel$y)
  is_stray <- panel$arm_known[, periods] & rowSums(design$reach == periods) == 0
  if (is.null(request$paths) && any(is_stray)) {
    reject_blocks(
      "{describe_unit(panel$ids, which.max(is_stray))} follows a path that is too rare to be in the
       sample that models are fitted on.",
      i = "List the paths to compare in `paths`."
    )
  }
  if (!is.null(design$prob)) {
    check_probabilities(design, panel, checks_sizes = FALSE)
  }
}

# `counts` is by outcome.
check_outcome_counts <- function(counts, least, where, panel) {
  seen <- Reduce(pmin, pluck(counts, "seen"))
  if (any(seen < least)) {
    reject_blocks(
      "Path {quoted(rownames(seen)[row(seen)[which.min(seen)]])} is too small for blocks.",
      x = "It has {min(seen)} outcomes in {where} at
           {describe_period(panel, col(seen)[which.min(seen)])}, and needs {least}.",
      i = "Leave it out with `paths`."
    )
  }
}
