max_arms <- 50

# Arms are coded in the order in which units first show them, so that labels and level
# order cannot change the folds or the random streams. `arm_order` is the order for display.
read_arms <- function(model, data, row) {
  name <- deparse1(model$treatment)
  values <- read_variable(model$treatment, data, model$environment)
  check_finite(values, name, row.names(data))
  levels <- levels_of(values)
  check_arm_labels(levels, name, is.numeric(values), nrow(row))
  cells <- values[c(row)]
  distinct <- cells[!duplicated(cells)]
  arms <- as.character(distinct)
  arm <- matrix(match(unclass(cells), unclass(distinct)), nrow(row))
  list(
    arm = arm, arms_change = any(arm != arm[, 1]),
    arms = arms, arm_order = match(levels, arms), treatment = name
  )
}

check_arm_labels <- function(levels, name, is_numeric, units) {
  if (length(levels) < 2) {
    abort(
      "arm", "The treatment `{name}` has one arm, {quoted(levels)}.",
      i = "An effect needs at least two."
    )
  }
  if (length(levels) > min(max_arms, max(units / 2, 2))) {
    abort(
      "arm", "The treatment `{name}` has {length(levels)} distinct values for {units} units.",
      i = if (is_numeric) "A continuous treatment is not supported.",
      i = "Give the arm that each unit was randomized to. The limit is {max_arms} arms."
    )
  }
  folded <- tolower(gsub("[[:space:]\u00a0]", "", levels))
  if (anyDuplicated(folded) || any(folded == "")) {
    abort(
      "arm", "The treatment `{name}` has arms that are blank, or differ only in case or spaces.",
      x = "See {quoted(levels[folded %in% c('', folded[duplicated(folded)])])}.",
      i = "Spell each arm one way."
    )
  }
}

# The position of the control among some labels: the one so named, or else NA.
named_control <- function(labels) {
  match(TRUE, tolower(trimws(labels)) %in% c("control", "placebo"))
}
