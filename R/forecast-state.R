# A state holds all that is needed to score again, as plain data: the panel, design and plan, each
# path's gates with their predictions, and its steps with the models of the first cross-fit.
new_state <- function(panel, design, plan, gates, complete_cases = FALSE, ...) {
  plan[c("outcome", "transition", "direct")] <- NULL
  list(
    panel = panel, design = design, plan = plan, gates = gates, complete_cases = complete_cases, ...
  )
}

# Without what only reading the rows needed.
stored_state <- function(state) {
  read <- c("data", "row", "unit", "baseline", "assignment", "trait_rows", "outcome_grid")
  state$panel[read] <- NULL
  state
}

# The state for the unadjusted means of the outcomes that were seen.
complete_case_state <- function(panel, design, plan) {
  plan$calibrate <- FALSE
  unadjusted <- replace(plan, "method", "empirical")
  gates <- lapply(seq_len(nrow(design$paths)), path_gates, panel, design, unadjusted)
  new_state(panel, design, plan, gates, complete_cases = TRUE, is_all_seen = all(panel$seen))
}

# A state with a forecaster's predictions at its gates.
predicted_state <- function(panel, design, plan, gates, forecaster, predictions) {
  gates <- Map(function(gates, planned) {
    lapply(gates, function(gate) {
      found <- Find(function(planned) planned$position == gate$position, planned)
      # A block's own rows may suggest that more is known here than the sample's did.
      for (candidate in forecaster$candidates[found$candidates]) {
        gate$knows_x <- candidate$knows_x %||% gate$knows_x
      }
      c(gate, list(predictions = predictions[found$candidates]))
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

# Fits the models and predicts for the same units. Returns the state and the forecaster. `...` goes
# to cross_fit().
fit_state <- function(panel, design, plan, key, runtime, ...) {
  paths <- seq_len(nrow(design$paths))
  gate_count <- length(paths) * (length(panel$stretches) + sum(colSums(!panel$seen) > 0))
  check_fit_size(panel, design, plan, history_layout(panel, plan), gate_count)
  retention <- if (plan$method != "gformula" && !all(panel$seen)) {
    retention_weights(panel, if (plan$preset == "paper") {
      cross_fitted_retention(panel, design, key, in_process(runtime))
    } else {
      in_sample_retention(panel, design, in_process(runtime))
    })
  }
  gates <- lapply(paths, path_gates, panel, design, plan, retention)
  fitted <- fit_forecaster(panel, design, plan, gates, key, runtime, ...)
  forecaster <- fitted$forecaster
  if (!is.null(retention) && panel$missing == "mar") {
    forecaster$labels <- c(forecaster$labels, retention = "logistic regression")
  }
  state <- predicted_state(panel, design, plan, gates, forecaster, fitted$predictions)
  list(state = state, forecaster = forecaster)
}

# Readies a panel and its design for models, if the method needs any.
prepare_for_models <- function(panel, design, request, key, recipe = no_recipe) {
  design$has_models <- decide(recipe, "has_models", {
    weighs <- panel$missing == "mar" && panel$absent > 0
    switch(request$method, linear = FALSE, empirical = weighs, TRUE)
  })
  if (design$has_models) {
    design <- add_folds(design, request$folds, panel, key, recipe)
    panel <- with_design_covariates(panel, design, recipe)
    has_history <- decide(recipe, "has_history", {
      request$control$preset != "paper" && NCOL(panel$y_baseline) > 2
    })
    panel <- if (isTRUE(has_history)) with_baseline_history(panel) else panel
  }
  list(panel = panel, design = design)
}

# Reads the rows that models learn from: all the data, or the sample. Returns the `panel` and the
# `design`.
read_training_rows <- function(rows, roles, request, key, covers, recipe = no_recipe) {
  panel <- read_panel(rows, roles, request, recipe)
  panel$traits <- choose_traits(list(read_traits(panel, roles)))
  design <- make_design(panel, request, covers, recipe)
  report_thin(panel, design$is_thin)
  check_randomization(design, panel)
  prepare_for_models(panel, design, request, key, recipe)
}
