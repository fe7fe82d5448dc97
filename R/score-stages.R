# From a target's gates to its stages. src/estimator/stages.h has the formula.
#
# A stage is a run of gates that share one Gamma. A gate with no prediction keeps the Gamma of the
# gate before it, which is the same as merging the two, unless strata set them apart.

# Returns `y` less its `origin`, `included`, and the `stages`. Each has its outline, its `weight`
# and its `candidates`, which are columns as `y` is. A block may have gates that the sample lacked,
# which join the stage before.
find_stages <- function(input, question, has_strata, recipe) {
  # Models can only add noise to an outcome that does not vary. Less its value, it is exactly zero.
  constant <- decide(recipe, "constant", if (!question$is_plug_in) constant_outcome(input))
  candidates <- if (is.null(constant)) input$candidates() else vector("list", length(input$gates))
  outlines <- decide(recipe, "outlines", {
    outline_stages(input$gates, lengths(candidates) > 0, has_strata)
  })
  positions <- vapply(input$gates, `[[`, 0L, "position")
  stage_of <- 1L + findInterval(positions, vapply(outlines[-1], `[[`, 0L, "position"))
  stages <- lapply(seq_along(outlines), function(j) {
    weights <- input$weights[stage_of == j]
    if (length(weights) != 1) {
      weights <- list(Reduce(`*`, lapply(weights, values_of), rep(1, length(input$included))))
    }
    c(outlines[[j]], list(
      weight = weights[[1]],
      candidates = candidates[match(outlines[[j]]$predicted_at, positions)][[1]]
    ))
  })
  y <- if (is.null(constant)) input$y else values_of(input$y) - constant
  list(y = y, origin = constant %||% 0, included = input$included, stages = stages)
}

# The outcome's value, if it is the same for all units that show it on the path. The first few
# units nearly always settle that.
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

# By stage: the `position`, `kind` and `period` of its first gate; whether it `has_cells`; and the
# position that its Gamma is `predicted_at`, or NA.
outline_stages <- function(gates, is_predicted, has_strata) {
  if (length(gates) == 0) {
    return(list(list(position = 0L, has_cells = FALSE, predicted_at = NA_integer_)))
  }
  has_cells <- has_strata & vapply(gates, `[[`, NA, "can_leave")
  starts <- which(is_predicted | has_cells | c(TRUE, has_cells[-length(gates)]))
  latest <- cummax(seq_along(gates) * is_predicted)
  lapply(starts, function(j) {
    c(gates[[j]][c("position", "kind", "period")], list(
      has_cells = has_cells[j],
      predicted_at = if (latest[j] > 0) gates[[latest[j]]]$position else NA_integer_
    ))
  })
}

# Units x (3 * (stages + 1)); see sums_part().
sum_stages <- function(staged) {
  .Call(C_sum_stages, staged$y, staged$included, staged$stages)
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

# Gives each stage its `gamma`, fitted on these same units. Calibration also adds its
# `coefficients`, and the `pull` and `leverage` that the small-sample correction needs. `siblings`
# are results of find_stages() that differ only in their path.
fit_stages <- function(siblings, design, calibrate) {
  siblings <- lapply(siblings, with_values)
  sums <- if (calibrate || !is.null(design$stratum)) lapply(siblings, sum_stages)
  pooled <- with_cells(lapply(siblings, `[[`, "stages"), sums, design)
  Map(function(staged, stages, k) {
    fitted <- if (calibrate) {
      .Call(C_calibrate, staged$y, rows_to_score(sums[[k]], design), stages)
    } else {
      lapply(stages, first_candidate)
    }
    staged$stages <- Map(c, stages, fitted)
    staged
  }, siblings, pooled, seq_along(siblings))
}

# `y` as a vector, and each stage's candidates as a matrix or NULL.
with_values <- function(staged) {
  staged$y <- values_of(staged$y)
  staged$stages <- lapply(staged$stages, function(stage) {
    x <- if (length(stage$candidates) > 0) bind_columns(stage$candidates, length(staged$y))
    replace(stage, "candidates", list(x))
  })
  staged
}

first_candidate <- function(stage) {
  x <- stage$candidates
  if (!is.null(x)) list(gamma = x[, 1], coefficients = c(0, 1, numeric(ncol(x) - 1)))
}
