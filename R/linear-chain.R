# The linear fit is a chain of regressions; see src/estimator/chain.h. Its columns are
#
#   cells       for each draw of arms, an indicator for each history of arms that a path has
#   fixed       see fixed_columns()
#   variables   the outcomes and the changing covariates, in the order of time. Under dropout the
#               sampling weight comes first, since it may depend on the arm
#
# A chain is plain data that lays those out for any block:
#
#   recipe, variant   for the columns
#   variables   a data frame: the `period`, the `covariate` (0 for the outcome, -1 for the weight),
#               and the last `draw` of arms before it
#   cells       paths x draws: the column of each path's cell
#   links       the regressions: each has its `inputs` and their `group`, its `variables`, and its
#               `draw`
#   lift        NULL, or see with_lift()
#   absorbed    NULL, or see absorbed_strata()
#   takes_cr2   see R/linear-clusters.R
#   is_complete whether every unit of all the data shows every variable

new_chain <- function(panel, design, variant, is_complete, responses) {
  recipe <- new_recipe("record")
  chain <- list(
    recipe = recipe, variant = variant, is_complete = is_complete, takes_cr2 = FALSE,
    cells = path_cells(design$paths, draw_periods(panel)),
    absorbed = absorbed_strata(design)
  )
  has_weight <- has_dropout(responses) && !is.null(log_weights(design$weights, recipe))
  chain$variables <- chain_variables(responses, draw_periods(panel), is_complete, has_weight)
  chain$group <- fixed_columns(with_carried(panel, responses), design, variant, recipe)$group
  chain$recipe <- finish_recipe(recipe)
  scales <- column_scales(variable_columns(responses, design, chain), nrow(panel$y), no_recipe)
  chain[c("centre", "spread")] <- scales
  with_links(chain)
}

# Responses that are a whole panel bring their own covariates.
with_carried <- function(panel, responses) {
  if (is.null(responses$carried)) panel else responses
}

path_cells <- function(paths, draws) {
  cells <- vapply(draws, function(period) {
    group_index(asplit(paths[, seq_len(period), drop = FALSE], 2))
  }, integer(nrow(paths)))
  counts <- apply(cells, 2, max)
  cells + rep(cumsum(counts) - counts, each = nrow(cells))
}

# A covariate matters only if units leave, or arms are drawn, after it.
chain_variables <- function(responses, draws, is_complete, has_weight) {
  periods <- ncol(responses$y)
  covariates <- length(responses$evolving)
  last <- if (is_complete) max(draws) else periods
  fits <- periods + covariates * (last - 1) <= max_chain_variables
  all <- expand.grid(covariate = c(seq_len(covariates), 0L), period = seq_len(periods))
  variables <- all[all$covariate == 0 | (all$period > 1 & all$period <= last & fits), ]
  if (has_weight && length(draws) == 1) {
    variables <- rbind(data.frame(covariate = -1L, period = 1L), variables)
  }
  variables$draw <- findInterval(variables$period - (variables$covariate > 0), draws)
  structure(variables, omits_covariates = !fits && covariates > 0 && last > 1)
}

# Variables that the same units show need not be regressed on each other, so on complete data there
# is one link for each draw.
with_links <- function(chain) {
  variables <- chain$variables
  cells <- max(chain$cells)
  fixed <- fixed_positions(chain)
  numbers <- seq_len(nrow(variables))
  runs <- unname(split(numbers, if (chain$is_complete) variables$draw else numbers))
  chain$links <- lapply(runs, function(run) {
    earlier <- utils::tail(seq_len(run[1] - 1), max_lags)
    kind <- ifelse(variables$covariate[earlier] != 0, "changing covariates", "earlier outcomes")
    kind[utils::tail(which(kind == "earlier outcomes"), 1)] <- "last outcome"
    draw <- variables$draw[run[1]]
    own_cells <- sort(unique(chain$cells[, draw]))
    inputs <- c(own_cells, fixed, cells + length(fixed) + earlier)
    list(
      inputs = inputs, group = c(0L * own_cells, match(c(chain$group, kind), column_groups)),
      variables = run, draw = draw, reach = max(run),
      columns = c(inputs, cells + length(fixed) + run)
    )
  })
  chain
}

