# A pass reads each block once, and adds up what is asked of it; see R/utils-sums.R.

# A task is sum_units(panel, design, given, runtime) on one outcome. Blocks may be on workers, so
# that is a function of the package, and `given` is plain data.
new_task <- function(outcome, sum_units, given = NULL) {
  list(outcome = outcome, sum_units = sum_units, given = given)
}

# Returns the `sums` by task, and the `dataset`, which gets its census from its first pass.
make_pass <- function(dataset, tasks = list()) {
  request <- if (is.null(dataset$counts)) dataset$reader$request
  found <- add_up(dataset, sum_tasks, list(tasks = tasks, request = request))
  dataset <- if (is.null(request)) dataset else with_census(dataset, found$census)
  list(sums = found$tasks, dataset = dataset)
}

sum_tasks <- function(block, given, runtime) {
  list(
    census = if (!is.null(given$request)) sum_census(block, given$request),
    tasks = lapply(given$tasks, function(task) {
      outcome <- task$outcome
      task$sum_units(block$panels[[outcome]], block$designs[[outcome]], task$given, runtime)
    })
  )
}

# The sums of one task.
sum_over_units <- function(dataset, outcome, sum_units, given = NULL) {
  make_pass(dataset, list(new_task(outcome, sum_units, given)))$sums[[1]]
}

# Adds up sum_block(block, given, runtime). The blocks have the `traits` among the columns named.
add_up <- function(dataset, sum_block, given = NULL, traits = NULL) {
  if (dataset$is_whole) {
    return(sum_block(dataset$sample, given, dataset$runtime))
  }
  parts <- dataset$partitions
  ends <- cumsum(as.double(parts$sizes))
  # Each block has a fixed cost, so small files share one of about the sample's size.
  size <- if (is.null(parts$template)) 1 else nrow(dataset$sample$panels[[1]]$y)
  runs <- unname(split(seq_along(ends), (ends - 1) %/% size))
  columns <- intersect(traits, names(dataset$store$data) %||% dataset$store$unread)
  is_here <- worker_count(dataset$runtime) == 0
  arguments <- function(i) {
    run <- runs[[i]]
    partitions <- lapply(parts$partitions[run], function(partition) {
      partition$rows <- if (length(columns) == 0) partition$rows
      partition$columns <- union(partition$columns, columns)
      if (is_here) partition else sendable(partition)
    })
    units <- sum(parts$sizes[run])
    list(
      partitions = partitions, number = paste(i), fingerprints = parts$fingerprints[run],
      kept = if (is_here && is.null(traits)) parts$kept, template = parts$template,
      make_terms = parts$make_terms, reader = dataset$reader, census = dataset$census,
      sum_block = sum_block, given = given, traits = traits,
      subgroup = dataset$subgroup[ends[max(run)] - units + seq_len(units)]
    )
  }
  total <- NULL
  keep_freed_memory(dataset$reader$training_rows)
  spread(length(runs), arguments, add_up_partitions, dataset$runtime, function(sums, i) {
    total <<- add_sums(total, sums)
    collect_garbage(dataset$reader$training_rows)
    NULL
  })
  total
}

add_up_partitions <- function(work, runtime) {
  reader <- work$reader
  labels <- unlist(pluck(work$partitions, "label"))
  label <- if (length(labels) > 1) paste("one of", first_few(labels)) else labels
  read <- function(rows) read_block(rows, reader, "block", work$traits)
  add_block <- function(block, subgroup) {
    if (!is.null(work$census)) {
      row <- census_rows(block$panels[[1]], work$census)
      block$designs <- lapply(block$designs, in_census, work$census$design, row)
    }
    block$designs <- lapply(block$designs, in_subgroups, subgroup)
    work$sum_block(c(block, list(label = label)), work$given, runtime)
  }
  # A data frame's partitions are blocks already.
  if (is.null(work$template)) {
    block <- once(work$kept %||% new.env(), work$number, in_partition(work$partitions[[1]], read))
    return(add_block(block, work$subgroup))
  }
  rows <- unchanged_rows(work$partitions, work$fingerprints, work$template)
  if (is.null(rows)) {
    return(NULL)
  }
  naming_partition(label, {
    rows <- with_terms(rows, work$make_terms)
    units <- index_units(rows, reader$roles$keys$id)
    Reduce(function(total, block) {
      subgroup <- work$subgroup[unique(units$index[block])]
      add_sums(total, add_block(read(take_rows(rows, block)), subgroup))
    }, unit_blocks(units, block_rows(reader$training_rows)), NULL)
  })
}

