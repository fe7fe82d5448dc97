# From a family's sums over blocks to what score_families() returns.
finish_family <- function(family, sums, dataset) {
  design <- dataset$census$design
  is_alone <- stands_alone(design)
  found <- score_rows(sums$targets, design, family, dataset)
  if (!family$needs_errors) {
    return(found["scores"])
  }
  added <- if (!is.null(sums$added)) row_totals(sums$added)[[1]]
  # Errors that were centred at provisional totals do not quite sum to zero.
  centre <- sums$total * if (family$is_provisional && any(is_alone)) 1 / sums$count else 0
  if (any(is_alone)) {
    found$scores <- Map(utils::modifyList, found$scores, sums$freedom)
    matched <- if (!all(is_alone)) matched_root(family, sums$targets, added, !is_alone, dataset)
    products <- sums$products - sums$count * centre %o% centre
    errors <- errors_with_tails(products, sums$tails[[1]], centre, matched)
  } else {
    errors <- group_errors(list(list(root = unit_errors(list(found), added))), design)
  }
  of_groups <- if (any(is_alone)) matched else errors$root
  if (family$keeps_units) {
    errors[c("influence", "independent")] <- unit_influence(sums, centre, design, of_groups)
  } else if (family$keeps_extremes) {
    errors$extremes <- most_extreme(sums$extremes[[1]], centre, of_groups, dataset$census)
  }
  list(scores = found$scores, errors = errors)
}

# The errors of the matched sets, in a design whose other units stand alone.
matched_root <- function(family, targets, added, is_matched, dataset) {
  design <- dataset$census$design
  sets <- list(
    stratum = design$stratum[is_matched], independent = group_numbers(design)[is_matched],
    has_clusters = FALSE
  )
  targets <- Map(function(target, totals) {
    list(sums = target$sums[is_matched, , drop = FALSE], stages = totals$stages, totals = totals)
  }, targets, family$totals)
  found <- score_rows(targets, sets, family, dataset)
  group_root(unit_errors(list(found), added[is_matched, , drop = FALSE]), sets$independent)
}

# By row of the census: its row in the root of the groups, or NA if its units stand alone.
group_numbers <- function(design) {
  match(design$independent, sort(unique(design$independent[!stands_alone(design)])))
}

# Every unit's influence, and its independent group if any has several. A group's small-sample
# correction is known only for its sum, so its units share what they lack of that.
unit_influence <- function(sums, centre, design, of_groups) {
  of_rows <- group_numbers(design)
  groups <- lapply(sums$unit_rows, function(rows) of_rows[rows])
  group <- unlist(groups)
  units <- length(group)
  # A row for each group, and a last one for the units that stand alone.
  last <- NROW(of_groups) + 1L
  shifts <- rbind(of_groups, -centre)
  groups <- lapply(groups, function(group) replace(group, is.na(group), last))
  for (block in if (last > 1) seq_along(groups)) {
    present <- sort(unique(groups[[block]]))
    found <- rowsum(sums$errors[[block]], groups[[block]]) * (present < last)
    shifts[present, ] <- shifts[present, ] - found
    collect_garbage(length(found))
  }
  offsets <- shifts / c(tabulate(group, last - 1), 1)
  list(
    list(pieces = sums$errors, factor = units, offsets = offsets, row = unlist(groups)),
    if (last > 1) group_index(list(ifelse(is.na(group), last + seq_len(units), group)))
  )
}

# A piece for keep_extremes(). The columns of `errors` go through the paths in turn.
extremes_among <- function(errors, ids, design) {
  columns <- matrix(seq_len(ncol(errors)), nrow(design$paths))
  reference <- down_columns(columns[1, ], columns[-1, , drop = FALSE])
  effects <- new_loadings(rbind(c(columns[-1, ]), reference), c(1, -1))
  keep_extremes(list(list(errors = errors, ids = ids, effects = effects)))
}

# The pieces of the units that stand `alone`, and of the groups.
most_extreme <- function(alone, centre, of_groups, census) {
  if (!is.null(alone)) {
    alone$errors <- alone$errors - down_columns(centre, alone$errors)
  }
  in_groups <- if (!is.null(of_groups)) {
    keys <- census$keys
    ids <- as_frame(c(if (any(census$design$is_matched)) keys[["strata"]], keys[["cluster"]]))
    leaders <- match(seq_len(nrow(of_groups)), group_numbers(census$design))
    extremes_among(of_groups, take_rows(ids, leaders), census$design)
  }
  Filter(length, list(alone, in_groups))
}
