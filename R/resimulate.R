# Runs a fit's rollouts again from its stored models.

rollout_position <- function(gate) {
  match(TRUE, startsWith(as.character(names(gate$predictions)), "rollout"))
}

# By path and gate: new predictions, or NULL where there is no rollout. With `cuts` (points x paths
# x periods), they are the chances of being at or below each.
simulate_again <- function(state, key, cuts = NULL) {
  if (!state$plan$can_simulate) {
    return(NULL)
  }
  problem <- new_problem(state$panel, state$design, state$plan)
  fold <- state$design$fold
  seeds <- with_seed(sum(as.double(key)) %% 1e9, sample.int(.Machine$integer.max, max(fold)))
  runtime <- new_runtime(state$plan$threads)
  lapply(seq_along(state$gates), function(path) {
    thresholds <- if (!is.null(cuts)) matrix(cuts[, path, ], dim(cuts)[1])
    lapply(state$gates[[path]], function(gate) {
      if (!is.na(rollout_position(gate))) {
        periods <- gate$predictions[[rollout_position(gate)]]$periods
        steps <- state$steps[[path]]
        source <- rollout_source(problem, path, steps, periods, gate$knows_x, thresholds)
        out_of_fold(source, fold, state$models, key, seeds, runtime)
      }
    })
  })
}
