# Arms are coded in the order in which units first show them, so that labels and level order
# cannot change the folds or the random streams.
#
#   arm, arm_known   units x periods. Where it is not known, the last arm is repeated
#   arms, arm_order  the labels, and their order for display; `arm_values` are the data's own
#   has_no_arm       units x periods: TRUE where a later stretch has outcomes, but no arm
#   stretches        the runs of periods in which no unit changes arm
read_arms <- function(values, name, panel, grid, recipe) {
  # A block needs these rows only if some arm is not plainly known.
  delayedAssign("rows", rows_with_arms(values, name, panel, recipe))
  numbered <- number_values(values)
  distinct <- values[numbered$first]
  levels <- decide(recipe, "arms", {
    check_digits(distinct[is.finite(distinct)], name)
    check_arm_labels(levels_of(values[rows]), name, is.numeric(values), nrow(panel$row))
  })
  if (!all(as_label(distinct) %in% levels)) {
    match_sampled(as_label(unique(values[rows])), levels, name)
  }
  level <- by_cell(gather(match(as_label(distinct), levels), numbered$index), grid$row)
  filled <- fill_arms(with_baseline_arms(level, grid, recipe), panel, recipe)
  codes <- decide(recipe, "codes", unique(c(filled$arm)))
  list(
    arm = by_cell(match(seq_along(levels), codes), filled$arm), arm_known = filled$known,
    has_no_arm = filled$has_no_arm, stretches = filled$stretches, arm_order = order(codes),
    treatment = name, arms = arm_labels(levels, attr(values, "value_labels"))[codes],
    arm_values = levels[codes]
  )
}

# The treated rows that give an arm. It may be given in only some of a unit's rows, or in its
# baseline rows alone.
rows_with_arms <- function(values, name, panel, recipe) {
  rows <- which(tabulate(panel$row, length(values)) > 0)
  if (!anyNA(values) && !is.double(values)) {
    return(rows)
  }
  is_known <- !is.na(values)
  has_arm <- tabulate(panel$unit[is_known], nrow(panel$ids)) > 0
  is_checked <- is_known | !has_arm[panel$unit] | (is.double(values) & is.nan(unclass(values)))
  check_known(
    values[is_checked], name, row_labels(panel$data)[is_checked],
    "Give the arm that was assigned. Remove any units that were never randomized."
  )
  if (isTRUE(decide(recipe, "arms_in_baseline", !any(is_known[rows])))) {
    return(which(is_known))
  }
  rows[is_known[rows]]
}

arm_labels <- function(levels, value_labels) {
  labels <- names(value_labels)[match(levels, as_label(value_labels))]
  if (is.null(labels) || anyNA(labels) || anyDuplicated(labels)) levels else labels
}

# The codes of arms given by label or by value.
match_arms <- function(given, panel) {
  given <- plain_text(as_label(given))
  ifelse(given %in% panel$arms, match(given, panel$arms), match(given, panel$arm_values))
}

# A unit with baseline rows alone has its arm in those, if that is what other units' show.
with_baseline_arms <- function(level, grid, recipe) {
  arm <- take_columns(level, grid$treated)
  if (length(grid$baseline) > 0 && (anyNA(arm) || recipe$mode == "record")) {
    before <- first_known(level[, rev(grid$baseline), drop = FALSE])
    after <- first_known(arm)
    if (decide(recipe, "baseline_shows_arm", all(before == after, na.rm = TRUE))) {
      arm[is.na(after), 1] <- before[is.na(after)]
    }
  }
  arm
}

find_stretches <- function(arm) {
  periods <- seq_len(ncol(arm))
  starts <- 1L
  so_far <- arm[, 1]
  for (t in periods[-1]) {
    is_new <- any(arm[, t] != so_far, na.rm = TRUE)
    starts <- c(starts, if (is_new) t)
    is_taken <- is_new | is.na(so_far)
    so_far[is_taken] <- arm[is_taken, t]
  }
  unname(split(periods, findInterval(periods, starts)))
}

# An absent row has the arm of the unit's other rows in the same stretch.
fill_arms <- function(given, panel, recipe) {
  stretches <- decide(recipe, "stretches", find_stretches(given))
  arm <- take_columns(given, rep(vapply(stretches, min, 0L), lengths(stretches)))
  for (stretch in if (anyNA(given)) stretches) {
    arm[, stretch] <- first_known(take_columns(given, stretch))
  }
  if (!identical(arm, given) && any(arm != given, na.rm = TRUE)) {
    reject_blocks(
      "The arm changes for {describe_cell(panel, arm != given & !is.na(given))}, but for no unit in
       the sample that models are fitted on.",
      i = "Check that the treatment is the assigned arm."
    )
  }
  has_no_arm <- all_flags(FALSE, dim(arm))
  if (!anyNA(arm)) {
    known <- all_flags(TRUE, dim(arm))
    return(list(arm = arm, known = known, has_no_arm = has_no_arm, stretches = stretches))
  }
  for (stretch in stretches[-1]) {
    is_seen <- rowSums(panel$seen[, stretch, drop = FALSE]) > 0
    has_no_arm[, stretch] <- is.na(arm[, stretch[1]]) & is_seen
  }
  is_needed <- is.na(arm) & !has_no_arm & col(arm) <= pmax(panel$last_active, 1)
  if (any(is_needed)) {
    abort(
      "arm", "The arm of {describe_cell(panel, is_needed)} is not known, because no row gives it.",
      i = "Add a row with the assigned arm, and NA for the outcome if there is none."
    )
  }
  list(
    arm = carry_forward(arm), known = !is.na(arm) | has_no_arm, has_no_arm = has_no_arm,
    stretches = stretches
  )
}

check_arm_labels <- function(levels, name, is_numeric, units) {
  if (length(levels) < 2) {
    abort(
      "arm", "The treatment `{name}` has one arm, {quoted(levels)}.",
      i = "An effect needs at least two."
    )
  }
  if (length(levels) > min(limits$arms, max(units / 2, 2))) {
    abort(
      "arm", "The treatment `{name}` has {length(levels)} distinct values for {units} units.",
      i = if (is_numeric) "A continuous treatment is not supported.",
      i = "Give the arm that each unit was randomized to. The limit is {limits$arms} arms.",
      i = "What follows `|` is the treatment. For fixed effects, as in fixest, give `strata`."
    )
  }
  check_no_lookalikes(levels, name, "arm")
  levels
}

# The position of the control among some labels: the one so named, or else NA.
named_control <- function(labels) {
  match(TRUE, tolower(labels) %in% c("control", "placebo"))
}

# The periods in which arms were drawn.
draw_periods <- function(panel) {
  vapply(panel$stretches, min, 0L)
}
