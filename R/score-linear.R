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
  rows <- if (is.null(linear$fits)) chain_units(state, chain) else chain_rows(state, chain)
  made <- made_up_outcomes(linear, rows, state)
  seen <- state$panel$seen
  draw <- findInterval(seq_len(ncol(seen)), draw_periods(state$panel))
  is_all_seen <- all(seen)
  ratio <- function(top, bottom) replace(top / bottom, rep_len(bottom == 0, length(top)), 0)
  to_draws <- ratio(rows$weight, rows$weight[, 1])
  to_arm <- ratio(rows$weight[, 1], rows$sampling)
  # By path: the followers' weights for the first draw, and from there to each period's outcome.
  weights <- lapply(seq_len(nrow(chain$cells)), function(path) {
    follows <- rows$cell == down_columns(chain$cells[path, ], rows$cell)
    later <- follows * to_draws
    list(arm = follows[, 1] * to_arm, later = if (is_all_seen) later else later[, draw] * seen)
  })
  function(target) {
    own <- weights[[target$path]]
    period <- target$period
    y <- column_of(made[[target$path]]$y, period)
    is_in <- if (!is.null(target$subgroup)) state$subgroup == target$subgroup
    list(
      y = y, gates = linear_gates(period),
      included = if (is.null(is_in)) rows$sampling else rows$sampling * is_in,
      weights = list(own$arm, column_of(own$later, if (is_all_seen) draw[period] else period)),
      candidates = function() list(list(column_of(made[[target$path]]$gamma, period)), list(y))
    )
  }
}

# chain_errors() for each subgroup's units, and zero for those in none.
made_up_outcomes <- function(linear, rows, state) {
  chain <- linear$chain
  cluster <- state$design$cluster
  members <- lapply(seq_along(linear$fits), function(subgroup) {
    which(rows$sampling > 0 & (state$subgroup %||% 1) == subgroup)
  })
  if (identical(lengths(members), length(rows$sampling))) {
    return(chain_errors(chain, linear$fits[[1]], rows, cluster))
  }
  zeros <- array(0, dim(state$panel$y))
  made <- rep(list(list(y = zeros, gamma = zeros)), nrow(chain$cells))
  for (subgroup in which(lengths(members) > 0)) {
    units <- members[[subgroup]]
    found <- chain_errors(chain, linear$fits[[subgroup]], some_rows(rows, units), cluster[units])
    made <- Map(Map, list(with_rows), made, list(list(units)), found)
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
