# An assumption moves each missing outcome of one arm away from its forecast under MAR. The arms'
# means then move by the ANCOVA of those shifts, as if the completed data had been analysed. The
# shifts rest on the fit's effects and on the chain's slopes, whose errors are added to first order.

# What all of an outcome's shifts share. `assumed` has the assumptions by their labels, and
# `sets_aside` says of each whether it keeps any outcomes from the model that imputes.
new_leavers <- function(outcome, fit, dataset, assumed, is_anchored) {
  sums <- sum_over_units(dataset, outcome, count_exceptions, assumed)
  for (table in Filter(is.data.frame, assumed)) {
    check_units_found(sums$found > 0, table, fit$keys$id, "assume")
  }
  list(
    outcome = outcome, plan = fit$analyses[[outcome]]$plan, means = outcome_means_of(fit, outcome),
    is_anchored = is_anchored, is_binary = sums$not_binary == 0, is_all_due = sums$not_due == 0,
    assumed = assumed, sets_aside = sums$set_aside > 0
  )
}

count_exceptions <- function(panel, design, assumed, runtime) {
  seen <- function(assume) sum(read_imputing(panel, design, assume)$seen)
  list(
    not_binary = !is_binary(panel), not_due = sum(!panel$is_due),
    set_aside = sum(living_panel(panel)$seen) - vapply(assumed, seen, 0),
    found = if (is.data.frame(assumed[[1]])) !is.na(find_units(assumed[[1]], panel$ids, "assume"))
  )
}

# For each of the `wanted` shifts: its `estimator`, and as means x means the slopes of its moves
# `on_means`, the fit's own. A `path` of 0 asks for the means under MAR, with outcomes set aside.
new_shifts <- function(leavers, wanted, dataset) {
  outcome <- leavers$outcome
  effects <- matrix(leavers$means$estimate, length(unique(leavers$means$labels$arm)))
  known <- new.env()
  shifts <- lapply(wanted, function(shift) {
    sets_aside <- shift$label != "MAR" && leavers$sets_aside[[shift$label]]
    shift$assume <- leavers$assumed[[shift$label]] %||% "MAR"
    shift$has_odds <- leavers$is_binary && shift$delta != 0
    if (shift$label != "MAR" || shift$has_odds) {
      shift$model <- once(known, if (sets_aside) shift$label else "MAR", {
        imputing_model(dataset, outcome, leavers$plan, shift$assume)
      })
    }
    # The fit's effects may be more robust than the model's, but are not those among the treated.
    shift$takes_effects <- !sets_aside && !has_living(dataset, outcome)
    if (!is.null(shift$model) && shift$path > 0) {
      shift$differences <- arm_differences(shift, effects[shift$path, ] - effects[1, ])
    }
    shift
  })
  estimated <- which(lengths(pluck(shifts, "differences")) > 0 & !leavers$is_anchored)
  sums <- vector("list", length(shifts))
  if (length(estimated) > 0) {
    tasks <- lapply(shifts[estimated], new_task, outcome = outcome, sum_units = sum_shift_slopes)
    sums[estimated] <- make_pass(dataset, tasks)$sums
  }
  Map(function(shift, sums) {
    list(
      estimator = shift_estimator(shift, sums, leavers, dataset),
      on_means = slopes_on_means(shift, sums, dim(effects))
    )
  }, shifts, sums)
}

shift_estimator <- function(shift, sums, leavers, dataset) {
  outcome <- leavers$outcome
  if (shift$path == 0) {
    return(completed_estimator(dataset, outcome, leavers$plan, "means", shift$assume, shift$model))
  }
  targets <- target_table(dataset, outcome)
  shift$gradients <- if (!is.null(sums)) slope_gradients(shift, sums, targets)
  estimator <- linear_estimator(
    dataset, outcome, leavers$plan, limits = chain_limits$exact,
    read = read_shifts, given = shift, is_complete = leavers$is_all_due
  )
  if (any(unlist(shift$gradients) != 0)) {
    estimator$added_errors <- imputation_errors
  }
  estimator
}

# By variable of the model: the shifted arm's mean less the reference's.
arm_differences <- function(shift, effects) {
  solved <- solve_model(shift$model)
  means <- solved$fit$means[solved$variables, , drop = FALSE] * solved$chain$spread
  differences <- means[, shift$path] - means[, 1]
  if (shift$takes_effects) replace(differences, solved$outcomes, effects) else differences
}

