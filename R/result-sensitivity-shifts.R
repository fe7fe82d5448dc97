# An assumption moves each missing outcome of one arm away from its forecast under MAR. The arms'
# means then move by the ANCOVA of those shifts, as if the completed data had been analysed. The
# shifts rest on the fit's effects and on the chain's slopes, whose errors are added to first order.

# What all scenarios share.
new_leavers <- function(fit, needs_chain, is_anchored) {
  state <- fit$state
  panel <- state$panel
  seen <- panel$seen
  leavers <- list(
    state = state, means = means_of(fit), targets = fit$targets, is_anchored = is_anchored,
    path = followed_path(ncol(seen), panel, state$design), is_missing = !seen & panel$is_due,
    last = last_true(seen), is_binary = is_binary(panel)
  )
  if (needs_chain) {
    leavers$opened <- open_chain(linear_on_state(FALSE, state, FALSE, chain_limits$near), state)
  }
  leavers
}

is_binary <- function(panel) {
  all(panel$y[panel$seen] %in% 0:1)
}

# The move in every mean when one `path` follows an assumption and has a delta: its `estimate`, and
# its errors as a `root` and `influence`.
shift_means <- function(leavers, assume, path, delta) {
  is_missing <- leavers$is_missing & leavers$path == path
  rules <- lapply(seq(0, ncol(is_missing)), reference_rule, leavers, assume, path)
  shift <- do.call(rbind, lapply(rules, `[[`, "shift"))[leavers$last + 1, , drop = FALSE]
  moved <- if (leavers$is_binary && delta != 0) {
    shift_log_odds(missing_forecasts(leavers$opened) + shift, delta)
  } else {
    list(by = delta, slope = 1)
  }
  found <- shift_ancova(leavers$state, (shift + moved$by) * is_missing)
  if (leavers$is_anchored || (assume == "MAR" && !leavers$is_binary)) {
    return(found)
  }
  shares <- arm_shares(leavers, path) * is_missing
  for (period in which(colSums(is_missing) > 0)) {
    seeds <- cbind(rules = (shares * moved$slope)[, period], own = 0)
    seeds[, "own"] <- seeds[, "rules"] - shares[, period]
    errors <- estimated_shift_errors(leavers, rules, seeds, path, period)
    column <- which(leavers$targets$path == path & leavers$targets$period == period)
    for (part in c("root", "influence")) {
      found[[part]][, column] <- found[[part]][, column] + errors[[part]]
    }
  }
  found
}

# For units whose `last` outcome is in some period: the `shift` in each period, and as periods x
# periods its slopes `on_effects`, the arm's effects. Copy reference also has the `row` of
# differences that the chain carries on, and as periods x variables its slopes `on_covariates`.
reference_rule <- function(last, leavers, assume, path) {
  means <- leavers$means
  effects <- means$estimate[means$targets$path == path] - means$estimate[means$targets$path == 1]
  is_after <- seq_along(effects) > last
  rule <- list(on_effects = -diag(is_after * (assume != "MAR"), length(effects)), offset = 0)
  if (assume == "CIR") {
    rule$on_effects[is_after, last] <- 1
  }
  if (assume == "CR" && last > 0) {
    opened <- leavers$opened
    spread <- opened$chain$spread
    outcomes <- opened$outcomes
    row <- opened$fit$means[, path] - opened$fit$means[, 1]
    differences <- replace(row[opened$variables], outcomes, effects / spread[outcomes])
    carry <- carry_beyond(opened, outcomes[last])
    slopes <- t(carry[, outcomes, drop = FALSE]) * spread[outcomes] * is_after
    rule$on_effects <- rule$on_effects + t(t(slopes[, outcomes, drop = FALSE]) / spread[outcomes])
    slopes[, outcomes] <- 0
    rule[c("on_covariates", "offset")] <- list(slopes, c(slopes %*% differences))
    rule$row <- replace(0 * row, opened$variables, differences %*% carry)
  }
  c(rule, list(shift = c(rule$on_effects %*% effects) + rule$offset))
}

# A linear forecast of a chance may lie beyond these. The shift is continued there in a straight
# line, so that a delta of 0 moves nothing and one of -Inf makes every chance 0.
chance_range <- c(0.02, 0.98)

# How far chances move, `by`, and the `slope` of the new ones in the old.
shift_log_odds <- function(chance, delta) {
  held <- pmin(pmax(chance, chance_range[1]), chance_range[2])
  moved <- stats::plogis(stats::qlogis(held) + delta)
  slope <- moved * (1 - moved) / (held * (1 - held))
  slope <- ifelse(held == chance, slope, pmin(slope, 1))
  list(by = moved + slope * (chance - held) - chance, slope = slope)
}

# The linear method's means of the shifts, which are known in every period that a unit has reached.
shift_ancova <- function(state, shifts) {
  panel <- state$panel
  first <- vapply(panel$evolving, function(x) x[, 1], shifts[, 1])
  panel$carried <- cbind(panel$carried, first)
  panel$origin <- c(panel$origin, rep("formula", length(panel$evolving)))
  panel[c("y", "seen", "evolving")] <- list(shifts, panel$is_due, list())
  panel$x_seen[] <- TRUE
  state$panel <- panel
  state$plan$linear_role <- "alone"
  dataset <- list(in_blocks = FALSE, state = state)
  found <- answer(dataset, with_linear_fits(dataset, new_question(state))$means)
  found[c("estimate", "root", "influence")]
}

# Units x periods: each unit's weight in its arm's mean.
arm_shares <- function(leavers, path) {
  design <- leavers$state$design
  weight <- (design$weights %||% 1) * draw_weights(cbind(leavers$path), 1, design)[, 1]
  weight <- weight * (leavers$path == path) * leavers$state$panel$is_due
  t(t(weight) / colSums(weight))
}

# The errors of one mean of the shifts that come from estimating them. `seeds` is by unit: that
# mean's slope in the unit's shift by the "rules", and in its "own" forecast.
estimated_shift_errors <- function(leavers, rules, seeds, path, period) {
  by_last <- vapply(seq_along(rules) - 1, function(last) sum(seeds[leavers$last == last, 1]), 0)
  slopes <- c(vapply(rules, function(rule) rule$on_effects[period, ], rules[[1]]$shift) %*% by_last)
  rows <- c(which(leavers$targets$path == path), which(leavers$targets$path == 1))
  on_effects <- list(combination(rows, c(slopes, -slopes)))
  errors <- lapply(leavers$means[c("root", "influence")], combine_columns, on_effects)
  opened <- leavers$opened
  if (is.null(opened)) {
    return(errors)
  }
  variable <- opened$outcomes[period]
  gradient <- forecast_gradient(opened, opened$values, opened$rows$reach, seeds[, "own"], variable)
  for (last in seq_len(period - 1)) {
    rule <- rules[[last + 1]]
    if (!is.null(rule$row)) {
      carried <- forecast_gradient(opened, rbind(rule$row), opened$outcomes[last], 1, variable)
      differences <- opened$fit$means[, path] - opened$fit$means[, 1]
      of_covariates <- differences %o% c(opened$carry %*% rule$on_covariates[period, ])
      gradient <- gradient + by_last[last + 1] * (carried + of_covariates)
    }
  }
  of_units <- slope_errors(opened, gradient)
  list(
    root = errors$root + group_root(cbind(of_units), leavers$state$design$independent),
    influence = errors$influence + of_units * length(of_units)
  )
}
