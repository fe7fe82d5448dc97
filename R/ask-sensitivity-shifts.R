# An assumption moves each missing outcome of one arm away from its forecast under MAR. The arms'
# means then move by the ANCOVA of those shifts, as if the completed data had been analysed. The
# shifts rest on the fit's effects and on the chain's slopes, whose errors are added to first order.

# What all of an outcome's shifts share.
new_leavers <- function(outcome, fit, dataset, is_anchored) {
  sums <- sum_over_units(dataset, outcome, count_exceptions)
  list(
    outcome = outcome, plan = fit$analyses[[outcome]]$plan, means = outcome_means_of(fit, outcome),
    is_anchored = is_anchored, is_binary = sums[["not_binary"]] == 0,
    is_all_due = sums[["not_due"]] == 0
  )
}

count_exceptions <- function(panel, design, given, runtime) {
  c(not_binary = !is_binary(panel), not_due = sum(!panel$is_due))
}

# For each of the `wanted` shifts: its `estimator`, and as means x means the slopes of its moves
# `on_means`, the fit's own. Copy reference and log odds need a model that forecasts the leavers.
new_shifts <- function(leavers, wanted, dataset) {
  outcome <- leavers$outcome
  effects <- matrix(leavers$means$estimate, length(unique(leavers$means$labels$arm)))
  has_odds <- vapply(wanted, function(shift) leavers$is_binary && shift$delta != 0, NA)
  model <- if (any(has_odds, unlist(pluck(wanted, "assume")) == "CR")) {
    mmrm <- linear_estimator(
      dataset, outcome, leavers$plan, read = read_plain_responses, is_complete = FALSE
    )
    fit_estimators(dataset, list(mmrm))$estimators[[1]]$own$model
  }
  shifts <- Map(function(shift, has_odds) {
    effect <- effects[shift$path, ] - effects[1, ]
    rules <- lapply(seq(0, length(effect)), reference_rule, effect, model, shift)
    is_known <- leavers$is_anchored || (shift$assume == "MAR" && !has_odds)
    c(shift, list(rules = rules, has_odds = has_odds, model = model, is_known = is_known))
  }, wanted, has_odds)
  estimated <- which(!vapply(shifts, `[[`, NA, "is_known"))
  sums <- vector("list", length(shifts))
  if (length(estimated) > 0) {
    tasks <- lapply(shifts[estimated], new_task, outcome = outcome, sum_units = sum_shift_slopes)
    sums[estimated] <- make_pass(dataset, tasks)$sums
  }
  Map(function(shift, sums) {
    shift$gradients <- if (!is.null(sums) && !is.null(model)) slope_gradients(shift, sums)
    estimator <- linear_estimator(
      dataset, outcome, leavers$plan, limits = chain_limits$exact,
      read = read_shifts, given = shift, is_complete = leavers$is_all_due
    )
    if (any(unlist(shift$gradients) != 0)) {
      estimator$added_errors <- shift_slope_errors
    }
    list(estimator = estimator, on_means = slopes_on_means(shift, sums, dim(effects)))
  }, shifts, sums)
}

# A leaver is forecast from its own past, and not from its weight or its stratum's few units.
read_plain_responses <- function(panel, design, given) {
  unclass(panel)[c("y", "seen", "evolving", "x_seen", "last_active")]
}

# For units whose `last` outcome is in some period: the `shift` in each period, and as periods x
# periods its slopes `on_effects`, the arm's `effects`. Copy reference also has the `row` of
# differences that the chain carries on, and as periods x variables its slopes `on_covariates`.
reference_rule <- function(last, effects, model, shift) {
  is_after <- seq_along(effects) > last
  rule <- list(on_effects = -diag(is_after * (shift$assume != "MAR"), length(effects)), offset = 0)
  if (shift$assume == "CIR") {
    rule$on_effects[is_after, last] <- 1
  }
  if (shift$assume == "CR" && last > 0) {
    solved <- solve_model(model)
    spread <- model$chain$spread
    outcomes <- solved$outcomes
    row <- solved$fit$means[, shift$path] - solved$fit$means[, 1]
    differences <- replace(row[solved$variables], outcomes, effects / spread[outcomes])
    carry <- carry_beyond(solved, outcomes[last])
    slopes <- t(carry[, outcomes, drop = FALSE]) * spread[outcomes] * is_after
    rule$on_effects <- rule$on_effects + t(t(slopes[, outcomes, drop = FALSE]) / spread[outcomes])
    slopes[, outcomes] <- 0
    rule[c("on_covariates", "offset")] <- list(slopes, c(slopes %*% differences))
    rule$row <- replace(0 * row, solved$variables, differences %*% carry)
  }
  c(rule, list(shift = c(rule$on_effects %*% effects) + rule$offset))
}

# The responses for the ANCOVA: each outcome's shift `y`, which is known in every period that a unit
# has reached. Also where it `is_missing`, the unit's `last` outcome, and the `slope` of the shifted
# outcome in its forecast.
read_shifts <- function(panel, design, shift) {
  is_on_path <- followed_path(ncol(panel$y), panel, design) == shift$path
  is_missing <- !panel$seen & panel$is_due & is_on_path
  last <- last_true(panel$seen)
  by_rule <- do.call(rbind, pluck(shift$rules, "shift"))[last + 1, , drop = FALSE]
  opened <- if (shift$has_odds) open_chain(shift$model, panel, design)
  moved <- if (shift$has_odds) {
    shift_log_odds(missing_forecasts(opened) + by_rule, shift$delta)
  } else {
    list(by = shift$delta, slope = 1)
  }
  list(
    y = (by_rule + moved$by) * is_missing, seen = panel$is_due, is_missing = is_missing,
    is_on_path = is_on_path, last = last, slope = moved$slope, opened = opened
  )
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
