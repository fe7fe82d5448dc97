# A later draw of arms may be for some units only, such as those that did not respond. The others
# are not dropouts. Nothing was chosen for them, so they follow every path that they had begun.
#
# A unit is not drawn if its rows there have an outcome and no arm, or a `prob` of 1.

# Units x periods: TRUE from such a draw to the next; or NULL if no unit could then follow two
# paths.
find_undrawn <- function(panel, recipe) {
  prob <- panel$assignment$prob
  is_undrawn <- array(FALSE, dim(panel$arm))
  for (periods in panel$stretches[-1]) {
    t <- periods[1]
    is_fixed <- panel$has_no_arm[, t] | (prob[, t] %||% 0) %in% 1
    history <- group_index(asplit(panel$arm[, seq_len(t - 1), drop = FALSE], 2))
    is_drawn <- panel$arm_known[, t] & !is_fixed
    is_undrawn[, periods] <- is_fixed & panel$arm_known[, t] & history %in% history[is_drawn]
  }
  if (!any(is_undrawn)) {
    return(NULL)
  }
  if (recipe$mode != "off") {
    reject_blocks("Some units were left out of a later draw of arms, which blocks cannot handle.")
  }
  inform(
    "undrawn", "{sum(rowSums(is_undrawn) > 0)} unit{?s} {?was/were} not drawn again, such as
                {describe_cell(panel, is_undrawn)}.",
    i = "Each counts for every path that it began, so a path's later arm means \"if drawn again\"."
  )
  is_undrawn
}

# Units x periods: each unit's chance of its arm, as the share among those drawn with it.
shares_among_drawn <- function(panel) {
  strata <- panel$assignment$strata
  prob <- array(1, dim(panel$arm))
  for (t in draw_periods(panel)) {
    units <- which(panel$arm_known[, t] & !panel$is_undrawn[, t])
    cell <- function(through) {
      arms <- asplit(cbind(0L, panel$arm[, seq_len(through), drop = FALSE]), 2)
      group_index(lapply(c(arms, strata), `[`, units))
    }
    size <- function(cell) tabulate(cell)[cell]
    prob[units, t] <- size(cell(t)) / size(cell(t - 1))
  }
  prob
}

# Units that were never eligible for a draw look like dropouts if they have no rows after it.
warn_if_lost_at_draw <- function(panel) {
  draws <- draw_periods(panel)[-1]
  if (length(draws) == 0) {
    return(invisible())
  }
  periods <- seq_len(ncol(panel$y))
  lost <- vapply(periods, function(t) {
    came <- panel$last_active >= t - 1 & panel$is_due[, t]
    mean(panel$last_active[came] < t)
  }, 0)
  unknown <- colSums(!panel$arm_known & panel$is_due)
  for (t in draws[which(lost[draws] > max(0.3, 2 * lost[-draws]) & unknown[draws] > 0)]) {
    warn(
      "lost_at_draw", "{unknown[t]} units have no arm from {describe_period(panel, t)}, where arms
                       are drawn again. They are taken as dropouts who could have been drawn.",
      i = "If they were not eligible, give their outcomes in rows whose arm is NA.",
      i = "If they were not followed, fit the later stage alone on those drawn again, with `start`."
    )
  }
}
