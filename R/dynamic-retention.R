# Weights for missing outcomes. In each period a unit first stays in the study, which means that it
# is active then or later, and then attends. Attending matters only to that period's own outcome,
# so a gap discards nothing that follows it.
#
# Both happen in two phases. Units whose row is lost fail in the "early" one, on what was known in
# the period before. Units that show the period's covariates and arm, but not its outcome, fail in
# the "late" one.

# Four hurdles in order, each with who faces it and who clears it (units x periods).
retention_hurdles <- function(panel) {
  period <- col(panel$seen)
  arrives <- panel$last_active >= period - 1
  in_study <- panel$last_active >= period
  is_recorded <- (panel$x_seen & panel$arm_known) | panel$seen | period == 1
  # A unit in a gap is known to return, so only one that was just active can leave.
  may_leave <- cbind(TRUE, panel$active[, -ncol(period), drop = FALSE])
  reaches_late <- arrives & (in_study | is_recorded)
  hurdle <- function(is_late, faces, clears) list(is_late = is_late, faces = faces, clears = clears)
  list(
    early_stay = hurdle(FALSE, arrives & may_leave, reaches_late),
    early_attend = hurdle(FALSE, reaches_late, is_recorded),
    late_stay = hurdle(TRUE, reaches_late & is_recorded & may_leave, in_study),
    late_attend = hurdle(TRUE, in_study & is_recorded, panel$seen)
  )
}

# A matrix of weights for each hurdle. `model(name, period, risk)` gives the chances that the units
# at risk clear one; see units_at_risk().
retention_weights <- function(panel, model, recipe = no_recipe) {
  hurdles <- retention_hurdles(panel)
  weights <- lapply(hurdles, function(hurdle) 1 - (hurdle$faces & !hurdle$clears))
  if (panel$missing != "mar") {
    return(weights)
  }
  chances <- Map(function(hurdle, name) {
    do.call(cbind, lapply(seq_len(ncol(panel$y)), function(period) {
      part <- recipe_part(recipe, name, period)
      risk <- units_at_risk(hurdle, period, panel, part)
      if (is.null(risk)) {
        return(rep(1, nrow(panel$y)))
      }
      chance <- if (length(risk$units) > 0) model(paste(name, period), period, risk)
      chance <- pmax(replace(rep(1, nrow(panel$y)), risk$units, chance), 1e-6)
      arrives <- panel$last_active >= period - 1 & panel$is_due[, period]
      # The living must keep their weight beside those with a composite event, who count once.
      if (is.null(panel$whole)) relative_chances(chance, risk, arrives, part) else chance
    }))
  }, hurdles, names(hurdles))
  Map(`/`, weights, bounded_chances(chances, panel, warns = recipe$mode == "off"))
}

# NULL if nobody fails. Else the `units` that need a model and whether each `clears`, every unit's
# `arm`, and whether this period's arm and covariates are known.
units_at_risk <- function(hurdle, period, panel, recipe) {
  # A period that a late entrant has not reached says nothing about the unit, and needs no model.
  # Nor does a unit that has had a composite event.
  faces <- hurdle$faces[, period] & panel$is_due[, period] & !has_left_living(panel, period)
  fails <- faces & !hurdle$clears[, period]
  if (!isTRUE(decide(recipe, "has_model", any(fails)))) {
    return(NULL)
  }
  knows_arm <- decide(recipe, "knows_arm", all(panel$arm_known[faces, period]))
  arm <- panel$arm[, if (knows_arm) period else period - 1]
  # An arm that nobody leaves needs no model.
  units <- which(faces & arm %in% decide(recipe, "arms", unique(arm[fails])))
  knows_x <- decide(recipe, "knows_x", hurdle$is_late || all(panel$x_seen[units, period]))
  list(units = units, clears = !fails[units], arm = arm, knows_arm = knows_arm, knows_x = knows_x)
}

# Each unit's chance of clearing a hurdle, over the mean chance of those who arrive in its arm.
relative_chances <- function(chance, risk, arrives, recipe) {
  arm <- risk$arm[arrives]
  means <- decide(recipe, "means", vapply(seq_len(limits$arms), function(code) {
    if (code <= max(arm) && code %in% arm) mean(chance[arrives][arm == code]) else 1
  }, 0))
  replace(chance, arrives, chance[arrives] / means[arm])
}

# Raises chances so that no unit's running product of them falls below the floor.
bounded_chances <- function(chances, panel, warns = TRUE) {
  floor <- 1 / max_retention_weight
  staying <- rep(1, nrow(panel$seen))
  is_extreme <- array(FALSE, dim(panel$seen))
  for (t in seq_len(ncol(is_extreme))) {
    # Staying carries over to later periods, and attending does not.
    product <- staying
    for (name in c("early_stay", "late_stay", "early_attend", "late_attend")) {
      is_low <- product * chances[[name]][, t] < floor
      chances[[name]][is_low, t] <- floor / product[is_low]
      is_extreme[, t] <- is_extreme[, t] | (is_low & panel$last_active >= t - 1 & panel$is_due[, t])
      product <- product * chances[[name]][, t]
      staying <- if (name == "late_stay") product else staying
    }
  }
  if (warns) {
    warn_if_extreme(is_extreme, panel)
  }
  chances
}

# Warns if capped units carry 2% of the weight, or if 2% of all units had almost no chance of
# being seen, whether or not any of them was.
warn_if_extreme <- function(is_extreme, panel) {
  units <- sum(rowSums(is_extreme) > 0)
  capped_share <- max_retention_weight * colSums(is_extreme & panel$seen) / colSums(panel$seen)
  if (max(capped_share, units / nrow(is_extreme)) > 0.02) {
    warn(
      "weights", "{units} unit{?s} had very little chance of being seen.",
      x = "One is {describe_cell(panel, is_extreme)}.",
      i = "Retention weights are capped at {max_retention_weight} times the typical one, so the
           estimates for such units rest on the outcome model.",
      i = "Consider leaving out the last periods, or covariates that only mark who leaves."
    )
  }
}
