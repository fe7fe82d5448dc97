# The sample that models learn from: the units of lowest priority, up to a number of rows. A unit's
# priority is a hash of its id, so the sample does not depend on how the data are split.

# Spaces are trimmed so that "a1" and "a1 " in two partitions are noticed.
unit_priorities <- function(ids, key) {
  hash_rows(lapply(ids, comparable_id), subkey(key, "sample"))
}

comparable_id <- function(values) {
  is_text <- is.character(values) || is.factor(values)
  if (is_text) trimws(values, whitespace = "[\\h\\v]") else as.vector(unclass(values))
}

# The priority from which units are left out. `sizes` are their numbers of rows.
sample_cutoff <- function(priority, sizes, training_rows) {
  sorted <- order(priority)
  is_over <- cumsum(pmin(as.double(sizes[sorted]), max_rows_per_unit)) > training_rows
  if (any(is_over)) priority[sorted[which.max(is_over)]] else Inf
}

# In order of unit and period, so that rounding does not depend on the order of the rows.
sort_rows <- function(data, keys) {
  take_rows(data, order(group_index(data[c(keys$id, keys$time)])))
}

# One pass over the partitions. Returns the sample's `rows`, whether it `is_whole`, the `template`
# of the columns, and each partition's fingerprint.
sample_partitions <- function(parts, keys, training_rows, key, runtime) {
  pieces <- list()
  cutoff <- Inf
  arguments <- function(i) {
    list(
      part = at_hand(parts[[i]]), keys = keys, cutoff = cutoff, rows = training_rows, key = key
    )
  }
  found <- spread(length(parts), arguments, sample_partition, runtime, function(found, i) {
    pieces <<- c(pieces, if (!is.null(found)) list(found$piece))
    gather <- function(name) unlist(lapply(pieces, `[[`, name))
    if (length(pieces) > 0) {
      cutoff <<- min(
        cutoff, found$cutoff, sample_cutoff(gather("priority"), gather("sizes"), training_rows)
      )
    }
    pieces <<- lapply(pieces, below_cutoff, cutoff)
    found[c("priority", "template", "fingerprint")]
  })
  if (length(pieces) == 0) {
    abort("value", "`data` has no rows with values.")
  }
  check_units_apart(lapply(found, `[[`, "priority"), parts, keys, key, runtime)
  template <- common_template(lapply(found, `[[`, "template"), parts)
  rows <- bind_rows(lapply(pieces, function(piece) conform(piece$rows, template)))
  list(
    rows = sort_rows(rows, keys), is_whole = cutoff == Inf, template = template,
    fingerprints = lapply(found, `[[`, "fingerprint")
  )
}

sample_partition <- function(work, runtime) {
  in_partition(work$part, function(rows) {
    units <- index_units(rows, work$keys$id)
    Map(check_exact_id, units$ids, names(units$ids))
    piece <- list(
      rows = rows, unit = units$index, priority = unit_priorities(units$ids, work$key),
      sizes = tabulate(units$index)
    )
    cutoff <- min(work$cutoff, sample_cutoff(piece$priority, piece$sizes, work$rows))
    list(
      piece = below_cutoff(piece, cutoff), cutoff = cutoff, priority = piece$priority,
      template = template_of(rows), fingerprint = fingerprint(rows)
    )
  })
}

check_exact_id <- function(values, name) {
  if (is.double(values) && max(abs(unclass(values))) >= 2^53) {
    abort(
      "value", "`{name}` has more digits than a number can hold, so units may have merged.",
      i = "Read it as text, as in `read.csv(path, colClasses = c({name} = \"character\"))`."
    )
  }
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
check_units_apart <- function(priorities, parts, keys, key, runtime) {
  sorted <- sort(unlist(priorities), method = "radix")
  shared <- unique(sorted[which(diff(sorted) == 0)])
  for (priority in shared) {
    holders <- parts[vapply(priorities, function(held) priority %in% held, NA)]
    arguments <- function(i) {
      list(part = at_hand(holders[[i]]), keys = keys, key = key, priority = priority)
    }
    ids <- bind_rows(spread(length(holders), arguments, ids_with_priority, runtime))
    if (anyDuplicated(list2DF(lapply(ids, comparable_id)))) {
      abort(
        "partition", "A unit has rows in more than one partition.",
        x = "{describe_unit(ids, 1)} is in {first_few(vapply(holders, `[[`, '', 'label'))}.",
        x = if (length(shared) > 1) "So are {whole(length(shared) - 1)} more.",
        i = "Split the data by unit. If ids restart in each, name several columns in `id`."
      )
    }
  }
}

ids_with_priority <- function(work, runtime) {
  in_partition(work$part, function(rows) {
    ids <- index_units(rows, work$keys$id)$ids
    take_rows(ids, which(unit_priorities(ids, work$key) == work$priority))
  })
}
