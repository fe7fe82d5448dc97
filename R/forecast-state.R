# A state holds all that is needed to score again, as plain data: the panel, design and plan, each
# path's gates with their predictions, and its steps with the models of the first cross-fit.
new_state <- function(panel, design, plan, gates, complete_cases = FALSE, ...) {
  panel[c("data", "row", "unit", "baseline", "recipe")] <- NULL
  plan[c("outcome", "transition", "direct")] <- NULL
  list(
    panel = panel, design = design, plan = plan, gates = gates, complete_cases = complete_cases, ...
  )
}

# The state for the unadjusted means of the outcomes that were seen.
complete_case_state <- function(panel, design, plan) {
  plan[c("method", "calibrate")] <- list("empirical", FALSE)
  gates <- lapply(seq_len(nrow(design$paths)), path_gates, panel, design, plan)
  new_state(panel, design, plan, gates, complete_cases = TRUE)
}

# A state with a forecaster's predictions at its gates.
predicted_state <- function(panel, design, plan, gates, forecaster, predictions) {
  gates <- Map(function(gates, planned) {
    lapply(gates, function(gate) {
      found <- Find(function(planned) planned$position == gate$position, planned)
      c(gate, list(predictions = predictions[found$sources]))
    })
  }, gates, forecaster$gates)
  step_models <- unlist(lapply(flatten(forecaster$steps), `[[`, "models"))
  models <- forecaster$rounds[[1]]$models
  new_state(
    panel, design, plan, gates,
    steps = forecaster$steps, models = models[names(models) %in% step_models],
    labels = forecaster$labels
  )
}

# Fits the models and predicts for the same units. Returns the state and the forecaster.
fit_state <- function(panel, design, plan, key, runtime) {
  panel$carried <- cbind(panel$carried, stratum_indicators(design))
  paths <- seq_len(nrow(design$paths))
  gate_count <- length(paths) * (length(panel$stretches) + sum(colSums(!panel$seen) > 0))
  check_fit_size(panel, design, plan, history_layout(panel, plan), gate_count)
  retention <- if (plan$method != "gformula" && !all(panel$seen)) {
    retention_weights(panel, cross_fitted_retention(panel, design, key, in_process(runtime)))
  }
  gates <- lapply(paths, path_gates, panel, design, plan, retention)
  fitted <- fit_forecaster(panel, design, plan, gates, key, runtime)
  forecaster <- fitted$forecaster
  if (!is.null(retention) && panel$missing == "mar") {
    forecaster$labels <- c(forecaster$labels, retention = "logistic regression")
  }
  state <- predicted_state(panel, design, plan, gates, forecaster, fitted$predictions)
  list(state = state, forecaster = forecaster)
}

# Returns the `state`, the `unadjusted` one, and the `forecaster` if there are models.
learn <- function(panel, design, request, key, runtime) {
  method <- request$method
  needs_models <- method != "empirical" || (panel$missing == "mar" && !all(panel$seen))
  if (needs_models) {
    design <- add_folds(design, request$folds, panel, key)
  }
  if (method != "empirical") {
    design <- add_horizons(add_training_units(design, request$control$training_rows, key), panel)
    report_short_horizons(design, panel, method)
  }
  plan <- make_plan(method, request$outcome, request$transition, request$control, design)
  unadjusted <- complete_case_state(panel, design, plan)
  fitted <- if (needs_models) fit_state(panel, design, plan, key, runtime)
  c(fitted %||% list(state = unadjusted), list(unadjusted = unadjusted))
}
