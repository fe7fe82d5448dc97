# Any rows with whole units, read as the sample was.

read_block <- function(rows, learnt, has_traits = FALSE) {
  columns <- learnt$columns
  panel <- read_panel(NULL, rows, columns, learnt$timing, learnt$missing, learnt$recipe, has_traits)
  panel$y_start <- learnt$forecaster$layout$y_start
  units <- seq_len(nrow(panel$y))
  design <- list(
    cluster = units, independent = units, columns = columns["prob"], paths = learnt$paths,
    prob = if (!is.null(columns$prob)) read_probabilities(columns$prob, panel),
    reach = paths_reach(learnt$paths, panel$arm), label = block_labels(panel, learnt$key),
    horizon = learnt$horizon, positions = learnt$positions, drawn_folds = learnt$drawn_folds
  )
  design$fold <- if (is.null(learnt$fold_values)) {
    redraw_folds(design, learnt$key)
  } else {
    values <- as.character(unit_values(columns$folds, "folds", panel))
    match_sampled(values, learnt$fold_values, columns$folds)
  }
  list(panel = panel, design = design)
}

# A unit's draws and fold come from its id, so that they are the same in any block.
block_labels <- function(panel, key) {
  ids <- if (is.null(panel$keys$id)) panel$data[row_column] else panel$ids
  hash_to_integer(lapply(ids, comparable_id), subkey(key, "label"))
}

check_block_design <- function(panel, design, learnt) {
  periods <- ncol(panel$y)
  is_stray <- panel$arm_known[, periods] & rowSums(design$reach == periods) == 0
  if (!learnt$has_given_paths && any(is_stray)) {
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

# Returns the `states`, adjusted and not. With `weights_only` they have no predictions, and come
# with the sums for the `retention` models.
block_states <- function(block, learnt, runtime, weights_only = FALSE) {
  panel <- block$panel
  design <- block$design
  unadjusted <- complete_case_state(panel, design, learnt$plan)
  if (learnt$folds == 0) {
    return(list(states = list(state = unadjusted, unadjusted = unadjusted)))
  }
  retention <- if (learnt$is_weighted && (!is.null(learnt$retention) || !all(panel$seen))) {
    fitted <- learnt$retention
    recipe <- fitted$recipe %||% list()
    block_retention(panel, design, recipe, fitted$slopes, needs_sums = weights_only)
  }
  paths <- seq_len(nrow(design$paths))
  gates <- lapply(paths, path_gates, panel, design, learnt$plan, retention$weights)
  state <- if (weights_only) {
    new_state(panel, design, learnt$plan, gates)
  } else {
    predictions <- forecast(learnt$forecaster, panel, design, runtime)
    predicted_state(panel, design, learnt$plan, gates, learnt$forecaster, predictions)
  }
  list(states = list(state = state, unadjusted = unadjusted), retention = retention$sums)
}

check_has_units <- function(x, what) {
  if (is.null(x$ids)) {
    abort(
      "units", "{what} needs values for each unit, but a fit from partitions keeps only sums.",
      i = "Fit the data, or a random sample of its units, as a data frame."
    )
  }
}

# The fit with a state for all its units. One that was scored in blocks must score them again.
with_units <- function(fit, what) {
  check_has_units(fit, what)
  blocks <- fit$blocks
  if (is.null(blocks)) {
    return(fit)
  }
  if (!identical(fingerprint(blocks$data), blocks$fingerprint)) {
    abort("value", "The data have been changed in place since the fit.", i = "Fit them again.")
  }
  learnt <- blocks$learnt
  block <- read_block(blocks$data, learnt, has_traits = TRUE)
  block$panel$traits[[row_column]] <- NULL
  runtime <- model_runtime(learnt$plan, learnt$forecaster$rounds[[1]]$models)
  fit$state <- block_states(block, learnt, runtime)$states$state
  fit$independent <- block$design$independent
  fit
}
