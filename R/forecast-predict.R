# Applies sources to units, each with the models that were fitted without its fold.

# The most history values that are built at once.
max_history_cells <- 4e6

# By source: a matrix with a row for each unit, and NA for those that have left the path.
# `round` is one cross-fit: its `models` by name and fold, and its `key`.
predict_units <- function(sources, panel, design, layout, fold, round, runtime) {
  gammas <- lapply(sources, function(source) matrix(NA_real_, length(fold), source$columns))
  if (length(sources) == 0) {
    return(gammas)
  }
  known <- max(vapply(sources, function(source) source$periods[1], 0))
  size <- max(max_history_cells %/% y_column(layout, known), 1)
  blocks <- flatten(lapply(split(seq_along(fold), fold), in_runs, size))
  arguments <- function(i) {
    units <- blocks[[i]]
    held_out <- fold[units[1]]
    list(
      sources = sources, layout = layout, models = lapply(round$models, `[[`, held_out),
      history = history_matrix(panel, layout, units, known), key = round$key,
      seed = seed_of(round$key, "sampler", unit_labels(design)[units[1]]),
      label = unit_labels(design)[units],
      reach = pmin(design$reach[units, , drop = FALSE], panel$last_active[units])
    )
  }
  spread(length(blocks), arguments, predict_block, runtime, function(predicted, i) {
    for (j in seq_along(predicted)) {
      gammas[[j]][blocks[[i]], ] <<- predicted[[j]]
    }
  })
  gammas
}

# The numbers that pick each unit's random draws.
unit_labels <- function(design) {
  design$label %||% seq_along(design$cluster)
}

predict_block <- function(block, runtime) {
  lapply(seq_along(block$sources), function(i) {
    source <- block$sources[[i]]
    gamma <- matrix(NA_real_, length(block$label), source$columns)
    rows <- which(block$reach[, source$path] >= source$periods[1] - 1)
    if (length(rows) > 0) {
      part <- runtime_part(runtime, i, length(block$sources))
      # Samplers written in R get the same seed on every path, so that they too share draws.
      predicted <- with_seed(block$seed, predictors[[source$kind]](source, block, rows, part))
      gamma[rows, ] <- check_forecasts(predicted)
    }
    gamma
  })
}

predictors <- list(
  rollout = function(source, block, rows, runtime) {
    layout <- block$layout
    layout$periods <- max(source$periods)
    known <- seq_len(y_column(layout, source$periods[1] - !source$knows_x))
    gamma <- .Call(
      C_roll_out, block$history[rows, known, drop = FALSE], block$label[rows], layout,
      fitted_steps(source$steps, block$models), !source$knows_x, source$draws, source$thresholds,
      subkey(block$key, "rollout"), runtime
    )
    if (source$knows_x) gamma else gamma[, -seq_len(source$columns / length(source$periods))]
  },
  direct = function(source, block, rows, runtime) {
    inputs <- block$history[rows, source$inputs, drop = FALSE]
    # A model that was dropped for having no weight predicts zero.
    do.call(cbind, lapply(unname(block$models[source$models]), function(fitted) {
      if (is.null(fitted)) numeric(length(rows)) else predict_model(fitted, inputs, runtime)
    }))
  },
  past = function(source, block, rows, runtime) {
    rowMeans(block$history[rows, source$inputs, drop = FALSE])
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
