# The scorer finds the errors of a mean under the design: its clusters, strata and weights. All
# estimators describe their targets to it in one way, and src/estimator/stages.h has the formula.
# A staged target has these, as columns by unit; see R/utils-columns.R.
#
#   included   the unit's weight in the mean, or 0
#   stages     the points at which units leave the target. Each has its `weight`, and any `gamma`:
#              the part of `y` that is known for all who reach it
#   y          known for those who pass them all; less any `origin`
#
# `kind` is "arm" or "retention", and `position` is the same for the same point on all paths. With
# `has_cells`, those who stay stand for all who came to their stratum. A stage may also say
# that it `is_balanced`; see R/score-cells.R.
stage_outline <- function(kind, period, position, has_cells) {
  list(kind = kind, period = period, position = position, has_cells = has_cells)
}

# `input` has `y`, `included`, and the `weights` at some `positions`. Each weight joins the last of
# the `stages` to start by then, as a block may have points of leaving that the sample lacked.
staged_target <- function(input, positions, stages, origin) {
  stage_of <- 1L + findInterval(positions, vapply(stages[-1], `[[`, 0L, "position"))
  for (j in seq_along(stages)) {
    stages[[j]]$weight <- joint_weight(input$weights[stage_of == j], length(input$included))
  }
  y <- if (is.null(origin)) input$y else values_of(input$y) - origin
  list(y = y, origin = origin, included = input$included, stages = stages)
}

# The product of some weights, as a column.
joint_weight <- function(weights, units) {
  if (length(weights) == 1) weights[[1]] else Reduce(`*`, lapply(weights, values_of), rep(1, units))
}

# Units x (3 * (stages + 1)); see sums_part().
sum_stages <- function(staged) {
  .Call(C_sum_stages, values_of(staged$y), values_of(staged$included), staged$stages)
}

sums_parts <- c("weight", "increment", "units")

sums_columns <- function(sums, part) {
  which(rep(sums_parts, each = ncol(sums) / length(sums_parts)) == part)
}

# Rows x (stages + 1). The first column is for all who are included, and the others for those who
# pass each stage.
sums_part <- function(sums, part) {
  sums[, sums_columns(sums, part), drop = FALSE]
}

# The outcome's value, if it is the same for all units that show it on the path. Less that, it has
# exactly no error. `input` has `y`, `included` and `weights`. The first few units nearly always
# settle it.
constant_outcome <- function(input, units = seq_len(min(length(input$included), 32))) {
  some <- function(column) if (is.list(column)) column$x[units, column$j] else column[units]
  is_shown <- input$included[units] > 0
  for (weight in input$weights) {
    is_shown <- is_shown & some(weight) > 0
  }
  shown <- unname(some(input$y)[is_shown])
  if (any(shown != shown[1])) {
    return(NULL)
  }
  if (length(units) < length(input$included)) {
    constant_outcome(input, seq_along(input$included))
  } else if (length(shown) > 0) {
    shown[1]
  }
}

# By target: the range of the outcomes that its subgroup shows on its path. A subgroup's outcome may
# be constant though that of the sample is not.
sum_outcome_ranges <- function(panel, design, targets) {
  counted <- counted_outcomes(panel, design)
  lapply(target_list(targets), function(target) {
    is_shown <- design$reach[, target$path] >= target$period & counted[, target$period]
    y <- panel$y[is_shown & design$subgroup == target$subgroup, target$period]
    stacked(if (length(y) > 0) range(y))
  })
}

constant_of_ranges <- function(ranges) {
  values <- unique(unlist(ranges))
  if (length(values) == 1) values
}

# A staged target for some `units` alone, or with NULL for all.
on_units <- function(staged, units) {
  if (is.null(units) || isTRUE(staged$is_part)) {
    return(staged)
  }
  some <- function(column) {
    if (!is.list(column)) {
      return(column[units])
    }
    column_of(column$x[units, column$j, drop = FALSE], 1L, column$limits)
  }
  staged[c("y", "included", "is_part")] <- list(some(staged$y), some(staged$included), TRUE)
  for (j in seq_along(staged$stages)) {
    stage <- staged$stages[[j]]
    stage$weight <- some(stage$weight)
    stage$gamma <- some(stage$gamma)
    stage$candidates <- if (!is.null(stage$candidates)) lapply(stage$candidates, some)
    staged$stages[[j]] <- stage
  }
  staged
}
