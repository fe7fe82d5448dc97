# Runs a fit's rollouts again from its stored models.

# Which of a gate's predictions is the rollout, or NA.
rollout_position <- function(gate) {
  match("rollout", vapply(gate$predictions, `[[`, "", "kind"))
}

# By path and gate: new predictions, or NULL where there is no rollout. With `cuts` (points x paths
# x periods), they are the chances of being at or below each.
simulate_again <- function(state, key, runtime, cuts = NULL) {
  if (!state$plan$can_simulate) {
    return(NULL)
  }
  layout <- history_layout(state)
  round <- list(models = state$models, key = key)
  lapply(seq_along(state$gates), function(path) {
    thresholds <- if (!is.null(cuts)) matrix(cuts[, path, ], dim(cuts)[1])
    lapply(state$gates[[path]], function(gate) {
      if (!is.na(rollout_position(gate))) {
        periods <- gate$predictions[[rollout_position(gate)]]$periods
        steps <- state$steps[[path]]
        rollout <- rollout_candidate(state$plan, path, steps, periods, gate$knows_x, thresholds)
        predict_units(list(rollout), state, layout, state$fold, round, runtime)[[1]]
      }
    })
  })
}

# The state with the rollouts at its gates simulated again.
with_new_rollouts <- function(state, key, runtime) {
  with_rollout <- function(gate, gamma) {
    if (!is.null(gamma)) {
      gate$predictions[[rollout_position(gate)]]$gamma <- gamma
    }
    gate
  }
  state$gates <- Map(Map, list(with_rollout), state$gates, simulate_again(state, key, runtime))
  state
}
