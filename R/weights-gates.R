# A gate is a point on a path where units may leave it:
#
#   kind      "arm" where arms are drawn, or "retention" where outcomes go missing
#   can_leave whether any unit leaves the path there
#   period    it comes before this period's outcome
#   weight    by unit: 0 if the unit is not on the path after the gate, else one over its chance
#   attend    for retention: a further weight that applies to this period's outcome alone
#   position  its place in time among all possible gates, which is the same on all paths
#   knows_x   whether this period's covariates are known at the gate
#
# Only gates that some unit fails need a Gamma, which is why the paper's sum telescopes. A block
# also gets the gates in `design$positions`, which units of other blocks may fail.
path_gates <- function(path, panel, design, plan, retention = NULL) {
  gates <- flatten(lapply(seq_len(ncol(design$paths)), function(period) {
    list(
      retention_gate(period, "early", panel, design, retention),
      arm_gate(path, period, panel, design, plan),
      retention_gate(period, "late", panel, design, retention)
    )
  }))
  gates[lengths(gates) > 0]
}

gate_position <- function(period, phase) {
  3L * as.integer(period) + c(early = 0L, arm = 1L, late = 2L)[[phase]]
}

arm_gate <- function(path, period, panel, design, plan) {
  # Most periods have no gate, and need no copy of this.
  delayedAssign("reach", design$reach[, path])
  position <- gate_position(period, "arm")
  is_branch <- position %in% design$positions ||
    (period %in% draw_periods(panel) && any(reach == period - 1 & panel$arm_known[, period]))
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
  prob <- if (is_branch) arm_chance(path, period, design) else 1
  list(
    kind = "arm", period = period, position = position, knows_x = TRUE, can_leave = is_branch,
    weight = replace(rep_len(1 / prob, length(reach)), !(follows & panel$arm_known[, period]), 0)
  )
}

# Up to a constant, each unit's chance of its arm.
arm_chance <- function(path, period, design) {
  if (!is.null(design$prob)) {
    return(design$prob[, period])
  }
  if (isTRUE(period == design$first_draw)) design$share[design$stratum, path] else 1
}

retention_gate <- function(period, phase, panel, design, retention) {
  if (is.null(retention)) {
    return(NULL)
  }
  position <- gate_position(period, phase)
  stay <- retention[[paste0(phase, "_stay")]][, period]
  attend <- retention[[paste0(phase, "_attend")]][, period]
  if (all(stay > 0, attend > 0, !position %in% design$positions)) {
    return(NULL)
  }
  list(
    kind = "retention", period = period, can_leave = TRUE, weight = stay, attend = attend,
    knows_x = phase == "late" || all(panel$x_seen[panel$last_active >= period - 1, period]),
    position = position
  )
}

# The gates on the way to one period's outcome.
gates_before <- function(gates, period) {
  gates[vapply(gates, `[[`, 0, "period") <= period]
}

# Their weights for that outcome.
gate_weights <- function(gates, period) {
  lapply(gates, function(gate) {
    if (gate$period == period && !is.null(gate$attend)) gate$weight * gate$attend else gate$weight
  })
}
