# A dataset is all the units of a fit, ready to have questions put to them:
#
#   in_blocks     FALSE if its `state` has every unit. If TRUE, a `state` is the sample's
#   keeps_units   whether influence values are kept for each unit, as they are for a data frame
#
# In blocks it also has the `pipeline`, the function `make_terms`, and what sample_source() says of
# the partitions. Any `companions` are the pipelines of other outcomes, whose states go with each
# block's.
new_dataset <- function(pipeline, sample, runtime) {
  reading <- c("partitions", "template", "fingerprints", "sizes", "make_terms", "keeps_units")
  c(
    list(in_blocks = !sample$is_whole, pipeline = pipeline, runtime = runtime),
    sample[intersect(reading, names(sample))]
  )
}

block_rows <- function(training_rows) {
  min(training_rows, 250000)
}

# R would otherwise let garbage grow in proportion to a large data frame. `size` is that of the
# work just done, in rows or numbers.
collect_garbage <- function(size, full = FALSE) {
  if (size >= 1e5) gc(full = full)
}

# After each collection, glibc hands free memory back to the system, and the next block pays to get
# it again. It keeps up to twice the largest allocation of at most 32 MB that it has ever freed.
keep_freed_memory <- function(size) {
  if (size >= 1e5) raw(32e6)
  invisible()
}

# Adds up task(state, given, runtime) over the blocks; see R/utils-sums.R. `task` is a function of
# the package, and `needs` is as in block_state(), for each pipeline. `subgroup` is by unit, in the
# order of the pass, and `columns` are further ones to read.
add_up <- function(dataset, task, given = NULL, needs = "design", subgroup = NULL, columns = NULL) {
  if (!dataset$in_blocks) {
    return(task(c(dataset$state, list(subgroup = subgroup)), given, dataset$runtime))
  }
  pipelines <- Map(function(pipeline, needs) {
    pipeline[needs == "forecasts" | names(pipeline) != "forecaster"]
  }, c(list(dataset$pipeline), dataset$companions), needs)
  before <- cumsum(as.double(dataset$sizes)) - dataset$sizes
  arguments <- function(i) {
    partition <- dataset$partitions[[i]]
    partition$columns <- union(partition$columns, columns)
    list(
      partition = sendable(partition), fingerprint = dataset$fingerprints[[i]],
      template = dataset$template, make_terms = dataset$make_terms, pipelines = pipelines,
      task = task, given = given, needs = needs,
      subgroup = subgroup[before[i] + seq_len(dataset$sizes[i])]
    )
  }
  total <- NULL
  keep_freed_memory(dataset$pipeline$plan$training_rows)
  spread(length(before), arguments, add_up_partition, dataset$runtime, function(sums, i) {
    total <<- add_sums(total, sums)
    collect_garbage(dataset$pipeline$plan$training_rows)
    NULL
  })
  total
}

add_up_partition <- function(work, runtime) {
  pipeline <- work$pipelines[[1]]
  add_block <- function(rows, subgroup) {
    states <- Map(function(pipeline, needs) {
      state <- block_state(rows, pipeline, needs, runtime)
      replace(state, c("subgroup", "partition"), list(subgroup, work$partition$label))
    }, work$pipelines, work$needs)
    work$task(c(states[[1]], list(companions = states[-1])), work$given, runtime)
  }
  sums <- in_partition(work$partition, function(rows) {
    # A data frame's partitions are blocks already.
    if (is.null(work$template)) {
      return(add_block(rows, work$subgroup))
    }
    found <- partition_fingerprint(rows[names(work$template)], work$partition)
    if (!identical(found, work$fingerprint)) {
      reject_change(work$partition)
    }
    rows <- with_terms(conform(rows, work$template), work$make_terms)
    unit <- index_units(rows, pipeline$panel$keys$id)$index
    Reduce(function(total, block) {
      add_sums(total, add_block(take_rows(rows, block), work$subgroup[unique(unit[block])]))
    }, unit_blocks(unit, block_rows(pipeline$plan$training_rows)), NULL)
  })
  if (is.null(sums) && !is.null(work$fingerprint)) reject_change(work$partition) else sums
}

reject_change <- function(partition) {
  abort(
    "partition", "{partition$label} changed while it was being read.",
    i = "Use a copy of the data that nothing writes to."
  )
}
