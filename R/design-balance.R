# Checks that arms look randomized. How often one may be wrong depends on whether it flags the data
# or refuses them, and is least for one that is made for each covariate.
false_alarm_rate <- 0.001
false_refusal_rate <- 1e-5
false_covariate_rate <- 1e-8

# The association of a column x with an arm is the sum of (x - its mean) * (a - its mean), where a
# is the arm's indicator over its known chance and the means are those of the unit's cell. Its
# variance is the sum of squares over independent groups. Both add across blocks.
#
# `group` is NA for a unit that is independent of all others. Taking `origin` from `x` makes a
# constant column exactly zero. A row may stand for a `count` of units that are alike.
association_inputs <- function(x, arm, cell, group, prob = 1, codes = unique(arm),
                               origin = x[1, ], weight = 1, count = 1) {
  list(
    x = x - down_columns(origin, x), arms = outer(arm, codes, `==`) / prob, cell = cell,
    group = group, weight = weight, count = count
  )
}

sum_cells <- function(inputs) {
  values <- cbind(1, inputs$weight * cbind(1, inputs$x, inputs$arms))
  sum_by(as_frame(inputs["cell"]), inputs$count * values)
}

# By arm. `cells` is the table of sum_cells() over all the data. Centring in cells of fewer than
# `min_cell` units makes those dependent, so each such cell is one group.
sum_associations <- function(inputs, cells, min_cell) {
  totals <- cells$values[match(inputs$cell, cells$keys$cell), , drop = FALSE]
  means <- totals[, -(1:2), drop = FALSE] / pmax(totals[, 2], 1e-300)
  centred <- cbind(inputs$x, inputs$arms) - means
  x <- centred[, seq_len(ncol(inputs$x)), drop = FALSE]
  group <- ifelse(totals[, 1] < min_cell, -inputs$cell, inputs$group)
  is_alone <- is.na(group)
  lapply(ncol(x) + seq_len(ncol(inputs$arms)), function(arm) {
    products <- x * (inputs$count * inputs$weight * centred[, arm])
    list(
      # The trace from groups keeps exact balance from being one rounding error over another.
      total = colSums(products),
      squares = colSums(products^2 * ((is_alone + 1e-12) / inputs$count)),
      groups = if (!all(is_alone)) {
        sum_by(list2DF(list(group = group[!is_alone])), products[!is_alone, , drop = FALSE])
      }
    )
  })
}

# For each column, the largest z statistic of its association with an arm.
association_scores <- function(sums) {
  scores <- lapply(sums, function(arm) {
    grouped <- if (is.null(arm$groups)) 0 else colSums(keyed_table(arm$groups)$values^2)
    abs(arm$total) / sqrt(arm$squares + grouped)
  })
  structure(do.call(pmax, c(scores, 0, na.rm = TRUE)), tests = sum(lengths(scores)))
}

# The same, for units that are all in memory.
arm_association <- function(inputs, min_cell = 0) {
  association_scores(sum_associations(inputs, keyed_table(sum_cells(inputs)), min_cell))
}

chance_limit <- function(scores, rate = false_alarm_rate) {
  stats::qnorm(rate / 2 / max(attr(scores, "tests"), 1), lower.tail = FALSE)
}

# The column that the arm depends on most, if that is beyond chance.
strongest_predictor <- function(scores, rate = false_alarm_rate) {
  if (any(scores > chance_limit(scores, rate))) names(which.max(scores))
}

min_balance_cell <- 20

# Compares the first period's arms within strata. `x` has a row for each of the `units`.
first_arm_inputs <- function(x, panel, design, weight = design$weights, units = TRUE, ...) {
  association_inputs(
    x, panel$arm[units, 1], design$stratum[units] %||% rep(1L, nrow(x)),
    cluster_or_alone(design)[units], design$prob[units, 1] %||% 1, ...,
    weight = weight[units] %||% 1
  )
}

first_arm_association <- function(x, panel, design, ...) {
  arm_association(first_arm_inputs(x, panel, design, ...), min_balance_cell)
}

