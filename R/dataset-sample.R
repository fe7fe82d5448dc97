# The sample that models learn from: the units of lowest priority, up to a number of rows. A unit's
# priority is a hash of its id, so the sample does not depend on how the data are split.

# A partition with under this share of the sample's rows may stay in memory. It moves no result.
small_partition_share <- 0.1

unit_priorities <- function(ids, key) {
  hash_rows(lapply(ids, comparable_id), subkey(key, "sample"))
}

# The priority from which units are left out. `sizes` are their numbers of rows.
sample_cutoff <- function(priority, sizes, training_rows) {
  sorted <- order(priority)
  is_over <- cumsum(pmin(as.double(sizes[sorted]), max_rows_per_unit)) > training_rows
  if (any(is_over)) priority[sorted[which.max(is_over)]] else Inf
}

# In order of unit and period, so that rounding does not depend on the order of the rows.
sort_rows <- function(data, keys) {
  columns <- Map(check_one_per_row, data[c(keys$id, keys$time)], c(keys$id, keys$time), nrow(data))
  take_rows(data, order(group_index(columns)))
}

# One pass over the files or the table. Returns the sample's `rows`, whether it `is_whole`, and the
# `template` of the columns; and the `partitions`, with their `fingerprints` and `sizes` in units.
# The rows alone have any `spare` columns, which are NA in partitions that lack them.
sample_source <- function(source, roles, training_rows, key, runtime, spare = NULL) {
  partitions <- source_functions(source)$partitions(source, roles, c(roles$used, spare))
  shared <- list(columns = roles$used, spare = spare, keys = roles$keys, groups = roles$groups)
  partitions <- lapply(partitions, c, shared)
  drawn <- draw_sample(partitions, training_rows, key, runtime)
  # A reader guesses each partition's types. Where they differ, all are read again as text.
  mixed <- mixed_columns(drawn$found)
  if (length(mixed) > 0) {
    partitions <- lapply(partitions, c, list(as_text = mixed))
    drawn <- draw_sample(partitions, training_rows, key, runtime)
  }
  found <- drawn$found
  check_units_apart(pluck(found, "priority"), partitions, key, runtime)
  template <- common_template(pluck(found, "template"), partitions, c(roles$used, spare))
  rows <- bind_rows(lapply(drawn$pieces, function(piece) conform(piece$rows, template)))
  rows[] <- Map(with_attributes_of, rows, template)
  list(
    rows = sort_rows(rows, roles$keys), is_whole = drawn$cutoff == Inf,
    template = template[roles$used],
    partitions = Map(function(partition, found) {
      replace(partition, c("spare", "rows"), list(NULL, found$rows))
    }, partitions, found),
    fingerprints = pluck(found, "fingerprint"), sizes = lengths(pluck(found, "priority"))
  )
}

# Returns the sample's `pieces` and its `cutoff`, and what was `found` of each partition. Small
# ones cost the most to read, so they keep their `rows` until those are as many as the sample's.
draw_sample <- function(partitions, training_rows, key, runtime) {
  pieces <- list()
  cutoff <- Inf
  arguments <- function(i) {
    list(partition = sendable(partitions[[i]]), cutoff = cutoff, rows = training_rows, key = key)
  }
  prune <- function() {
    of_pieces <- function(name) unlist(pluck(pieces, name))
    cutoff <<- min(cutoff, sample_cutoff(of_pieces("priority"), of_pieces("sizes"), training_rows))
    pieces <<- lapply(pieces, below_cutoff, cutoff)
  }
  added <- 0
  room <- training_rows
  found <- spread(length(partitions), arguments, sample_partition, runtime, function(found, i) {
    pieces <<- c(pieces, if (!is.null(found)) list(found$piece))
    cutoff <<- min(cutoff, found$cutoff)
    added <<- added + sum(found$piece$sizes)
    # Pruning takes as long as the whole sample, so it waits until half as many rows have come.
    if (added > training_rows / 2) {
      prune()
      added <<- 0
    }
    room <<- room - NROW(found$rows)
    found[c("priority", "template", "fingerprint", if (room >= 0) "rows")]
  })
  if (length(pieces) == 0) {
    abort("value", "`data` has no rows with values.")
  }
  prune()
  list(pieces = pieces, cutoff = cutoff, found = found)
}

