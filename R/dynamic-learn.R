# Fits the models on a dataset's sample. What is `learnt` is plain data, which a fit keeps:
#
#   plan, folds, key, recipe, horizon   for new_state()
#   labels, trained, fold_count         the models' names, and how many units and folds they had
#   state        if the sample has every unit: its predictions, and all else but the data
#   forecaster, retention, positions    otherwise: the models, and the gates that all blocks need
#
# Also returns the `state` of the sample, and its `calibrations` if it is only a part.
learn_dynamics <- function(dataset, outcome, plan, request, runtime) {
  panel <- living_panel(dataset$sample$panels[[outcome]])
  design <- dataset$sample$designs[[outcome]]
  key <- dataset$reader$key
  recipe <- if (dataset$is_whole) no_recipe else new_recipe("record")
  learnt <- list(plan = plan, folds = request$folds, key = key, recipe = recipe)
  state <- new_state(panel, design, learnt)
  state <- ready_to_train(state, request, key, outcome_names(dataset))
  fitted <- if (!dataset$is_whole && are_models_optional(state, request)) {
    fit_state(state, key, runtime, fit_forests_last, outcome_names(dataset))
  } else {
    fit_state(state, key, runtime)
  }
  state <- fitted$state
  learnt[c("plan", "recipe", "horizon", "labels", "trained", "fold_count")] <- list(
    state$plan, finish_recipe(recipe), state$horizon, fitted$forecaster$labels,
    if (dataset$is_whole) sum(state$trains) else nrow(panel$y), max(state$fold)
  )
  if (dataset$is_whole) {
    learnt$state <- state[!names(state) %in% c("panel", "design", "plan")]
    return(list(learnt = learnt, state = state))
  }
  # The training tables are garbage now, and too old for a partial collection.
  collect_garbage(length(panel$y), full = TRUE)
  thrifty <- economize(state, target_table(dataset, outcome), fitted$forecaster, runtime)
  learnt$plan$draws <- thrifty$draws
  learnt$forecaster <- thrifty$forecaster
  positions <- unlist(pluck(flatten(state$gates), "position"))
  learnt$positions <- union(positions, gate_position(draw_periods(panel), "arm"))
  learnt$retention <- if (plan$method != "gformula" && !all(panel$seen)) sample_retention(state)
  list(learnt = learnt, state = state, calibrations = thrifty$calibrations)
}

# Chooses the units that train, how far each path has enough of them, and the models.
ready_to_train <- function(state, request, key, outcomes) {
  plan <- state$plan
  check_limit(
    length(state$design$paths) * length(state$panel$stretches), "forecasts",
    "forecasts to learn (paths times periods times draws of arms), as in a roll-out",
    "List a few `paths` to compare, or use `method = \"linear\"`."
  )
  check_weights_ignore_arm(state)
  state$trains <- choose_training_units(state$design, plan$training_rows, key)
  by_path <- training_sizes(state)
  state$horizon <- lengths(by_path)
  report_short_horizons(state$horizon, state$panel, state$design, plan$method)
  if (are_models_optional(state, request) && has_nothing_to_learn(state, outcomes)) {
    state$plan[c("direct", "repeats", "can_simulate", "is_linear_only")] <-
      list(builtin_models["ridge"], 1L, FALSE, TRUE)
    return(state)
  }
  chosen <- request[c("outcome", "transition")]
  plan$repeats <- plan$repeats %||% automatic_repeats(plan, state$design, chosen, length(outcomes))
  sizes <- c(units = training_size(state$fold), path = min(unlist(by_path), length(state$fold)))
  state$plan <- with_models(plan, chosen$outcome, chosen$transition, sizes, ncol(state$panel$y))
  state
}

# Fits the models and predicts for the same units. Returns the `state` and the `forecaster`.
# `...` goes to `fit`.
fit_state <- function(state, key, runtime, fit = fit_forecaster, ...) {
  panel <- state$panel
  check_fit_size(state)
  retention <- if (state$plan$method != "gformula" && !all(panel$seen)) {
    retention_weights(panel, in_sample_retention(state, in_process(runtime)))
  }
  gates <- lapply(seq_len(nrow(state$design$paths)), path_gates, state, retention)
  fitted <- fit(state, gates, key, runtime, ...)
  forecaster <- fitted$forecaster
  if (!is.null(retention) && panel$missing == "mar") {
    forecaster$labels <- c(forecaster$labels, retention = "logistic regression")
  }
  state <- predicted_state(state, gates, forecaster, fitted$predictions)
  list(state = state, forecaster = forecaster)
}
