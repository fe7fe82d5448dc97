# A fit keeps its dataset for the questions that follow, but saves only the columns that its call
# named. The `store` says where the rest is:
#
#   kind            "memory" if the sample has all units, or else "frame" or "source"
#   data            a frame's columns, which share their memory with the caller's
#   rows            for a data frame in memory: how many it has
#   fingerprints    of a data frame, or a list of those of each partition
#   terms           for a source: see pack_terms()
#   unread          the columns that may define subgroups, and must then be read
#   held            what the call gave, while this process lasts; see hold()
#   source          files below the working directory, by their relative paths

stored_dataset <- function(dataset) {
  store <- dataset$store
  roles <- dataset$reader$roles
  baselines <- baseline_names(outcome_names(dataset))
  spare <- setdiff(dataset$traits, c(roles$used, baselines))
  store$unread <- union(store$unread, spare)
  if (store$kind == "frame") {
    store$data <- store$data[names(store$data) %in% c(roles$used, row_column, evaluated_column)]
    row.names(store$data) <- NULL
    store$fingerprints <- fingerprint(store$data, dataset$runtime %||% new_runtime())
  }
  sample <- if (store$kind == "memory") dataset$sample
  sample$traits[spare] <- NULL
  replace(dataset, c("store", "sample", "partitions", "runtime"), list(store, sample, NULL, NULL))
}

# A fit has only a key, which is an empty environment. What it holds stays here for as long as the
# key lasts, and is never saved.
references <- new.env(parent = emptyenv())

hold <- function(value) {
  key <- new.env(parent = emptyenv())
  # R would copy a list, with all its data.
  references[[format(key)]] <- rlang::new_weakref(key, list2env(value, parent = emptyenv()), let_go)
  key
}

let_go <- function(key) {
  rlang::env_unbind(references, format(key))
}

held_by <- function(dataset) {
  reference <- references[[format(dataset$store$held %||% emptyenv())]]
  if (!is.null(reference)) rlang::wref_value(reference)
}

# The dataset with the `data` that a later question was given, which must be those of the fit.
with_data_again <- function(dataset, data) {
  dataset$store$held <- hold(list(data = as_source(data)))
  dataset$runtime <- new_runtime()
  if (dataset$store$kind != "source") {
    spare <- possible_traits(names(rows_again(dataset, "This")), dataset$reader$roles)
    dataset$store$unread <- union(dataset$store$unread, setdiff(spare, dataset$reader$roles$used))
  }
  dataset
}

# `what` names the question, for errors.
data_at_hand <- function(dataset, what) {
  store <- dataset$store
  is_in_place <- all(file.exists(as.character(store$source$paths)))
  data <- held_by(dataset)$data %||% if (is_in_place) store$source
  if (is.null(store$fingerprints)) {
    abort("units", "{what} needs data that this fit was saved without.", i = "Fit them again.")
  }
  is_source <- is.list(store$fingerprints)
  if (is.null(data) || inherits(data, "dyadj_source") != is_source) {
    abort(
      "units", "{what} needs the data again, which a saved fit does not hold.",
      i = "Give {if (is_source) 'the same files or table' else 'the same data frame'} as `data`."
    )
  }
  data
}

reopen_dataset <- function(dataset, what, runtime) {
  store <- dataset$store
  dataset$runtime <- runtime
  if (store$kind == "memory") {
    return(dataset)
  }
  make_terms <- unpack_terms(store$terms)
  source <- if (store$kind != "frame") data_at_hand(dataset, what)
  dataset$runtime$user_functions <- c(runtime$user_functions, source$user_functions, make_terms)
  drawn <- if (is.null(source)) redraw_frame(dataset) else redraw_source(dataset, source)
  drawn$make_terms <- make_terms
  rows <- with_terms(drawn$rows, make_terms)
  check_same_terms(store$terms, rows)
  sample <- read_block(rows, dataset$reader, "sample", traits = if (drawn$is_whole) TRUE)
  sample$traits <- if (drawn$is_whole) choose_traits(list(sample$traits))
  replace(dataset, c("sample", "is_whole", "partitions"), list(
    sample, drawn$is_whole, drawn[names(drawn) != "rows"]
  ))
}

redraw_frame <- function(dataset) {
  data <- dataset$store$data
  check_unchanged(fingerprint(data, dataset$runtime), dataset)
  reader <- dataset$reader
  data[[row_column]] <- seq_len(nrow(data))
  drawn <- sample_frame(data, reader$roles, reader$training_rows, reader$key)
  with_frame(drawn, data, reader$roles, block_rows(reader$training_rows))
}

redraw_source <- function(dataset, source, spare = NULL) {
  reader <- dataset$reader
  runtime <- dataset$runtime
  runtime$user_functions <- union(runtime$user_functions, source$user_functions)
  drawn <- sample_source(source, reader$roles, reader$training_rows, reader$key, runtime, spare)
  check_unchanged(drawn$fingerprints, dataset)
  drawn
}

# All the rows of a data frame or a small source, with at least the `spare` columns.
rows_again <- function(dataset, what, spare = NULL) {
  data <- data_at_hand(dataset, what)
  if (inherits(data, "dyadj_source")) {
    return(redraw_source(dataset, data, spare)$rows)
  }
  data <- as_plain_frame(data)
  roles <- dataset$reader$roles
  has_columns <- all(roles$used %in% names(data))
  check_unchanged(if (has_columns) frame_fingerprint(data, roles, dataset$runtime), dataset)
  data
}

# With no id, the order of the rows tells the units apart.
frame_fingerprint <- function(data, roles, runtime) {
  columns <- as.list(data[intersect(roles$used, names(data))])
  fingerprint(c(columns, if (is.null(roles$keys$id)) list(seq_len(nrow(data)))), runtime)
}

check_unchanged <- function(fingerprints, dataset) {
  if (!identical(fingerprints, dataset$store$fingerprints)) {
    abort(
      "changed", "The data are not those that were fitted, or have changed since.",
      i = "Give the same data, split in the same way. Or fit these."
    )
  }
}
