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
  ratio <- function(top, bottom) replace(top / bottom, bottom == 0, 0)
  # By path and draw: the followers' weights, which all periods share.
  weights <- lapply(seq_len(nrow(chain$cells)), function(path) {
    follows <- rows$cell == down_columns(chain$cells[path, ], rows$cell)
    list(
      arm = follows[, 1] * ratio(rows$weight[, 1], rows$sampling),
      draws = follows * ratio(rows$weight, rows$weight[, rep(1, ncol(follows)), drop = FALSE])
    )
  })
  function(target) {
    own <- weights[[target$path]]
    period <- target$period
    y <- made[[target$path]]$y[, period]
    is_in <- if (!is.null(target$subgroup)) state$subgroup == target$subgroup
    list(
      y = y, gates = linear_gates(period),
      included = if (is.null(is_in)) rows$sampling else rows$sampling * is_in,
      weights = list(own$arm, own$draws[, draw[period]] * state$panel$seen[, period]),
      candidates = function() list(made[[target$path]]$gamma[, period, drop = FALSE], cbind(y))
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
    is_everyone <- length(units) == nrow(zeros)
    part <- some_rows(rows, if (!is_everyone) units)
    errors <- if (length(units) > 0) chain_errors(chain, fit, part, state$design$cluster[units])
    for (path in seq_along(errors)) {
      cell <- chain$cells[path, 1]
      follows <- part$cell[, 1] == cell
      forecast <- errors[[path]]$forecast
      factor <- fit$sums$weight / part$sampling
      factor[follows] <- fit$sums$cell_weights[cell] / part$weight[follows, 1]
      scaled <- errors[[path]]$sum * factor
      found <- list(y = forecast + scaled, gamma = forecast + scaled * !follows)
      made[[path]] <- if (is_everyone) found else Map(with_rows, made[[path]], list(units), found)
    }
  }
  made
}

with_rows <- function(x, rows, values) {
  x[rows, ] <- values
  x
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
