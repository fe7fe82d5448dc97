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
# also gets the gates in the state's `positions`, which units of other blocks may fail.
path_gates <- function(path, state, retention = NULL) {
  gates <- flatten(lapply(seq_len(ncol(state$design$paths)), function(period) {
    list(
      retention_gate(period, "early", state, retention), arm_gate(path, period, state),
      retention_gate(period, "late", state, retention)
    )
  }))
  gates[lengths(gates) > 0]
}

gate_position <- function(period, phase) {
  3L * as.integer(period) + c(early = 0L, arm = 1L, late = 2L)[[phase]]
}

arm_gate <- function(path, period, state) {
  position <- gate_position(period, "arm")
  can_leave <- position %in% state$positions || is_branch(path, period, state$panel, state$design)
  is_wanted <- switch(state$plan$method,
    aipw = TRUE,
    dynamic = state$plan$recursion == "full",
    empirical = FALSE,
    period == 1
  )
  if (can_leave || is_wanted) {
    list(
      kind = "arm", period = period, position = position, knows_x = TRUE, can_leave = can_leave,
      weight = arm_weight(path, period, state$panel, state$design, can_leave)
    )
  }
}

retention_gate <- function(period, phase, state, retention) {
  if (is.null(retention)) {
    return(NULL)
  }
  panel <- state$panel
  position <- gate_position(period, phase)
  stay <- retention[[paste0(phase, "_stay")]][, period]
  attend <- retention[[paste0(phase, "_attend")]][, period]
  if (all(stay > 0, attend > 0, !position %in% state$positions)) {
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