cluster_or_alone <- function(design) {
  if (design$has_clusters) design$cluster else rep(NA_integer_, length(design$cluster))
}

known_in_period <- function(panel, period, carried = panel$carried) {
  do.call(cbind, c(list(carried), lapply(panel$evolving, function(x) x[, period])))
}

# A trial sees nearly all its units in the first period, and most of them again.
check_not_cross_sections <- function(panel, method) {
  is_meant <- panel$missing == "zero" || (method == "empirical" && panel$missing == "mcar")
  is_survey <- !is_meant && panel$absent > 0 && mean(panel$seen[, 1]) < 0.9 &&
    any(panel$seen[, -1]) && mean(rowSums(panel$seen) <= 1) > 0.95
  if (is_survey) {
    abort(
      "cross_sections", "Each `{panel$keys$time}` has new units, as in a repeated survey.",
      i = "To compare the arms among each period's own units, fit each period alone, or give
           `method = \"empirical\"` and `missing = \"mcar\"`. The package estimatr can pool them.",
      i = "If units do return, check `id`. If no row means zero, give `missing = \"zero\"`."
    )
  }
}

# Those who enter early differ from those who enter late, so both must have the same chances.
check_entry_balance <- function(panel, design) {
  entry <- if (!is.null(panel$assignment$entry)) group_index(panel$assignment["entry"])
  if (max(entry, 1) > 1) {
    cuts <- unique(stats::quantile(entry, c(0.03, 1:9 / 10, 0.97), type = 1, names = FALSE))
    x <- cbind(entry, outer(entry, cuts, `<=`))
    check_entry_scores(first_arm_association(x, panel, design), panel)
  }
}

# A block's part in a trend that may be too weak to show in the sample. Clusters may span blocks,
# and nearly all are in the sample.
sum_entry_trend <- function(panel, design) {
  entry <- unclass(panel$assignment$entry)
  if (is.numeric(entry) && !design$has_clusters && max(entry) > min(entry)) {
    inputs <- first_arm_inputs(cbind(entry + 0), panel, design, codes = seq_along(panel$arms))
    sum_associations(inputs, keyed_table(sum_cells(inputs)), min_balance_cell)
  }
}

check_entry_scores <- function(scores, panel) {
  if (any(scores > chance_limit(scores, false_refusal_rate))) {
    abort(
      "entry", "The arms' shares change with the time of entry, so unlike units would be compared.",
      i = "If the test was ramped up, give `strata`: a column with each unit's phase, or else
           {if (panel$is_staggered) 'its start' else quoted(entry_column)}.",
      i = "A unit's start must be the time at which it was randomized, whatever its arm."
    )
  }
}

check_later_draws <- function(panel, design) {
  draws <- draw_periods(panel)[-1]
  for (period in if (is.null(design$prob)) draws) {
    units <- which(panel$arm_known[, period])
    x <- cbind(panel$y[, period - 1], known_in_period(panel, period))
    colnames(x)[1] <- panel$outcome$name
    earlier <- asplit(cbind(panel$arm[, seq_len(period - 1)], design$stratum), 2)
    scores <- arm_association(association_inputs(
      x[units, , drop = FALSE], panel$arm[units, period], group_index(lapply(earlier, `[`, units)),
      cluster_or_alone(design)[units], weight = design$weights[units] %||% 1
    ))
    culprit <- strongest_predictor(scores, false_refusal_rate / length(draws))
    if (!is.null(culprit)) {
      abort(
        "responsive", "The arm at {describe_period(panel, period)} depends on `{culprit}`, so the
                       paths are not randomized.",
        i = "Use the arm that was assigned, not the treatment received.",
        i = "If all arms were drawn with known chances that depend on the past, give `prob`.",
        i = options_remedy
      )
    }
  }
}

options_remedy <- "If the options depended on the response, name each later arm by the rule that the
  unit was drawn for, such as \"keep or add\". Or fit each group's later stage alone."
