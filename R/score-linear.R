# A linear fit goes through the scorer as made-up outcomes whose errors are the fit's own. So it
# gets clusters, strata, weights, subgroups and blocks as any other estimate does.
#
# Its targets have two stages: the first draw of arms, which has all the error, and being seen in
# the period, which sets the degrees of freedom.

# Adds the same targets by the linear fit, or with `keeps_own` FALSE puts them in place of its own.
with_linear <- function(question, linear, state, keeps_own = TRUE) {
  own <- question$targets
  added <- cbind(own, is_linear = TRUE)
  question$targets <- rbind(if (keeps_own) cbind(own, is_linear = FALSE), added)
  question[c("linear", "read_own", "read")] <- list(linear, question$read, read_with_linear)
  question$uses_forecasts <- keeps_own
  has_strata <- !is.null(state$design$stratum)
  question$calibrations <- c(
    if (keeps_own) question$calibrations, lapply(added$period, linear_calibration, has_strata)
  )
  question
}

linear_gates <- function(period) {
  list(
    list(kind = "arm", period = 1L, position = gate_position(1, "arm"), can_leave = TRUE),
    list(
      kind = "retention", period = period, position = gate_position(period, "late"),
      can_leave = FALSE
    )
  )
}

# What calibrate_on_sample() would find. The made-up outcomes are centred, so their means are zero.
linear_calibration <- function(period, has_strata) {
  outlines <- outline_stages(linear_gates(period), c(TRUE, TRUE), has_strata)
  list(
    recipe = new_recipe("replay", list(outlines = outlines)), outlines = outlines, origin = 0,
    increments = numeric(3), coefficients = list(c(0, 1), c(0, 1))
  )
}

read_with_linear <- function(state, question, runtime) {
  own <- if (!all(question$targets$is_linear)) question$read_own(state, question, runtime)
  linear <- read_linear(state, question$linear)
  function(target, recipe) if (target$is_linear) linear(target) else own(target, recipe)
}

# Before the chain has `fits`, the outcomes are zero, which is enough to add up the weights.
read_linear <- function(state, linear) {
  chain <- linear$chain
  rows <- chain_rows(state, chain)
  made <- made_up_outcomes(linear, rows, state)
  draw <- findInterval(seq_len(ncol(state$panel$y)), draw_periods(state$panel))
  ratio <- function(top, bottom) ifelse(bottom > 0, top / bottom, 0)
  to_arm <- ratio(rows$weight[, 1], rows$sampling)
  to_draw <- ratio(rows$weight, rows$weight[, rep(1, ncol(rows$weight)), drop = FALSE])
  function(target) {
    follows <- function(k) rows$cell[, k] == chain$cells[target$path, k]
    k <- draw[target$period]
    y <- made[[target$path]]$y[, target$period]
    is_in <- if (is.null(target$subgroup)) TRUE else state$subgroup == target$subgroup
    list(
      y = y, gates = linear_gates(target$period), included = rows$sampling * is_in,
      weights = list(
        follows(1) * to_arm, (follows(k) & state$panel$seen[, target$period]) * to_draw[, k]
      ),
      candidates = function() list(cbind(made[[target$path]]$gamma[, target$period]), cbind(y))
    )
  }
}

# By path: `y` and `gamma`, as units x periods. The scorer gives a follower's y - gamma its share of
# the arm's weight, and any unit's gamma its share of all. Common slopes let units of other arms
# move a mean a little, so their part goes in `gamma`.
made_up_outcomes <- function(linear, rows, state) {
  chain <- linear$chain
  zeros <- 0 * state$panel$y
  made <- rep(list(list(y = zeros, gamma = zeros)), nrow(chain$cells))
  for (subgroup in seq_along(linear$fits)) {
    fit <- linear$fits[[subgroup]]
    units <- which(rows$sampling > 0 & (state$subgroup %||% 1) == subgroup)
    part <- some_rows(rows, if (length(units) < nrow(zeros)) units)
    errors <- if (length(units) > 0) chain_errors(chain, fit, part, state$design$cluster[units])
    for (path in seq_along(errors)) {
      cell <- chain$cells[path, 1]
      follows <- part$cell[, 1] == cell
      forecast <- errors[[path]]$forecast
      scaled <- errors[[path]]$sum * ifelse(
        follows, fit$sums$cell_weights[cell] / part$weight[, 1], fit$sums$weight / part$sampling
      )
      made[[path]]$y[units, ] <- forecast + scaled
      made[[path]]$gamma[units, ] <- forecast + scaled * !follows
    }
  }
  made
}

# Gives the linear targets of an answer the fit's own estimates, and takes its slopes from their
# degrees of freedom.
with_linear_estimates <- function(means, linear) {
  chain <- linear$chain
  targets <- means$targets
  for (subgroup in seq_along(linear$fits)) {
    fit <- linear$fits[[subgroup]]
    rows <- which(targets$is_linear & (targets$subgroup %||% 1) == subgroup)
    period <- targets$period[rows]
    means$estimate[rows] <- outcome_means(chain, fit)[cbind(period, targets$path[rows])]
    means$terms[rows, ] <- means$estimate[rows] %o% c(1, 0, 0)
    means$freedom[rows] <- means$freedom[rows] * fit$corrections$kept[outcome_links(chain)[period]]
  }
  means
}
