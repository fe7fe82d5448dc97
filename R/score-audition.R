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
  heard <- fit_state(panel, design, plan, key, runtime_part(runtime, 1, 5), folds = 1L)
  plan <- with_passing_models(plan, heard$state)
  fit_state(panel, design, plan, key, runtime, first = heard$forecaster$rounds[[1]]$models)
}

# Under dropout the learned models also guard against bias, which no audition could measure.
needs_audition <- function(panel, design, plan, request) {
  all(
    identical(plan$linear_role, "base"), is.null(request$outcome), is.null(request$transition),
    design$in_blocks || design$outcomes > 1, shows_everything(panel), length(panel$stretches) == 1,
    plan$recursion == "telescoped", plan$repeats == 1, design$horizon == ncol(panel$y),
    c(sum(design$fold == 1), count_clusters(design$fold == 1, design)) >= min_audition_size
  )
}

# `state` has predictions for the first fold. A plan with no learned model left `is_linear_only`.
with_passing_models <- function(plan, state) {
  units <- which(state$design$fold == 1)
  left <- linear_residuals(state)[units, , drop = FALSE]
  path <- followed_path(1, state$panel, state$design)[units]
  forecast <- function(pattern) {
    found <- 0 * left
    for (k in setdiff(unique(path), 0)) {
      predictions <- state$gates[[k]][[1]]$predictions
      gamma <- predictions[grepl(pattern, names(predictions))][1][[1]]$gamma
      found[path == k, ] <- gamma[units[path == k], ] %||% 0
    }
    found
  }
  y <- state$panel$y[units, , drop = FALSE]
  groups <- state$design$cluster[units]
  rollout <- explain(left, forecast("^rollout") - (y - left), path, groups)
  keeps_rollout <- rollout$gain > min_audition_gain
  left <- if (keeps_rollout) rollout$left else left
  forest <- explain(left, forecast("forest$") - (y - left), path, groups)
  if (forest$gain <= min_audition_gain) {
    plan$direct <- plan$direct["ridge"]
  }
  if (!keeps_rollout) {
    plan[c("outcome", "transition", "can_simulate")] <- list(NULL, NULL, FALSE)
  }
  c(plan, list(is_linear_only = !keeps_rollout && length(plan$direct) == 1))
}

# Units x periods: what the default's linear fit leaves of complete outcomes.
linear_residuals <- function(state) {
  chain <- new_chain(state, TRUE, TRUE)
  rows <- chain_rows(state, chain)
  fit <- solve_chain(chain, sum_chain_rows(rows, chain, NULL))
  t(t(rows$values %*% fit$law$weights) * chain$spread)
}

# Regresses each period of `left` on that of `x`, within paths. Returns what is then `left`, and the
# mean share explained, less what chance would explain, as the `gain`.
explain <- function(left, x, path, groups) {
  centred <- function(values) (values - apply(values, 2, stats::ave, path)) * (path > 0)
  left <- centred(left)
  x <- centred(x)
  score <- pmax(colSums(left * x), 0)
  size <- pmax(colSums(x^2), .Machine$double.xmin)
  # Half of the chance slopes are negative, and count as zero.
  chance <- colSums(rowsum(left * x, groups)^2) / 2
  list(
    gain = mean(c((score^2 - chance) / size / colSums(left^2), 0)[seq_along(size)], na.rm = TRUE),
    left = left - t(t(x) * score / size)
  )
}
