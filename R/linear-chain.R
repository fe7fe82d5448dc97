# The linear fit is a chain of regressions; see src/estimator/chain.h. Its columns are
#
#   cells       for each draw of arms, an indicator for each history of arms that a path has
#   fixed       see fixed_columns()
#   variables   the outcomes and the changing covariates, in the order of time
#
# A chain is plain data that lays those out for any block:
#
#   recipe, adds_summaries   for the columns
#   variables   a data frame: the `period`, the `covariate` (0 for the outcome), and the last
#               `draw` of arms before it
#   cells       paths x draws: the column of each path's cell
#   links       the regressions: each has its `inputs` and their `group`, its `variables`, and its
#               `draw`
#   lift        NULL, or see with_lift()
#   is_complete whether every unit of all the data shows every variable

# Beyond these sizes, the time grows faster than what the added columns could tell.
max_chain_variables <- 150
max_chain_lags <- 60

new_chain <- function(state, is_complete, adds_summaries) {
  recipe <- new_recipe("record")
  chain <- list(
    recipe = recipe, adds_summaries = adds_summaries, is_complete = is_complete,
    cells = path_cells(state$design$paths, draw_periods(state$panel))
  )
  chain$variables <- chain_variables(state$panel, is_complete)
  values <- chain_values(state, chain, chain_units(state, chain)$cell)
  chain[c("centre", "spread", "group")] <- attributes(values)[c("centre", "spread", "group")]
  chain$recipe <- finish_recipe(recipe)
  with_links(chain)
}

path_cells <- function(paths, draws) {
  cells <- vapply(draws, function(period) {
    group_index(asplit(paths[, seq_len(period), drop = FALSE], 2))
  }, integer(nrow(paths)))
  counts <- apply(cells, 2, max)
  cells + rep(cumsum(counts) - counts, each = nrow(cells))
}

# A covariate matters only if units leave, or arms are drawn, after it.
chain_variables <- function(panel, is_complete) {
  periods <- ncol(panel$y)
  draws <- draw_periods(panel)
  last <- if (is_complete) max(draws) else periods
  fits <- periods + length(panel$evolving) * (last - 1) <= max_chain_variables
  all <- expand.grid(covariate = c(seq_along(panel$evolving), 0L), period = seq_len(periods))
  variables <- all[all$covariate == 0 | (all$period > 1 & all$period <= last & fits), ]
  variables$draw <- findInterval(variables$period - (variables$covariate > 0), draws)
  structure(variables, omits_covariates = !fits && length(panel$evolving) > 0 && last > 1)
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
    earlier <- utils::tail(seq_len(run[1] - 1), max_chain_lags)
    kind <- ifelse(variables$covariate[earlier] > 0, "changing covariates", "earlier outcomes")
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
chain_units <- function(state, chain) {
  draws <- draw_periods(state$panel)
  units <- nrow(state$panel$y)
  path <- matrix(vapply(draws, followed_path, integer(units), state$panel, state$design), units)
  cell <- path
  for (k in seq_along(draws)) {
    cell[, k] <- c(0L, chain$cells[, k])[path[, k] + 1L]
  }
  sampling <- sampling_weights(state)
  weight <- sampling * draw_weights(path, draws, state$design)
  list(cell = cell, sampling = sampling, weight = weight)
}

# Their rows: chain_units(), and
#
#   values    units x columns. Variables that were not seen hold earlier values
#   lifted    units x variables: what the lift took from those, or NULL
#   reach     by unit: its last variable that was seen on a path; those before are `is_gap` if not
chain_rows <- function(state, chain) {
  rows <- chain_units(state, chain)
  values <- chain_values(state, chain, rows$cell)
  lifted <- NULL
  if (!is.null(chain$lift)) {
    part <- function(columns) values[, columns, drop = FALSE]
    lifted <- (part(fixed_positions(chain)) %*% chain$lift$slopes) *
      (part(seq_len(max(chain$cells))) %*% chain$lift$factors)
    changing <- ncol(values) - ncol(lifted) + seq_len(ncol(lifted))
    values[, changing] <- part(changing) - lifted
  }
  is_seen <- seen_variables(state$panel, chain$variables, rows$cell)
  reach <- last_true(is_seen)
  is_gap <- if (all(is_seen)) array(FALSE, dim(is_seen)) else !is_seen & col(is_seen) < reach
  c(rows, list(values = values, reach = reach, is_gap = is_gap, lifted = lifted))
}

# Has the `centre` and `spread` of the variables, and the `group` of the fixed columns.
chain_values <- function(state, chain, cell) {
  panel <- state$panel
  units <- nrow(cell)
  indicators <- lapply(seq_len(max(chain$cells)), function(k) {
    (cell[, col(chain$cells)[match(k, chain$cells)]] == k) + 0
  })
  fixed <- fixed_columns(panel, state$design, chain$adds_summaries, chain$recipe)
  changing <- Map(function(j, t) {
    column_of(if (j == 0) panel$y else panel$evolving[[j]], t)
  }, chain$variables$covariate, chain$variables$period)
  scales <- column_scales(changing, recipe_part(chain$recipe, "variables"))
  values <- bind_columns(
    c(indicators, fixed$columns, changing), units,
    centre = c(rep(0, length(indicators)), fixed$centre, scales$centre),
    spread = c(rep(1, length(indicators)), fixed$spread, scales$spread)
  )
  attributes(values) <- c(list(dim = dim(values)), scales, fixed["group"])
  values
}

# Units x variables: whether it was seen, on a path.
seen_variables <- function(panel, variables, cell) {
  is_seen <- panel$seen
  if (nrow(variables) > ncol(is_seen)) {
    is_seen <- do.call(cbind, Map(function(j, t) {
      if (j == 0) panel$seen[, t] else panel$x_seen[, t] & panel$last_active >= t - 1
    }, variables$covariate, variables$period))
  }
  if (any(cell == 0)) is_seen & cell[, variables$draw, drop = FALSE] > 0 else is_seen
}

# The `values` of chain_rows(), with each gap at its mean under `law` given what was seen.
filled_values <- function(rows, law) {
  if (any(rows$is_gap)) .Call(C_fill_gaps, rows, law, NULL)$values else rows$values
}

# By unit: the first path that it follows through a period, or 0.
followed_path <- function(period, panel, design) {
  path <- integer(nrow(design$reach))
  for (k in rev(seq_len(ncol(design$reach)))) {
    path[design$reach[, k] >= period] <- k
  }
  path * panel$arm_known[, period]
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
