# What is learnt from the sample of large data.

# Returns all that a block needs in order to be scored, as plain data:
#
#   recipe, columns, timing, missing       how to read its rows; `panel` describes them
#   paths, horizon, positions              the paths, and the gates that every block must have
#   folds, drawn_folds, fold_values, key   how units get their folds and draws
#   forecaster, retention, targets         the models; see block_retention() and stage_scores()
learn_from_sample <- function(rows, roles, request, key, runtime) {
  recipe <- new_recipe()
  recipe$roles <- roles
  panel <- read_panel(NULL, rows, request$columns, request$timing, request$missing, recipe)
  design <- make_design(panel, request$columns, request$paths, request$reference)
  check_outcome_counts(count_units(panel, design), min_sampled_outcomes, "the sample", panel)
  design$label <- block_labels(panel, key)
  fitted <- learn(panel, design, request, key, runtime_part(runtime, 2, 6))
  state <- fitted$state
  thrifty <- economize(state, fitted$forecaster, without_progress(runtime))
  state$plan$draws <- thrifty$draws
  is_weighted <- !is.null(fitted$forecaster) && request$method != "gformula"
  positions <- unlist(lapply(flatten(state$gates), `[[`, "position"))
  learnt <- list(
    recipe = without_scope(finish_recipe(recipe)), key = key, plan = state$plan,
    columns = request$columns, timing = request$timing, missing = request$missing,
    paths = design$paths, has_given_paths = !is.null(request$paths), horizon = state$design$horizon,
    positions = union(positions, gate_position(draw_periods(panel), "arm")),
    drawn_folds = state$design$drawn_folds, folds = max(state$design$fold, 0),
    fold_values = if (is.character(request$folds)) fold_values(request$folds, panel),
    is_weighted = is_weighted, trained = nrow(panel$y), traits = names(panel$traits),
    block_rows = block_rows(request), panel = without_units(panel),
    targets = list(state = thrifty$targets, unadjusted = calibrate_targets(fitted$unadjusted)),
    forecaster = thrifty$forecaster
  )
  learnt$retention <- if (is_weighted && !all(panel$seen)) sample_retention(panel, design)
  learnt
}

without_scope <- function(recipe) {
  recipe$roles$model$environment <- NULL
  environment(recipe$roles$terms) <- NULL
  recipe
}

without_units <- function(panel) {
  panel[c(
    "keys", "times", "is_staggered", "baseline_periods", "timing", "outcome", "missing", "arms",
    "treatment"
  )]
}

fold_values <- function(name, panel) {
  sort(unique(as.character(unit_values(name, "folds", panel))), method = "radix")
}

sample_retention <- function(panel, design) {
  add_up <- function(slopes) {
    recipe <- new_recipe()
    sums <- block_retention(panel, design, recipe, slopes, needs_sums = TRUE)$sums
    list(retention = sums, recipe = finish_recipe(recipe))
  }
  settle_retention(add_up, passes = 100)[c("recipe", "slopes")]
}

check_outcome_counts <- function(counts, least, where, panel) {
  seen <- matrix(counts$seen, length(counts$assigned))
  if (any(seen < least)) {
    reject_blocks(
      "Path {quoted(names(counts$assigned)[row(seen)[which.min(seen)]])} is too small for blocks.",
      x = "It has {min(seen)} outcomes in {where} at
           {describe_period(panel, col(seen)[which.min(seen)])}, and needs {least}.",
      i = "Leave it out with `paths`."
    )
  }
}
