# A gate is a point on a path where units may leave it:
#
#   kind      "arm" where arms are drawn, or "retention" where outcomes go missing
#   period    it comes before this period's outcome
#   weight    by unit: 0 if the unit is not on the path after the gate, else one over its chance
#   attend    for retention: a further weight that applies to this period's outcome alone
#   knows_x   whether this period's covariates are known at the gate
#
# Only gates that some unit fails need a Gamma, which is why the paper's sum telescopes.
path_gates <- function(path, panel, design, plan, retention = NULL) {
  reach <- design$reach[, path]
  flatten(lapply(seq_len(ncol(design$paths)), function(period) {
    drawn <- list(arm_gate(reach, period, panel, design, plan))
    kept <- list(retention_gate(period, panel, retention))
    gates <- if (isFALSE(kept[[1]]$knows_arm)) c(kept, drawn) else c(drawn, kept)
    Filter(Negate(is.null), gates)
  }))
}

arm_gate <- function(reach, period, panel, design, plan) {
  is_branch <- any(reach == period - 1 & panel$arm_known[, period])
  is_wanted <- switch(plan$method,
    aipw = TRUE,
    dynamic = plan$recursion == "full",
    empirical = FALSE,
    period == 1
  )
  if (!is_branch && !is_wanted) {
    return(NULL)
  }
  follows <- reach >= period
  prob <- if (is_branch && !is.null(design$prob)) design$prob[, period] else 1
  list(
    kind = "arm", period = period, knows_x = TRUE, is_branch = is_branch,
    weight = ifelse(follows & panel$arm_known[, period], 1 / prob, 0)
  )
}

retention_gate <- function(period, panel, retention) {
  if (is.null(retention) || all(panel$seen[panel$last_seen >= period - 1, period])) {
    return(NULL)
  }
  known <- known_at_retention(panel, period)
  list(
    kind = "retention", period = period, knows_x = known$x, knows_arm = known$arm,
    is_branch = FALSE, weight = retention$stay[, period], attend = retention$attend[, period]
  )
}

# The weights of the gates on the way to one period's outcome.
gate_weights <- function(gates, period) {
  lapply(Filter(function(gate) gate$period <= period, gates), function(gate) {
    if (gate$period == period) gate$weight * (gate$attend %||% 1) else gate$weight
  })
}
