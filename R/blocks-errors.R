# The errors of an answer from blocks, where the rows of the census do not give them all.

# The groups of the matched sets, in a design whose other units stand alone.
matched_errors <- function(question, census_sums, design, is_matched) {
  sets <- list(
    stratum = design$stratum[is_matched], independent = group_numbers(design)[is_matched],
    reach = design$reach[is_matched, , drop = FALSE], has_clusters = FALSE
  )
  scores <- Map(function(target, totals) {
    sums <- target$sums[is_matched, , drop = FALSE]
    score_sums(sums, sets, totals$stages, question$small_sample, totals)
  }, census_sums, question$totals)
  group_errors(error_matrix(scores), sets)
}

# By row of the census: its row in the root of the groups, or NA if its units stand alone.
group_numbers <- function(design) {
  match(design$independent, sort(unique(design$independent[!stands_alone(design)])))
}

# Errors that were centred at provisional totals do not quite sum to zero.
mean_error <- function(sums, question) {
  if (question$is_provisional && sums$count > 0) sums$total / sums$count else 0 * sums$total
}

# By question: its sums, with the `root` of the units that stand alone. A family shares its rows.
with_family_roots <- function(sums, questions) {
  each <- sums$each
  family <- vapply(questions, `[[`, "", "family")
  for (name in unique(family[vapply(questions, `[[`, NA, "scores_units")])) {
    members <- which(family == name)
    centres <- Map(mean_error, each[members], questions[members])
    centre <- unlist(centres)
    root <- covariance_root(sums$products[[name]] - each[[members[1]]]$count * centre %o% centre)
    for (k in members) {
      each[[k]]$root <- root[, rep(members, lengths(centres)) == k, drop = FALSE]
    }
  }
  each
}

# Every unit's `influence`, and its `independent` group if any has several. A group's small-sample
# correction is known only for its sum, so its units share what they lack of that.
#
# `influence` is a function of some combinations of the targets, since a blend keeps only half as
# many columns as were scored.
unit_influence <- function(sums, question, design, of_groups) {
  of_rows <- group_numbers(design)
  groups <- lapply(sums$unit_rows, function(rows) of_rows[rows])
  group <- unlist(groups)
  units <- length(group)
  # A row for each group, and a last one for the units that stand alone.
  last <- NROW(of_groups) + 1L
  shifts <- rbind(of_groups, -mean_error(sums, question))
  groups <- lapply(groups, function(group) replace(group, is.na(group), last))
  for (block in if (last > 1) seq_along(groups)) {
    present <- sort(unique(groups[[block]]))
    found <- rowsum(sums$errors[[block]], groups[[block]]) * (present < last)
    shifts[present, ] <- shifts[present, ] - found
    collect_garbage(length(found))
  }
  shifts <- shifts / c(tabulate(group, last - 1), 1)
  influence <- function(combinations) {
    offsets <- list(values = units * combine_columns(shifts, combinations), row = unlist(groups))
    combine_blocks(sums$errors, combinations, units, offsets)
  }
  list(influence = influence, independent = if (last > 1) {
    group_index(list(ifelse(is.na(group), last + seq_len(units), group)))
  })
}

# For each effect, the units or groups that move it most; see named_extremes().
most_extreme <- function(sums, question, of_groups, census) {
  targets <- question$targets
  alone <- do.call(rbind, as.list(unclass(sums$extremes)))
  if (!is.null(alone)) {
    centre <- combine_estimates(mean_error(sums, question), combinations_of(targets, "effect"))
    alone$error <- alone$error - centre[alone$effect]
    alone$twin <- if (is_blend(targets)) alone$twin - centre[twin_of(alone$effect, length(centre))]
  }
  in_groups <- if (!is.null(of_groups)) {
    keys <- census$keys
    ids <- as_frame(c(if (any(census$design$is_matched)) keys[["strata"]], keys[["cluster"]]))
    leaders <- match(seq_len(nrow(of_groups)), group_numbers(census$design))
    named_extremes(of_groups, targets, take_rows(ids, leaders))
  }
  largest_by_effect(rbind(alone, in_groups))
}

# As extreme_errors(), with each `unit` described by its `ids`.
named_extremes <- function(errors, targets, ids) {
  extremes <- extreme_errors(errors, targets)
  rows <- unique(extremes$row)
  names <- vapply(rows, describe_unit, "", ids = ids)
  data.frame(unit = names[match(extremes$row, rows)], extremes[-1])
}
