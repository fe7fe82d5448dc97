# Applies candidates to units, each with the models that were fitted without its fold.

# The most history values that are built at once.
max_history_cells <- 4e6

# By candidate: a matrix with a row for each unit, and NA for those that have left the path.
# `round` is one cross-fit: its `models` by name and fold, and its `key`.
predict_units <- function(candidates, state, layout, fold, round, runtime) {
  gammas <- lapply(candidates, function(candidate) {
    matrix(NA_real_, length(fold), candidate$columns)
  })
  if (length(candidates) == 0) {
    return(gammas)
  }
  known <- max(vapply(candidates, function(candidate) candidate$periods[1], 0))
  size <- max(max_history_cells %/% y_column(layout, known), 1)
  batches <- flatten(lapply(split(seq_along(fold), fold), in_runs, size))
  any_in_r <- any(vapply(round$models, function(folds) !is.null(folds[[1]]$use), NA))
  arguments <- function(i) {
    units <- batches[[i]]
    held_out <- fold[units[1]]
    list(
      candidates = candidates, layout = layout, models = lapply(round$models, `[[`, held_out),
      history = history_matrix(state, layout, units, known), key = round$key,
      seed = if (any_in_r) seed_of(round$key, "sampler", state$label[units[1]]),
      label = state$label[units],
      reach = pmin(state$design$reach[units, , drop = FALSE], state$panel$last_active[units])
    )
  }
  spread(length(batches), arguments, predict_batch, runtime, function(predicted, i) {
    for (j in seq_along(predicted)) {
      gammas[[j]][batches[[i]], ] <<- predicted[[j]]
    }
  })
  gammas
}

predict_batch <- function(batch, runtime) {
  lapply(seq_along(batch$candidates), function(i) {
    candidate <- batch$candidates[[i]]
    gamma <- matrix(NA_real_, length(batch$label), candidate$columns)
    rows <- which(batch$reach[, candidate$path] >= candidate$periods[1] - 1)
    if (length(rows) > 0) {
      part <- runtime_part(runtime, i, length(batch$candidates))
      # Samplers written in R get the same seed on every path, so that they too share draws.
      predicted <- with_seed(batch$seed, predictors[[candidate$kind]](candidate, batch, rows, part))
      gamma[rows, ] <- check_forecasts(predicted)
    }
    gamma
  })
}

predictors <- list(
  rollout = function(candidate, batch, rows, runtime) {
    layout <- batch$layout
    layout$periods <- max(candidate$periods)
    gamma <- .Call(
      C_roll_out, batch$history, rows, batch$label[rows], layout,
      fitted_steps(candidate$steps, batch$models), !candidate$knows_x, candidate$draws,
      candidate$thresholds, subkey(batch$key, "rollout"), runtime
    )
    per_period <- candidate$columns / length(candidate$periods)
    if (candidate$knows_x) gamma else gamma[, -seq_len(per_period)]
  },
  direct = function(candidate, batch, rows, runtime) {
    inputs <- batch$history[rows, candidate$inputs, drop = FALSE]
    # A model that was dropped for having no weight predicts zero.
    do.call(cbind, lapply(unname(batch$models[candidate$models]), function(fitted) {
      if (is.null(fitted)) numeric(length(rows)) else predict_model(fitted, inputs, runtime)
    }))
  },
  past = function(candidate, batch, rows, runtime) {
    rowMeans(batch$history[rows, candidate$inputs, drop = FALSE])
  }
)

check_forecasts <- function(gamma) {
  if (!isTRUE(max(abs(gamma)) < 1e150)) {
    abort(
      "model", "The models' forecasts grew too large to use.",
      i = "Look for extreme values, or use the default models."
    )
  }
  gamma
}
