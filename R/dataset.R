# A dataset is all the units of a fit, with all their outcomes, as one or more blocks. Data in
# memory are one block. Larger data are read again in each pass, and estimators make their choices
# on a sample. Only the `dataset-` files know where the rows are.
dataset_fields <- c(
  reader = "list", # how rows become a block; see read_block()
  sample = "list?", # a block
  is_whole = "logical", # whether the sample has every unit
  counts = "list?", # by outcome, after the first pass; see count_units()
  census = "list?", # see with_census(); a whole sample needs none
  ids = "list?", # of all units, unless they are in partitions
  traits = "character?", # the columns that may define subgroups
  store = "list", # where to read the rows again; see R/dataset-stored.R
  partitions = "list?", # see sample_source()
  subgroup = "numeric?", # by unit, in the order of a pass
  runtime = "list?"
)

new_dataset <- function(...) {
  new_object("dataset", dataset_fields, list(...))
}

# use(dataset) for the `data` of dyadj(). `request` holds its other arguments.
with_dataset <- function(data, request, key, runtime, use) {
  if (inherits(data, "dyadj_source")) {
    return(use(source_dataset(data, request, key, runtime)))
  }
  data <- as_plain_frame(data)
  request <- with_panel_facts(request, data)
  tried <- if (nrow(data) > request$control$training_rows) {
    try_blocks({
      dataset <- frame_dataset(data, request, key, runtime)
      if (!is.null(dataset)) use(dataset)
    })
  }
  found <- tried$found %||% use(memory_dataset(data, request, key, runtime))
  if (!is.null(tried$obstacle)) {
    report_read_whole(nrow(data), tried$obstacle)
  }
  found
}

memory_dataset <- function(data, request, key, runtime,
                           store = list(kind = "memory", rows = nrow(data))) {
  roles <- find_roles(request$formula, data, request$columns)
  read <- read_sample(data, roles, request, key, "all")
  sample <- read$sample
  store$fingerprints <- store$fingerprints %||% frame_fingerprint(data, roles, runtime)
  check_event_units(sample$panels[[1]]$event_rows, read$reader)
  new_dataset(
    reader = read$reader, sample = sample, is_whole = TRUE, ids = sample$panels[[1]]$ids,
    counts = Map(count_units, sample$panels, sample$designs),
    traits = union(names(sample$traits), store$unread), store = store, runtime = runtime
  )
}

# NULL if the sample would hold every unit.
frame_dataset <- function(data, request, key, runtime) {
  roles <- find_roles(request$formula, data, request$columns)
  if (is.null(roles$keys$id)) {
    data[[row_column]] <- seq_len(nrow(data))
  }
  drawn <- sample_frame(data, roles, request$control$training_rows, key)
  if (drawn$is_whole) {
    return(NULL)
  }
  make_terms <- term_function(roles, drawn$rows)
  data <- with_terms(data, make_terms)
  drawn$rows <- with_terms(drawn$rows, make_terms)
  sampled_dataset(drawn, roles, request, key, runtime, list(kind = "frame", data = data))
}

source_dataset <- function(source, request, key, runtime) {
  runtime$user_functions <- c(runtime$user_functions, source$user_functions)
  wanted <- c(all.vars(request$formula), unlist(Filter(is.character, request$columns)))
  head <- source_functions(source)$head(source, runtime, wanted)
  request <- with_panel_facts(request, head)
  roles <- find_roles(request$formula, head, request$columns)
  if (is.null(roles$keys$id)) {
    abort("column", "Data in partitions need a column that identifies the units.", i = "Give `id`.")
  }
  request$columns[c("id", "time", "guesses_time")] <- list(
    roles$keys$id, roles$keys$time %||% NA, roles$guesses_time
  )
  training_rows <- request$control$training_rows
  check_start_has_zone(source, head, roles$keys$time, request$columns$start)
  witnesses <- witness_columns(head, roles)
  drawn <- sample_source(source, roles, training_rows, key, without_progress(runtime), witnesses)
  # Only the columns in use were read. Any of the others may turn out to define subgroups.
  unread <- possible_traits(setdiff(names(head), if (drawn$is_whole) roles$used), roles)
  store <- list(
    kind = if (drawn$is_whole) "memory" else "source", unread = unread,
    fingerprints = drawn$fingerprints
  )
  if (drawn$is_whole) {
    return(memory_dataset(drawn$rows, request, key, runtime, store))
  }
  drawn$make_terms <- term_function(roles, drawn$rows)
  drawn$rows <- with_terms(drawn$rows, drawn$make_terms)
  store$terms <- pack_terms(drawn$make_terms, drawn$rows)
  runtime$user_functions <- c(runtime$user_functions, drawn$make_terms)
  sampled_dataset(drawn, roles, request, key, runtime, store)
}

