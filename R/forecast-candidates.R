# A candidate describes out-of-fold predictions of later outcomes from the history at a gate.
# Without its jobs it is plain data, which predict_units() can apply to any units.
#
#   kind      "rollout", "direct" or "past"
#   name      equal for candidates that give the same numbers
#   periods   the periods whose outcome it predicts
#   jobs      the models that it needs
#
# A candidate that is no forecast gives one column for all periods, on a scale of its own.
new_candidate <- function(kind, path, periods, tag, ..., jobs = list(), is_forecast = TRUE,
                          columns = if (is_forecast) length(periods) else 1) {
  list(
    kind = kind, name = paste(c(kind, path, periods[1], tag), collapse = " "), path = path,
    periods = periods, jobs = jobs, is_forecast = is_forecast, columns = columns, ...
  )
}

without_jobs <- function(item) {
  item[names(item) != "jobs"]
}

# Without the first period's covariates, a rollout starts half a step earlier by drawing them.
# With `thresholds` (a column for each period) it predicts the chance of being at most each.
rollout_candidate <- function(plan, path, steps, periods, knows_x, thresholds = NULL) {
  stepped <- c(if (!knows_x) periods[1] - 1, periods)
  steps <- steps[stepped]
  is_exact <- is.null(thresholds) && all(vapply(steps, `[[`, NA, "is_linear"))
  new_candidate(
    "rollout", path, periods, knows_x,
    steps = lapply(steps, without_jobs), knows_x = knows_x,
    draws = if (is_exact) 0L else plan$draws, thresholds = thresholds[, stepped, drop = FALSE],
    jobs = flatten(pluck(steps, "jobs")),
    columns = max(nrow(thresholds), 1) * length(periods)
  )
}

# The tags tell direct models apart in the names of their candidates and jobs. Those names seed the
# fits, so the first model of a kind has no number.
direct_candidates <- function(problem, path, periods) {
  kinds <- vapply(problem$plan$direct, function(model) model$kind %||% "", "")
  Map(function(model, k) {
    copy <- sum(kinds[seq_len(k)] == kinds[k])
    tag <- c(model$kind, if (copy > 1) copy)
    jobs <- direct_jobs(problem, path, periods, model, tag)
    new_candidate(
      "direct", path, periods, tag,
      inputs = direct_columns(problem, periods[1], model),
      models = vapply(jobs, `[[`, "", "name"), model_kind = model$kind, jobs = jobs
    )
  }, unname(problem$plan$direct), seq_along(kinds))
}

# The last outcome and the mean so far. They stand in for direct fits where units drop out, since
# a fit for every pair of periods would cost more than all the other models together.
past_outcome_candidates <- function(problem, path, periods) {
  from <- periods[1]
  windows <- unique(list(from - 1L, seq_len(from - 1)))
  lapply(if (from > 1) windows, function(window) {
    inputs <- y_column(problem$layout, window)
    new_candidate("past", path, periods, window[1], inputs = inputs, is_forecast = FALSE)
  })
}

# For each of a path's gates, its candidates. The methods differ only in this choice.
gate_candidates <- function(problem, path, gates, steps) {
  plan <- problem$plan
  is_skipped <- skipped_gates(problem, gates)
  lapply(seq_along(gates), function(k) {
    gate <- gates[[k]]
    periods <- predicted_periods(problem, path, gate)
    if (length(periods) == 0 || is_skipped[k]) {
      return(list())
    }
    is_retention <- gate$kind == "retention"
    has_direct <- plan$method == "baseline" || if (is_retention) periods[1] == 1 else gate$can_leave
    c(
      if (!is.null(steps)) list(rollout_candidate(plan, path, steps, periods, gate$knows_x)),
      if (has_direct) direct_candidates(problem, path, periods),
      if (is_retention && plan$calibrate) past_outcome_candidates(problem, path, periods)
    )
  })
}

# By gate. Those that a forecast skips keep the one before.
skipped_gates <- function(problem, gates) {
  is_skipped <- logical(length(gates))
  if (!problem$plan$calibrate) {
    return(is_skipped)
  }
  lost <- Inf
  for (k in which(vapply(gates, `[[`, "", "kind") == "retention")) {
    lost <- lost + mean(gates[[k]]$weight * gates[[k]]$attend == 0)
    is_skipped[k] <- lost < min_lost_to_renew
    lost <- if (is_skipped[k]) lost else 0
  }
  is_skipped
}

predicted_periods <- function(problem, path, gate) {
  plan <- problem$plan
  from <- gate$period
  is_used <- switch(plan$method,
    dynamic = TRUE,
    aipw = gate$kind == "arm",
    empirical = FALSE,
    gate$kind == "arm" && from == 1
  )
  # With nothing known, predictions are constants, which calibration would discard.
  if (!is_used || (plan$calibrate && length(direct_columns(problem, from)) == 0)) {
    return(integer())
  }
  last <- min(problem$horizon[path], if (plan$method == "aipw") from)
  seq_len(last)[seq_len(last) >= from]
}
