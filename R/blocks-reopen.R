# A question that follows a fit in blocks reads the data again. The fit's `blocks` hold the
# pipeline, and where the data are:
#
#   kind            "frame", "source", or "none" if the fit was saved without that
#   data, source    the frame's columns, which share their memory with the caller's; or the source
#   fingerprints    of the frame, or of each partition
#   terms           for a source: see pack_terms()

keep_frame <- function(data, pipeline, runtime) {
  roles <- pipeline$roles
  kept <- c(roles$used, row_column, evaluated_column, pipeline$traits)
  data <- data[intersect(names(data), kept)]
  # The blocks' scores have lived long enough to escape a partial collection.
  collect_garbage(nrow(data), full = TRUE)
  list(kind = "frame", data = data, fingerprints = fingerprint(data, runtime))
}

# `columns` are all that the source has. Any of them may turn out to be a trait.
keep_source <- function(source, sample, columns, pipeline) {
  pipeline$traits <- c(possible_traits(columns, pipeline$roles), pipeline$made_traits)
  list(
    kind = "source", pipeline = pipeline, source = source_functions(source)$pack(source),
    fingerprints = sample$fingerprints, terms = pack_terms(sample$make_terms, sample$rows)
  )
}

# The datasets of the `parts` of a fit, which share one reading of the sample.
open_datasets <- function(parts, what) {
  first <- open_dataset(parts[[1]], what)
  stats::setNames(c(list(first), lapply(parts[-1], open_dataset, what, first$sample)), names(parts))
}

# The dataset of a fit of one outcome. `what` names the question, for errors.
open_dataset <- function(fit, what, sample = NULL) {
  blocks <- fit$blocks
  if (!fit$state$design$in_blocks) {
    runtime <- model_runtime(fit$state$plan, fit$state$models)
    return(list(in_blocks = FALSE, state = fit$state, unread = fit$unread, runtime = runtime))
  }
  if (blocks$kind == "none") {
    abort(
      "units", "{what} reads the data again, but this fit was saved without its files or table.",
      i = "Fit them again."
    )
  }
  pipeline <- blocks$pipeline
  runtime <- model_runtime(pipeline$plan, pipeline$forecaster$rounds[[1]]$models)
  if (blocks$kind == "frame") {
    sample <- sample %||% reopen_frame(blocks, runtime)
  } else {
    source <- source_functions(blocks$source)$unpack(blocks$source, what)
    make_terms <- unpack_terms(blocks$terms)
    runtime$user_functions <- c(runtime$user_functions, source$user_functions, make_terms)
    sample <- sample %||% reopen_source(blocks, source, make_terms, runtime)
  }
  dataset <- new_dataset(pipeline, sample, runtime)
  state <- block_state(sample$rows, pipeline, "forecasts", runtime, covers = "sample")
  state$design$horizon <- pipeline$horizon
  state$panel$traits <- choose_traits(list(read_traits(state$panel, pipeline$roles)))
  known <- sample_in_census(sample$rows, pipeline)
  c(dataset, list(state = state, census_state = known, sample = sample))
}

reopen_frame <- function(blocks, runtime) {
  if (!identical(fingerprint(blocks$data, runtime), blocks$fingerprints)) {
    abort("value", "The data have been changed in place since the fit.", i = "Fit them again.")
  }
  pipeline <- blocks$pipeline
  sample <- sample_frame(blocks$data, pipeline$roles, pipeline$plan$training_rows, pipeline$key)
  with_frame(sample, blocks$data)
}

reopen_source <- function(blocks, source, make_terms, runtime) {
  pipeline <- blocks$pipeline
  training_rows <- pipeline$plan$training_rows
  sample <- sample_source(source, pipeline$roles, training_rows, pipeline$key, runtime)
  check_unchanged(sample, blocks, source)
  sample$make_terms <- make_terms
  sample$rows <- with_terms(sample$rows, make_terms)
  check_same_terms(blocks$terms, sample$rows)
  sample
}

check_unchanged <- function(sample, kept, source) {
  if (!identical(sample$fingerprints, kept$fingerprints)) {
    abort(
      "partition", "The data in {source$label} have changed since the fit.",
      i = "Fit them again."
    )
  }
}
