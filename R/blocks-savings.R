# Forecasting for every unit is the main cost of large data. The sample shows which part of that
# work would buy next to no precision.

# The shares by which a target's variance may rise.
max_loss_to_draws <- 0.01
max_loss_to_forests <- 0.005

# Returns the `forecaster` to use on blocks, its calibrated `targets`, and its number of `draws`.
economize <- function(state, forecaster, runtime) {
  found <- list(forecaster = forecaster, draws = state$plan$draws)
  found$targets <- calibrate_targets(state)
  if (!state$plan$calibrate) {
    return(found)
  }
  rollouts <- Filter(function(source) isTRUE(source$draws > 0), forecaster$sources)
  for (draws in if (length(rollouts) > 0) fewer_draws(found$draws)) {
    trial <- replace(forecaster, "sources", list(lapply(rollouts, replace, "draws", draws)))
    cheaper <- with_predictions(state, forecast(trial, state$panel, state$design, runtime))
    targets <- calibrate_targets(cheaper)
    if (all(is_within(targets, found$targets, max_loss_to_draws))) {
      found$forecaster$sources[names(rollouts)] <- trial$sources
      found[c("targets", "draws")] <- list(targets, draws)
      state <- cheaper
      break
    }
  }
  found$targets <- without_weak_forests(found$targets, state, forecaster)
  found$forecaster <- without_unused_models(found$forecaster, found$targets)
  found
}

# A quarter and a half, in antithetic pairs.
fewer_draws <- function(draws) {
  setdiff(2L * (draws %/% c(8L, 4L)), 0L)
}

is_within <- function(cheaper, targets, loss) {
  variances <- function(targets) vapply(targets, `[[`, 0, "variance")
  variances(cheaper) <= (1 + loss) * variances(targets)
}

with_predictions <- function(state, predictions) {
  state$gates <- lapply(state$gates, lapply, function(gate) {
    names <- intersect(names(gate$predictions), names(predictions))
    gate$predictions[names] <- predictions[names]
    gate
  })
  state
}

without_weak_forests <- function(targets, state, forecaster) {
  is_forest <- function(source) identical(source$model_kind, "forest")
  forests <- names(Filter(is_forest, forecaster$sources))
  predictions <- flatten(lapply(flatten(state$gates), `[[`, "predictions"))[forests]
  zeros <- lapply(predictions, function(found) replace(found, "gamma", list(0 * found$gamma)))
  cheaper <- if (length(forests) > 0) calibrate_targets(with_predictions(state, zeros)) else targets
  ifelse(is_within(cheaper, targets, max_loss_to_forests), cheaper, targets)
}

# Direct fits with no weight in any Gamma need not be run.
without_unused_models <- function(forecaster, targets) {
  is_used <- function(name, source, period) {
    target <- Find(function(target) target$path == source$path && target$period == period, targets)
    any(unlist(Map(function(position, k) {
      gate <- Find(function(gate) gate$position == position, forecaster$gates[[source$path]])
      target$coefficients[1 + which(gate$sources == source$name), k] != 0
    }, target$positions, seq_along(target$positions))))
  }
  by_period <- Filter(function(source) {
    source$kind == "direct" && length(source$models) == length(source$periods)
  }, forecaster$sources)
  for (source in by_period) {
    used <- as.logical(Map(is_used, source$models, list(source), source$periods))
    forecaster$sources[[source$name]]$models[!used] <- NA
  }
  needed <- unlist(lapply(forecaster$sources, function(source) {
    c(source$models, lapply(source$steps, `[[`, "models"))
  }))
  for (i in seq_along(forecaster$rounds)) {
    models <- forecaster$rounds[[i]]$models
    forecaster$rounds[[i]]$models <- models[names(models) %in% needed]
  }
  forecaster
}