# The rows of some partitions, as they were when the sample was drawn; or NULL if they have none.
unchanged_rows <- function(partitions, fingerprints, template) {
  pieces <- Map(function(partition, fingerprint) {
    rows <- in_partition(partition, identity)
    found <- if (!is.null(rows)) partition_fingerprint(rows[names(template)], partition)
    if (!identical(found, fingerprint)) {
      abort(
        "partition", "{partition$label} changed while it was being read.",
        i = "Use a copy of the data that nothing writes to."
      )
    }
    rows
  }, partitions, fingerprints)
  has_rows <- lengths(pieces) > 0
  if (any(has_rows)) {
    pieces <- pieces[has_rows]
    others <- setdiff(names(pieces[[1]]), names(template))
    kinds <- lapply(pieces, template_of)
    template <- c(template, common_template(kinds, partitions[has_rows], others))
    bind_rows(lapply(pieces, conform, template))
  }
}

# An environment in which a data frame's blocks stay between passes, or NULL if they would take much
# more room than the units' errors, which the fit keeps anyway.
room_for_blocks <- function(sample) {
  numbers <- lapply(sample$panels, `[`, c("y", "y_baseline", "carried", "evolving"))
  errors <- nrow(sample$designs[[1]]$paths) * sum(lengths(pluck(numbers, "y")))
  if (sum(rapply(numbers, length)) <= 1.5 * errors) new.env(parent = emptyenv())
}

# Each block has a fixed cost, so those that need little memory are longer, unless the user has
# asked for a small sample.
block_rows <- function(training_rows, is_light = FALSE) {
  if (training_rows < 250000) training_rows else if (is_light) 750000 else 250000
}

# After each collection, glibc hands free memory back to the system, and the next block pays to get
# it again. It keeps up to twice the largest allocation of at most 32 MB that it has ever freed.
keep_freed_memory <- function(size) {
  if (size >= 1e5) raw(32e6)
  invisible()
}

# One outcome's `panel` and `design` with every unit, in the order of a pass. `paths` are the fit's.
gather_units <- function(dataset, outcome, paths) {
  panel <- dataset$sample$panels[[outcome]]
  if (dataset$is_whole) {
    return(list(panel = panel, design = dataset$sample$designs[[outcome]]))
  }
  rows <- as.list(bind_rows(sum_over_units(dataset, outcome, stack_units)))
  lists <- intersect(c("evolving", "assignment"), names(rows))
  rows[lists] <- lapply(rows[lists], as.list)
  counts <- dataset$counts[[outcome]]
  panel <- replace(
    panel, c(names(rows), "absent", "has_late"), c(rows, counts$absent, any(counts$late > 0))
  )
  request <- dataset$reader$request
  request[c("paths", "reference")] <- list(lapply(asplit(paths, 1), c), rownames(paths)[1])
  # The fit has given any warnings.
  design <- suppressWarnings(make_design(panel, request))
  list(panel = panel, design = in_subgroups(design, dataset$subgroup))
}

stack_units <- function(panel, design, given, runtime) {
  fields <- unclass(panel)[names(grep("by row", panel_fields, value = TRUE))]
  lists <- lapply(unclass(panel)[c("evolving", "assignment")], Filter, f = Negate(is.null))
  stacked(as_frame(Filter(Negate(is.null), c(fields, lapply(Filter(length, lists), as_frame)))))
}
