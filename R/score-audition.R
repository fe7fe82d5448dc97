# Where fitting takes long, the learned models first audition on one fold. Those that would add
# nothing to the linear fit are then not trained on the other folds, nor run on every unit.

# A model must explain this share of what the others leave, beyond what chance would.
min_audition_gain <- 0.01

# With fewer in the fold, a gain that matters could go unseen.
min_audition_size <- c(units = 200, clusters = 10)

# Returns the `state`, and the `forecaster` if there are models.
fit_models <- function(panel, design, request, key, runtime) {
  method <- request$method
  if (!method %in% c("empirical", "linear")) {
    design <- add_horizons(add_training_units(design, request$control$training_rows, key), panel)
    report_short_horizons(design, panel, method)
  }
  plan <- make_plan(method, request$outcome, request$transition, request$control, design)
  if (!design$has_models) {
    return(list(state = complete_case_state(panel, design, plan)))
  }
  if (!needs_audition(panel, design, plan, request)) {
    return(fit_state(panel, design, plan, key, runtime))
  }
  tables <- new.env()
  opening <- runtime_part(runtime, 1, 5)
  heard <- fit_state(panel, design, plan, key, opening, folds = 1L, kept = tables)
  plan <- with_passing_models(plan, heard$state)
  first <- heard$forecaster$rounds[[1]]$models
  fit_state(panel, design, plan, key, runtime, first = first, kept = tables)
}

# Under dropout the learned models also guard against bias, which no audition could measure. Periods
# that late entrants have not reached are no dropout.
needs_audition <- function(panel, design, plan, request) {
  all(
    identical(plan$linear_role, "base"), is.null(request$outcome), is.null(request$transition),
    design$in_blocks || design$outcomes > 1, panel$missing == "zero" || panel$absent == 0,
    length(panel$stretches) == 1, plan$recursion == "telescoped", plan$repeats == 1,
    design$horizon == ncol(panel$y),
    c(sum(design$fold == 1), count_clusters(design$fold == 1, design)) >= min_audition_size
  )
}

# `state` has predictions for the first fold. A plan with no learned model left `is_linear_only`.
with_passing_models <- function(plan, state) {
  limits <- chain_limits$near
  opened <- open_chain(linear_on_state(TRUE, state, shows_everything(state$panel), limits), state)
  heard <- lapply(seq_along(state$gates[[1]]), function(gate) hear_gate(gate, state, opened))
  first <- heard[[1]]
  rollout <- explain(first, "rollout")
  later <- vapply(heard[-1], function(gate) explain(gate, "rollout")$gain, 0)
  keeps_rollout <- max(rollout$gain, sum(later) / max(length(later), 1)) > min_audition_gain
  first$left <- if (keeps_rollout) rollout$left else first$left
  if (explain(first, "forest")$gain <= min_audition_gain) {
    plan$direct <- plan$direct["ridge"]
  }
  if (!keeps_rollout) {
    plan[c("outcome", "transition", "can_simulate")] <- list(NULL, NULL, FALSE)
  }
  c(plan, list(is_linear_only = !keeps_rollout && length(plan$direct) == 1))
}

# For the first fold's units and the periods from a gate on: what the linear fit has `left` of the
# outcomes, and how far the "rollout" and the "forest" are from its forecasts. Each is centred
# within paths, and zero where there is no outcome.
hear_gate <- function(gate, state, opened) {
  panel <- state$panel
  path <- followed_path(1, panel, state$design)
  units <- which(state$design$fold == 1 & path > 0)
  periods <- seq(state$gates[[1]][[gate]]$period, ncol(panel$y))
  left <- unforeseen(opened, units, periods)
  linear <- panel$y[units, periods, drop = FALSE] - left
  is_seen <- panel$seen[units, periods, drop = FALSE]
  cell <- (col(left) * max(path) + path[units])[is_seen]
  centred <- function(x) replace(0 * left, is_seen, x[is_seen] - stats::ave(x[is_seen], cell))
  departure <- function(pattern) {
    forecast <- linear
    for (k in unique(path[units])) {
      predictions <- state$gates[[k]][[gate]]$predictions
      for (found in predictions[grepl(pattern, names(predictions))]) {
        forecast[path[units] == k, ] <- found$gamma[units[path[units] == k], ]
      }
    }
    centred(forecast - linear)
  }
  list(
    left = centred(left), rollout = departure("^rollout"), forest = departure("forest$"),
    groups = state$design$cluster[units]
  )
}

# Regresses what is left in each period on a model's departures. Returns what is then `left`, and
# the mean share explained, less what chance would explain, as the `gain`.
explain <- function(heard, model) {
  left <- heard$left
  x <- heard[[model]]
  score <- pmax(colSums(left * x), 0)
  size <- pmax(colSums(x^2), .Machine$double.xmin)
  # Half of the chance slopes are negative, and count as zero.
  chance <- colSums(rowsum(left * x, heard$groups)^2) / 2
  gains <- (score^2 - chance) / size / colSums(left^2)
  list(gain = sum(gains, na.rm = TRUE) / ncol(x), left = left - t(t(x) * score / size))
}