# The same for a data frame, with its `units` and their `ids`. It needs no template, and gets its
# partitions from with_frame().
sample_frame <- function(data, roles, training_rows, key) {
  id <- roles$keys$id %||% row_column
  units <- index_units(data, id)
  priority <- unit_priorities(units$ids, key)
  cutoff <- sample_cutoff(priority, units$sizes, training_rows)
  is_in <- priority < cutoff
  rows <- take_rows(data, if (units$is_sorted) {
    sequence(units$sizes[is_in], (cumsum(units$sizes) - units$sizes + 1L)[is_in])
  } else {
    which(gather(is_in, units$index))
  })
  list(
    rows = sort_rows(rows, list(id = id, time = roles$keys$time)), is_whole = cutoff == Inf,
    units = units, ids = stats::setNames(units$ids, roles$keys$id %||% "row")
  )
}

# Cuts the `data` into partitions of about `size` rows.
with_frame <- function(drawn, data, roles, size) {
  blocks <- unit_blocks(drawn$units, size)
  columns <- c(roles$used, row_column, evaluated_column)
  index <- drawn$units$index
  shared <- list(read = read_frame_rows, data = data, is_local = TRUE, columns = columns)
  drawn$partitions <- lapply(blocks, function(rows) c(shared, list(row_numbers = rows)))
  drawn$sizes <- vapply(blocks, function(rows) diff(index[rows[c(1, length(rows))]]) + 1, 0)
  drawn[names(drawn) != "units"]
}

# The row numbers are copied, since R would otherwise keep each sequence of them written out.
read_frame_rows <- function(partition) {
  data <- partition$data
  take_rows(data[intersect(names(data), partition$columns)], partition$row_numbers[])
}

sample_partition <- function(work, runtime) {
  in_partition(work$partition, function(rows) {
    units <- index_units(rows, work$partition$keys$id)
    piece <- list(
      rows = rows, unit = units$index, priority = unit_priorities(units$ids, work$key),
      sizes = units$sizes
    )
    cutoff <- min(work$cutoff, sample_cutoff(piece$priority, piece$sizes, work$rows))
    list(
      piece = below_cutoff(piece, cutoff), cutoff = cutoff, priority = piece$priority,
      template = template_of(rows),
      rows = if (nrow(rows) < small_partition_share * work$rows) rows,
      fingerprint = partition_fingerprint(rows[work$partition$columns], work$partition)
    )
  })
}

below_cutoff <- function(piece, cutoff) {
  is_kept <- piece$priority < cutoff
  if (all(is_kept)) {
    return(piece)
  }
  rows <- which(is_kept[piece$unit])
  list(
    rows = take_rows(piece$rows, rows), unit = cumsum(is_kept)[piece$unit[rows]],
    priority = piece$priority[is_kept], sizes = piece$sizes[is_kept]
  )
}

# Equal priorities nearly always mean equal ids. The partitions are read again to be sure.
check_units_apart <- function(priorities, partitions, key, runtime) {
  sorted <- sort(unlist(priorities), method = "radix")
  shared <- unique(sorted[which(diff(sorted) == 0)])
  for (priority in shared) {
    holders <- partitions[vapply(priorities, function(held) priority %in% held, NA)]
    arguments <- function(i) {
      list(partition = sendable(holders[[i]]), key = key, priority = priority)
    }
    ids <- bind_rows(spread(length(holders), arguments, ids_with_priority, runtime))
    if (anyDuplicated(list2DF(lapply(ids, comparable_id)))) {
      abort(
        "partition", "A unit has rows in more than one partition.",
        x = "{describe_unit(ids, 1)} is in {first_few(vapply(holders, `[[`, '', 'label'))}.",
        x = if (length(shared) > 1) "So are {whole(length(shared) - 1)} more.",
        i = "Split the data by unit. If ids restart in each, name several columns in `id`.",
        i = "For files that are split by date, see DuckDB in `vignette(\"large-data\")`."
      )
    }
  }
}

ids_with_priority <- function(work, runtime) {
  in_partition(work$partition, function(rows) {
    ids <- index_units(rows, work$partition$keys$id)$ids
    take_rows(ids, which(unit_priorities(ids, work$key) == work$priority))
  })
}
