# Where fitting takes long, the learned models first audition on one fold. Those that would add
# nothing to the linear fit are then not trained on the other folds, nor run on every unit.

# Under dropout the learned models also guard against bias, which no audition could measure. Periods
# that late entrants have not reached are no dropout.
needs_audition <- function(state, request, outcomes) {
  panel <- state$panel
  plan <- state$plan
  is_heard <- state$fold == 1
  all(
    plan$blends, is.null(request$outcome), is.null(request$transition),
    state$design$covers != "all" || outcomes > 1, panel$missing == "zero" || panel$absent == 0,
    length(panel$stretches) == 1, plan$recursion == "telescoped", plan$repeats == 1,
    state$horizon == ncol(panel$y),
    c(sum(is_heard), count_clusters(is_heard, state$design)) >= min_audition_size
  )
}

# As fit_state(). The first fold's models and the training tables serve twice.
fit_after_audition <- function(state, key, runtime) {
  tables <- new.env()
  heard <- fit_state(state, key, runtime_part(runtime, 1, 5), folds = 1L, kept = tables)
  state$plan <- with_passing_models(state$plan, heard$state)
  fit_state(state, key, runtime, first = heard$forecaster$rounds[[1]]$models, kept = tables)
}

# `state` has predictions for the first fold. A plan with no learned model left `is_linear_only`.
with_passing_models <- function(plan, state) {
  panel <- state$panel
  model <- fit_linear_model(panel, state$design, "shrunken", shows_everything(panel))
  opened <- open_chain(model, panel, state$design)
  holdouts <- lapply(seq_along(state$gates[[1]]), holdout_residuals, state, opened)
  first <- holdouts[[1]]
  rollout <- variance_explained(first, "rollout")
  later <- vapply(holdouts[-1], function(gate) variance_explained(gate, "rollout")$gain, 0)
  keeps_rollout <- max(rollout$gain, sum(later) / max(length(later), 1)) > min_audition_gain
  first$left <- if (keeps_rollout) rollout$left else first$left
  if (variance_explained(first, "forest")$gain <= min_audition_gain) {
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
holdout_residuals <- function(gate, state, opened) {
  panel <- state$panel
  path <- followed_path(1, panel, state$design)
  units <- which(state$fold == 1 & path > 0)
  periods <- seq(state$gates[[1]][[gate]]$period, ncol(panel$y))
  left <- unforeseen(opened, units, periods)
  linear <- panel$y[units, periods, drop = FALSE] - left
  is_seen <- panel$seen[units, periods, drop = FALSE]
  cell <- (col(left) * max(path) + path[units])[is_seen]
  centred <- function(x) replace(0 * left, is_seen, x[is_seen] - stats::ave(x[is_seen], cell))
  departure <- function(kind) {
    forecast <- linear
    for (k in unique(path[units])) {
      is_of_kind <- function(prediction) kind %in% c(prediction$kind, prediction$model_kind)
      for (found in Filter(is_of_kind, state$gates[[k]][[gate]]$predictions)) {
        forecast[path[units] == k, ] <- found$gamma[units[path[units] == k], ]
      }
    }
    centred(forecast - linear)
  }
  list(
    left = centred(left), rollout = departure("rollout"), forest = departure("forest"),
    groups = state$design$cluster[units]
  )
}

# Regresses what is left in each period on a model's departures. Returns what is then `left`, and
# the mean share explained, less what chance would explain, as the `gain`.
variance_explained <- function(holdout, model) {
  left <- holdout$left
  x <- holdout[[model]]
  score <- pmax(colSums(left * x), 0)
  size <- pmax(colSums(x^2), .Machine$double.xmin)
  # Half of the chance slopes are negative, and count as zero.
  chance <- colSums(rowsum(left * x, holdout$groups)^2) / 2
  gains <- (score^2 - chance) / size / colSums(left^2)
  list(gain = sum(gains, na.rm = TRUE) / ncol(x), left = left - t(t(x) * score / size))
}
