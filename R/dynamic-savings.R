# Forecasting for every unit is the main cost of large data. The sample shows which part of that
# work would buy next to no precision.

# As fit_forecaster(). Forests take longer to train than all else, so they wait until the rollouts
# are seen to leave them something.
fit_forests_last <- function(state, gates, key, runtime, outcomes) {
  lean <- state
  lean$plan$direct$light_forest <- NULL
  fitted <- fit_forecaster(lean, gates, key, runtime_part(runtime, 1, 2))
  if (is.null(state$plan$direct$light_forest) || !leaves_curvature(fitted, state, outcomes)) {
    return(fitted)
  }
  fit_forecaster(state, gates, key, runtime_part(runtime, 2, 2), fitted)
}

# Returns the `forecaster` to use on blocks, the `calibrations` of the targets, and the `draws`.
economize <- function(state, targets, forecaster, runtime) {
  calibrate <- function(state) calibrate_on_sample(state, targets, dynamic_settings(state$plan))
  found <- list(forecaster = forecaster, draws = state$plan$draws)
  found$calibrations <- calibrate(state)
  if (!state$plan$calibrate) {
    return(found)
  }
  rollouts <- Filter(function(candidate) isTRUE(candidate$draws > 0), forecaster$candidates)
  fewer <- if (length(rollouts) > 0) fewer_draws(found$draws, forecaster$rounds[[1]]$models)
  for (draws in fewer) {
    trial <- replace(forecaster, "candidates", list(lapply(rollouts, replace, "draws", draws)))
    cheaper <- with_predictions(state, forecast(trial, state, without_progress(runtime)))
    calibrations <- calibrate(cheaper)
    if (all(is_within(calibrations, found$calibrations, max_loss[["draws"]]))) {
      found$forecaster$candidates[names(rollouts)] <- trial$candidates
      found[c("calibrations", "draws")] <- list(calibrations, draws)
      state <- cheaper
      break
    }
  }
  found$calibrations <- without_weak_forests(found$calibrations, state, calibrate, forecaster)
  found$forecaster <- without_unused_models(found$forecaster, targets, found$calibrations)
  found
}

# None, which carries the means forward; then a quarter and a half, in antithetic pairs. A sampler
# written in R has no mean to carry.
fewer_draws <- function(draws, models) {
  has_means <- !any(vapply(models, function(folds) identical(folds[[1]]$verb, "sample"), NA))
  c(if (has_means) 0L, setdiff(2L * (draws %/% c(8L, 4L)), 0L))
}

is_within <- function(cheaper, calibrations, loss) {
  variances <- function(calibrations) vapply(calibrations, `[[`, 0, "variance")
  variances(cheaper) <= (1 + loss) * variances(calibrations)
}

with_predictions <- function(state, predictions) {
  state$gates <- lapply(state$gates, lapply, function(gate) {
    names <- intersect(names(gate$predictions), names(predictions))
    gate$predictions[names] <- predictions[names]
    gate
  })
  state
}

without_weak_forests <- function(calibrations, state, calibrate, forecaster) {
  is_forest <- function(candidate) identical(candidate$model_kind, "forest")
  forests <- names(Filter(is_forest, forecaster$candidates))
  if (length(forests) == 0) {
    return(calibrations)
  }
  predictions <- flatten(pluck(flatten(state$gates), "predictions"))[forests]
  zeros <- lapply(predictions, function(found) replace(found, "gamma", list(0 * found$gamma)))
  cheaper <- calibrate(with_predictions(state, zeros))
  ifelse(is_within(cheaper, calibrations, max_loss[["forests"]]), cheaper, calibrations)
}

# Direct fits with no weight in any Gamma need not be run.
without_unused_models <- function(forecaster, targets, calibrations) {
  is_used <- function(period, candidate) {
    calibration <- calibrations[[which(targets$path == candidate$path & targets$period == period)]]
    gates <- forecaster$gates[[candidate$path]]
    any(unlist(Map(function(outline, coefficients) {
      gate <- Find(function(gate) identical(gate$position, outline$predicted_at), gates)
      coefficients[-1][which(gate$candidates == candidate$name)] != 0
    }, calibration$stages, calibration$coefficients)))
  }
  by_period <- Filter(function(candidate) {
    candidate$kind == "direct" && length(candidate$models) == length(candidate$periods)
  }, forecaster$candidates)
  for (candidate in by_period) {
    used <- vapply(candidate$periods, is_used, NA, candidate)
    forecaster$candidates[[candidate$name]]$models[!used] <- NA
  }
  needed <- unlist(lapply(forecaster$candidates, function(candidate) {
    c(candidate$models, pluck(candidate$steps, "models"))
  }))
  for (i in seq_along(forecaster$rounds)) {
    models <- forecaster$rounds[[i]]$models
    forecaster$rounds[[i]]$models <- models[names(models) %in% needed]
  }
  forecaster
}