# The responses for the ANCOVA: each outcome's shift `y`, which is known in every period that a unit
# has reached. Also where it `is_missing`, and the `slope` of the shifted outcome in its forecast.
read_shifts <- function(panel, design, shift) {
  is_on_path <- followed_path(ncol(panel$y), panel, design) == shift$path
  found <- list(seen = panel$is_due, is_missing = !panel$seen & panel$is_due & is_on_path)
  by_rule <- 0 * panel$y
  if (!is.null(shift$model)) {
    found$opened <- open_subgroups(shift$model, panel, design)[[1]]
    assume <- unit_assumptions(panel, design, shift$assume)
    found$leavers <- find_leavers(panel, found$is_missing, assume, found$opened$rows)
    shifts <- reference_shifts(found$opened, found$leavers, shift$differences)
    by_rule[found$leavers$units, ] <- shifts$by[found$leavers$pattern, ]
    found$expected <- shifts$expected
  }
  moved <- if (shift$has_odds) {
    shift_log_odds(missing_forecasts(found$opened) + by_rule, shift$delta)
  } else {
    list(by = shift$delta, slope = 1)
  }
  c(found, list(y = (by_rule + moved$by) * found$is_missing, slope = moved$slope))
}

# The `units` that an assumption moves, and the `pattern` of each. By pattern: what to `assume`,
# `from` which period, and the chain's `rows`. That period is a policy event's, or else the one
# after the last outcome.
find_leavers <- function(panel, is_missing, assume, rows) {
  periods <- ncol(panel$y)
  after <- last_true(living_panel(panel)$seen) + 1
  from <- ifelse(cbind(is_missing, FALSE)[cbind(seq_along(after), after)], after, Inf)
  has_event <- which(panel$events$policy <= periods)
  from[has_event] <- panel$events$policy[has_event]
  # The first unit is always listed, so that there is a pattern.
  units <- union(1, which(assume != "MAR" & from <= periods & rowSums(is_missing) > 0))
  assume[from > periods] <- "MAR"
  gaps <- asplit(rows$is_gap[units, , drop = FALSE], 2)
  pattern <- group_index(c(list(assume[units], from[units], rows$reach[units]), gaps))
  first <- units[first_members(pattern)]
  list(
    units = units, pattern = pattern, assume = assume[first], from = from[first],
    rows = some_rows(rows[c("values", "reach", "is_gap")], first)
  )
}

# An assumption moves the means of a leaver's variables by parts of the arms' `differences`. What
# was seen then seems to depart from those means, and the chain carries that on as the `expected`
# moves. A missing outcome shifts `by` the rest. Both have a row for each pattern.
reference_shifts <- function(opened, leavers, differences) {
  variables <- opened$chain$variables
  is_after <- outer(leavers$from, variables$period - (variables$covariate != 0), `<=`)
  last <- c(0, differences[opened$outcomes], 0)[pmin(leavers$from, length(opened$outcomes) + 2)]
  kept <- (leavers$assume == "CIR") * last %o% (variables$covariate == 0)
  is_moved <- leavers$assume == "CR" | (is_after & leavers$assume != "MAR")
  moves <- is_moved * (kept - down_columns(differences, kept))
  rows <- leavers$rows
  rows$values[] <- 0
  rows$values[, opened$variables] <- t(t(moves) / opened$chain$spread)
  expected <- forecast_values(opened, rows)$values
  left <- t(t(rows$values - expected)[opened$variables, , drop = FALSE] * opened$chain$spread)
  list(by = left[, opened$outcomes, drop = FALSE], expected = expected)
}

# How far chances move, `by`, and the `slope` of the new ones in the old. Beyond `chance_range` the
# shift goes on in a straight line, so that a delta of 0 moves nothing and one of -Inf makes all 0.
shift_log_odds <- function(chance, delta) {
  held <- pmin(pmax(chance, chance_range[1]), chance_range[2])
  moved <- stats::plogis(stats::qlogis(held) + delta)
  slope <- moved * (1 - moved) / (held * (1 - held))
  slope <- ifelse(held == chance, slope, pmin(slope, 1))
  list(by = moved + slope * (chance - held) - chance, slope = slope)
}
