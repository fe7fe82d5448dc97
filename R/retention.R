# Weights for missing outcomes. In each period a unit first stays in the study, which means that
# it has an outcome then or later, and then attends. Attending matters only to that period's own
# outcome, so a gap discards nothing that follows it.

# No unit counts for more than this many times a typical one.
max_retention_weight <- 20
min_retention_units <- 10

# Returns `stay` and `attend`, as units x periods matrices of weights, or NULL if nothing is missing.
retention_weights <- function(panel, design, key, runtime) {
  if (all(panel$seen)) {
    return(NULL)
  }
  in_study <- col(panel$seen) <= panel$last_seen
  if (panel$missing != "mar") {
    return(list(stay = in_study + 0, attend = panel$seen + 0))
  }
  # A unit in a gap is known to return, so only one that was just seen can leave.
  may_leave <- cbind(TRUE, panel$seen[, -ncol(in_study), drop = FALSE])
  stay <- retention_chances(panel, design, may_leave, in_study, subkey(key, "stay"), runtime)
  attend <- retention_chances(panel, design, in_study, panel$seen, subkey(key, "attend"), runtime)
  bounded_weights(stay, attend, in_study, panel)
}

# Out-of-fold chances of passing, for the units at risk in each period, and 1 for the others.
retention_chances <- function(panel, design, at_risk, passes, key, runtime) {
  chance <- array(1, dim(at_risk))
  for (period in which(colSums(at_risk & !passes) > 0)) {
    units <- which(at_risk[, period])
    if (training_size(design$fold[units]) < min_retention_units) {
      chance[units, period] <- mean(passes[units, period])
      next
    }
    x <- retention_inputs(panel, period, units)
    forced <- list(forced = attr(x, "forced"))
    table <- new_table("retention", function() {
      list(values = cbind(x, passes[units, period]), unit = units)
    })
    model <- new_model("logistic regression", "logistic", function(rows) forced)
    job <- new_job("retention", table, list(x = seq_len(ncol(x)), y = 1), model, "retention", period)
    fitted <- cross_fit(list(job), design$fold, design$cluster, key, runtime)[[1]]
    for (rows in split(seq_along(units), design$fold[units])) {
      held_out <- fitted[[design$fold[units[rows[1]]]]]
      chance[units[rows], period] <- predict_model(held_out, x[rows, , drop = FALSE], runtime)
    }
  }
  pmax(chance, 1e-6)
}

# What is known of all units when it is settled who shows a period's outcome. In the first
# period that always includes the arm and the covariates.
known_at_retention <- function(panel, period) {
  at_risk <- panel$last_seen >= period - 1
  x <- period == 1 || all(panel$x_seen[at_risk, period])
  list(x = x, arm = x && all(panel$arm_known[at_risk, period]))
}

# The arm, the last outcome and their product always enter; the model selects among the rest.
retention_inputs <- function(panel, period, units) {
  known <- known_at_retention(panel, period)
  past <- cbind(matrix(0, nrow(panel$y), 0), panel$y_before, panel$y[, seq_len(period - 1)])
  past <- past[units, rev(seq_len(ncol(past))), drop = FALSE]
  last <- if (ncol(past) > 0) past[, 1] - mean(past[, 1])
  arm_in <- function(t) outer(panel$arm[units, max(t, 1)], seq_along(panel$arms)[-1], `==`) + 0
  arm <- arm_in(period - !known$arm)
  was_absent <- if (period > 1) !panel$seen[units, period - 1]
  forced <- cbind(arm, last, if (!is.null(last)) arm * last, was_absent)
  x <- known_in_period(panel, period - !known$x)[units, , drop = FALSE]
  optional <- cbind(
    x, known_in_period(panel, max(period - 2 + known$x, 1))[units, , drop = FALSE],
    known_in_period(panel, 1)[units, , drop = FALSE],
    if (length(panel$stretches) > 1) cbind(arm_in(1), arm_in(period - 1)),
    if (!is.null(last)) cbind(last^2, rank(last), rowMeans(past), past[, min(2, ncol(past))])
  )
  optional <- optional[, !duplicated(asplit(optional, 2)), drop = FALSE]
  structure(unname(cbind(forced, optional)), forced = ncol(forced))
}

# Bounds each unit's running product of chances, relative to the typical chance in each period.
bounded_weights <- function(stay, attend, in_study, panel) {
  floor <- 1 / max_retention_weight
  relative <- function(chance, among) chance / mean(chance[among])
  weights <- list(stay = in_study + 0, attend = panel$seen + 0)
  so_far <- rep(1, nrow(stay))
  is_extreme <- array(FALSE, dim(stay))
  for (t in seq_len(ncol(stay))) {
    at_risk <- panel$last_seen >= t - 1
    staying <- so_far * relative(stay[, t], at_risk)
    attending <- pmax(staying, floor) * relative(attend[, t], in_study[, t])
    is_extreme[, t] <- at_risk & pmin(staying, attending) < floor
    weights$stay[, t] <- weights$stay[, t] * so_far / pmax(staying, floor)
    so_far <- pmax(staying, floor)
    weights$attend[, t] <- weights$attend[, t] * so_far / pmax(attending, floor)
  }
  warn_if_extreme(is_extreme, panel)
  weights
}

# Warns if capped units carry 2% of the weight, or if 2% of all units had almost no chance of
# being seen, whether or not any of them was.
warn_if_extreme <- function(is_extreme, panel) {
  units <- sum(rowSums(is_extreme) > 0)
  capped_share <- max_retention_weight * colSums(is_extreme & panel$seen) / colSums(panel$seen)
  if (max(capped_share, units / nrow(is_extreme)) > 0.02) {
    warn(
      "weights", "{units} unit{?s} had very little chance of being seen, such as
                  {describe_cell(panel, is_extreme)}.",
      i = "Retention weights are capped at {max_retention_weight} times the typical one, so the
           estimates for such units rest on the outcome model.",
      i = "Consider leaving out the last periods, or covariates that only mark who leaves."
    )
  }
}
