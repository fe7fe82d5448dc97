# A pipeline turns any rows with whole units into a state, as the sample's were. It is plain data:
#
#   request, roles, recipe, key   how to read the rows; `panel` describes the result
#   plan, positions               the settings, and the gates that every block must have
#   forecaster, retention         the models, if any; see block_retention()
#   horizon, traits               see add_horizons(); the columns that may define subgroups
#   made_traits                   those among them that come from the baseline outcomes
#   census, is_complete           see census_design() and shows_everything()
#   has_dropout                   whether any outcome that was due is missing

# Fits the models on the sample. Returns the `pipeline`, the sample's `state`, and the calibrated
# `questions` of the fit.
train_pipeline <- function(rows, roles, request, key, runtime) {
  recipe <- new_recipe("record")
  sample <- read_training_rows(rows, roles, request, key, "sample", recipe)
  panel <- sample$panel
  counts <- count_units(panel, sample$design)
  check_outcome_counts(counts, min_sampled_outcomes, "the sample", panel)
  fitted <- fit_models(panel, sample$design, request, key, runtime)
  # The training tables are garbage now, and too old for a partial collection.
  collect_garbage(nrow(rows), full = TRUE)
  state <- fitted$state
  design <- state$design
  questions <- list(
    means = new_question(state, keeps_extremes = TRUE), unadjusted = unadjusted_question(state)
  )
  thrifty <- economize(state, questions$means, fitted$forecaster, without_progress(runtime))
  questions$means$calibrations <- thrifty$calibrations
  questions$unadjusted$calibrations <- calibrate_on_sample(state, questions$unadjusted)
  state$plan$draws <- thrifty$draws
  positions <- unlist(lapply(flatten(state$gates), `[[`, "position"))
  pipeline <- list(
    request = request[c("columns", "timing", "missing", "method", "paths", "folds", "cap")],
    roles = without_scope(roles), recipe = finish_recipe(recipe), key = key,
    panel = panel[panel_description], plan = state$plan, traits = names(panel$traits),
    made_traits = setdiff(names(panel$traits), names(rows)),
    positions = union(positions, gate_position(draw_periods(panel), "arm")),
    horizon = design$horizon, forecaster = thrifty$forecaster,
    retention = if (weighs_retention(state) && !all(panel$seen)) sample_retention(panel, design)
  )
  list(pipeline = pipeline, state = state, questions = lapply(questions, for_large_sample, state))
}

# The sample as a linear fit needs it: with the census's numbers for its clusters and strata.
sample_in_census <- function(rows, pipeline) {
  if (!is.null(pipeline$plan$linear_role)) {
    c(block_state(rows, pipeline, "design", NULL), pipeline["plan"])
  }
}

# What a panel says apart from its units.
panel_description <- c(
  "keys", "times", "is_staggered", "baseline_periods", "timing", "outcome", "missing", "arms",
  "arm_order", "stretches", "treatment", "all_times", "unscheduled", "notes", "has_late",
  "baseline_time"
)

# Every path has many units. Only clusters, strata and weights can leave it little information.
for_large_sample <- function(question, state) {
  given <- state$design$columns[c("cluster", "strata", "weights")]
  question$small_sample <- question$small_sample && length(unlist(given)) > 0
  question
}

without_scope <- function(roles) {
  roles$parsed$environment <- NULL
  environment(roles$terms) <- NULL
  roles
}

weighs_retention <- function(state) {
  state$design$has_models && state$plan$method != "gformula"
}

sample_retention <- function(panel, design) {
  add_sample <- function(slopes) {
    collect_garbage(length(panel$y), full = TRUE)
    recipe <- new_recipe("record")
    sums <- block_retention(panel, design, recipe, slopes, needs_sums = TRUE)$sums
    list(retention = sums, recipe = finish_recipe(recipe))
  }
  settle_retention(add_sample, passes = 100)[c("recipe", "slopes")]
}

# The state of some rows. It `needs` only its "design", or also gates with their "weights", or also
# the "forecasts" at those.
block_state <- function(rows, pipeline, needs, runtime, covers = "block") {
  request <- pipeline$request
  panel <- read_panel(rows, pipeline$roles, request, pipeline$recipe)
  panel$y_start <- pipeline$forecaster$layout$y_start
  design <- make_design(panel, request, covers, pipeline$recipe, pipeline$census)
  design$positions <- pipeline$positions
  state <- prepare_for_models(panel, design, request, pipeline$key, pipeline$recipe)
  if (needs == "design") {
    return(state)
  }
  state$plan <- pipeline$plan
  if (!state$design$has_models) {
    return(complete_case_state(state$panel, state$design, state$plan))
  }
  with_gates(state, pipeline, needs == "forecasts", runtime)
}

# Until the census is taken, the state also has the `retention_sums` for a Newton step.
with_gates <- function(state, pipeline, needs_forecasts, runtime) {
  panel <- state$panel
  design <- state$design
  fitted <- pipeline$retention
  retention <- if (weighs_retention(state) && (!is.null(fitted) || !all(panel$seen))) {
    recipe <- fitted$recipe %||% new_recipe("replay")
    block_retention(panel, design, recipe, fitted$slopes, needs_sums = is.null(pipeline$census))
  }
  paths <- seq_len(nrow(design$paths))
  gates <- lapply(paths, path_gates, panel, design, state$plan, retention$weights)
  if (!needs_forecasts) {
    return(new_state(panel, design, state$plan, gates, retention_sums = retention$sums))
  }
  predictions <- forecast(pipeline$forecaster, panel, design, runtime)
  predicted_state(panel, design, state$plan, gates, pipeline$forecaster, predictions)
}