# Where some units stand in a chain:
#
#   cell      units x draws: its column, or 0 off all paths
#   weight    units x draws: for the regressions after each; and `sampling`, the weight in the means
#   stratum   by unit, or NULL
chain_units <- function(panel, design, chain) {
  draws <- draw_periods(panel)
  units <- nrow(panel$y)
  path <- matrix(vapply(draws, followed_path, integer(units), panel, design), units)
  cell <- path
  for (k in seq_along(draws)) {
    cell[, k] <- c(0L, chain$cells[, k])[path[, k] + 1L]
  }
  sampling <- sampling_weights(design)
  weight <- sampling * draw_weights(path, draws, design)
  list(cell = cell, sampling = sampling, weight = weight, stratum = design$stratum)
}

# Their rows: chain_units(), and
#
#   values    units x columns. Variables that were not seen hold earlier values; see less_lift()
#   reach     by unit: its last variable that was seen on a path; those before are `is_gap` if not
#
# The `responses` are `y` and `seen`, as in a panel, with any changing covariates.
chain_rows <- function(panel, design, chain, responses = panel) {
  rows <- chain_units(panel, design, chain)
  values <- chain_values(panel, design, chain, rows$cell, responses)
  is_seen <- seen_variables(responses, chain$variables, rows$cell)
  reach <- last_true(is_seen)
  has_gaps <- sum(is_seen) < sum(as.double(reach))
  is_gap <- if (has_gaps) !is_seen & col(is_seen) < reach else all_flags(FALSE, dim(is_seen))
  less_lift(c(rows, list(values = values, reach = reach, is_gap = is_gap)), chain)
}

chain_values <- function(panel, design, chain, cell, responses) {
  indicators <- lapply(seq_len(max(chain$cells)), function(k) {
    (cell[, col(chain$cells)[match(k, chain$cells)]] == k) + 0
  })
  fixed <- fixed_columns(with_carried(panel, responses), design, chain$variant, chain$recipe)
  bind_columns(
    c(indicators, fixed$columns, variable_columns(responses, design, chain)), nrow(cell),
    centre = c(rep(0, length(indicators)), fixed$centre, chain$centre),
    spread = c(rep(1, length(indicators)), fixed$spread, chain$spread)
  )
}

variable_columns <- function(responses, design, chain) {
  Map(function(j, t) {
    if (j < 0) {
      return(log_weights(design$weights, chain$recipe))
    }
    column_of(if (j == 0) responses$y else responses$evolving[[j]], t)
  }, chain$variables$covariate, chain$variables$period)
}

# Units x variables: whether it was seen, on a path.
seen_variables <- function(panel, variables, cell) {
  is_seen <- panel$seen
  if (nrow(variables) > ncol(is_seen)) {
    shows_x <- panel$x_seen & panel$last_active >= col(is_seen) - 1L
    columns <- variables$period + ncol(is_seen) * (variables$covariate > 0)
    is_seen <- take_columns(cbind(is_seen, shows_x), columns)
    is_seen[, variables$covariate < 0] <- TRUE
  }
  if (any(cell == 0)) is_seen & cell[, variables$draw, drop = FALSE] > 0 else is_seen
}

# The `values` of chain_rows(), with each gap at its mean under `law` given what was seen.
filled_values <- function(rows, law) {
  if (!any(rows$is_gap) || is.null(law)) {
    return(rows$values)
  }
  rows$values <- with_offsets(rows$values, rows, law, -1)
  with_offsets(.Call(C_fill_gaps, rows, law, NULL)$values, rows, law, 1)
}

# Units x draws. With these weights, the arms are independent of all that came before them.
draw_weights <- function(path, draws, design) {
  weight <- (path > 0) + 0
  for (k in seq_along(draws)) {
    on <- which(path[, k] > 0)
    if (!is.null(design$prob)) {
      weight[on, k] <- 1 / design$prob[on, draws[k]]
    } else if (!is.null(design$stratum)) {
      weight[on, k] <- design$balance[[k]][cbind(design$stratum[on], path[on, k])]
    }
    weight[, k] <- weight[, k] * if (k > 1) weight[, k - 1] else 1
  }
  weight
}

# The rows of some of the units, or of all with NULL.
some_rows <- function(rows, units) {
  if (is.null(units)) {
    return(rows)
  }
  lapply(rows, function(part) if (is.matrix(part)) part[units, , drop = FALSE] else part[units])
}

# By period: its outcome's place among the variables.
outcome_variables <- function(chain) {
  which(chain$variables$covariate == 0)
}

# By period: the link that has its outcome.
outcome_links <- function(chain) {
  reach <- vapply(chain$links, `[[`, 0L, "reach")
  findInterval(outcome_variables(chain) - 1, reach) + 1
}