# The spare columns that the checks of the sample need, going by some first rows: those that mark
# kinds of row, that could be clusters, or that count what an outcome sums.
witness_columns <- function(head, roles) {
  spare <- Filter(function(x) is.atomic(x) && !is.matrix(x), head[setdiff(names(head), roles$used)])
  Map(check_one_per_row, head[roles$keys$id], roles$keys$id, nrow(head))
  unit <- vctrs::vec_group_id(head[roles$keys$id])
  arm <- vctrs::vec_group_id(head[intersect(all.vars(roles$parsed$treatment), names(head))])
  first <- !duplicated(unit)
  lacking <- rowSums(is.na(head[intersect(all.vars(roles$parsed$outcome), names(head))])) > 0
  is_telling <- vapply(spare, function(x) {
    is_zero_at(x, lacking) ||
      (could_be_groups(x) && !varies_within(x, unit) && !varies_within(arm[first], x[first]))
  }, NA)
  names <- names(spare)
  names[is_telling | grepl(kind_names, names) | toupper(names) %in% mark_names]
}

# `drawn` is from sample_frame() or sample_source(), and its rows have their terms.
sampled_dataset <- function(drawn, roles, request, key, runtime, store) {
  read <- tryCatch(
    read_sample(drawn$rows, roles, request, key, "sample"),
    dyadj_error = note_sample
  )
  sample <- read$sample
  counts <- Map(count_units, sample$panels, sample$designs)
  check_outcome_counts(counts, min_sampled_outcomes, "the sample", sample$panels[[1]])
  if (store$kind == "frame") {
    drawn$kept <- room_for_blocks(sample)
    is_light <- !is.null(drawn$kept) && all(vapply(sample$panels, shows_everything, NA))
    size <- block_rows(request$control$training_rows, is_light)
    drawn <- with_frame(drawn, store$data, roles, size)
  }
  dataset <- new_dataset(
    reader = read$reader, sample = sample, is_whole = FALSE, ids = drawn$ids,
    traits = union(store$unread, names(sample$traits)), store = store,
    partitions = drawn[names(drawn) != "rows"], runtime = runtime
  )
  # Estimators need the numbers of any clusters and strata. Other counts can share their first pass.
  if (is.null(roles$groups)) dataset else make_pass(dataset)$dataset
}

note_sample <- function(error) {
  note <- "This describes a sample of the units; `training_rows` sets its size."
  kinds <- c("value", "arm", "path", "small_path", "repeated", "incomplete", "follow_up")
  stop(if (inherits(error, paste0("dyadj_error_", kinds))) with_note(error, note) else error)
}

# Returns what `code` has `found`, or the `obstacle` if the input troubles it. Reading the data
# whole then gives either a result or an error that describes all rows. Warnings are held back until
# it is known that they apply.
try_blocks <- function(code) {
  held <- list()
  tried <- tryCatch(
    list(found = withCallingHandlers(code, dyadj_warning = function(warning) {
      held <<- c(held, list(warning))
      invokeRestart("muffleWarning")
    })),
    dyadj_error = function(error) {
      if (inherits(error, paste0("dyadj_error_", final_kinds))) stop(error)
      list(obstacle = error)
    }
  )
  lapply(if (!is.null(tried$found)) held, warning)
  tried
}

# All the rows would say the same as the sample.
final_kinds <- c("model", "worker", "covariate", "cluster", "entry", "prob", "baseline", "missing")

report_read_whole <- function(rows, obstacle) {
  inform(
    "read_whole", "All {whole(rows)} rows of `data` are read at once, and not in blocks. That takes
                   several times their size in memory.",
    x = "{obstacle$headline}",
    i = "`training_rows = Inf` in `dyadj_control()` silences this, and trains on all rows."
  )
}

outcome_names <- function(dataset) {
  stats::setNames(nm = names(dataset$sample$panels %||% dataset$counts))
}

# Whether both composite events and missing outcomes occur; see with_events().
has_living <- function(dataset, outcome) {
  !is.null(dataset$sample$panels[[outcome]]$living)
}

# The design of all the units.
whole_design <- function(dataset, outcome = 1) {
  dataset$census$design %||% dataset$sample$designs[[outcome]]
}

# By row of that design: the arm in the first period.
first_arms <- function(dataset, outcome) {
  dataset$census$keys$arm[[1]] %||% dataset$sample$panels[[outcome]]$arm[, 1]
}

with_subgroups <- function(dataset, subgroup) {
  dataset$subgroup <- subgroup
  if (dataset$is_whole) {
    dataset$sample$designs <- lapply(dataset$sample$designs, in_subgroups, subgroup)
    panels <- dataset$sample$panels
    sources <- unlist(pluck(pluck(panels, "outcome"), "source"))
    for (own in lapply(unique(sources), function(source) names(which(sources == source)))) {
      dataset$sample$panels[own] <- with_pseudo_outcomes(panels[own], subgroup = subgroup)
    }
  }
  dataset
}

# The dataset as if its sample were all of it.
sample_alone <- function(dataset) {
  replace(dataset, c("is_whole", "census"), list(TRUE, NULL))
}
