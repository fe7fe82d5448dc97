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
  values <- chain_rows(state, chain)$values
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

# Some units' rows of a chain:
#
#   values    units x columns. Variables that were not seen hold earlier values
#   lifted    units x variables: what the lift took from those, or NULL
#   reach     by unit: its last variable that was seen on a path; those before are `is_gap` if not
#   cell      units x draws: its column, or 0 off all paths
#   weight    units x draws: for the regressions after each; and `sampling`, the weight in the means
chain_rows <- function(state, chain) {
  panel <- state$panel
  design <- state$design
  variables <- chain$variables
  draws <- draw_periods(panel)
  units <- nrow(panel$y)
  path <- matrix(vapply(draws, followed_path, integer(units), panel, design), units)
  cell <- array(rbind(0L, chain$cells)[cbind(c(path) + 1L, c(col(path)))], dim(path))
  indicators <- matrix(0, units, max(chain$cells))
  indicators[cbind(row(cell)[cell > 0], cell[cell > 0])] <- 1
  fixed <- fixed_columns(panel, design, chain$adds_summaries, chain$recipe)
  # `of_outcome` is units x periods, and of_covariate(j, t) a column.
  by_variable <- function(of_outcome, of_covariate) {
    if (nrow(variables) == ncol(of_outcome)) {
      return(of_outcome)
    }
    do.call(cbind, Map(function(j, t) {
      if (j == 0) of_outcome[, t] else of_covariate(j, t)
    }, variables$covariate, variables$period))
  }
  changing <- by_variable(panel$y, function(j, t) panel$evolving[[j]][, t])
  changing <- unit_scale(changing, recipe_part(chain$recipe, "variables"))
  is_seen <- by_variable(panel$seen, function(j, t) panel$x_seen[, t] & panel$last_active >= t - 1)
  if (any(cell == 0)) {
    is_seen <- is_seen & cell[, variables$draw, drop = FALSE] > 0
  }
  reach <- last_true(is_seen)
  lifted <- if (!is.null(chain$lift)) {
    (fixed %*% chain$lift$slopes) * (indicators %*% chain$lift$factors)
  }
  sampling <- design$weights %||% rep(1, units)
  list(
    values = structure(
      cbind(indicators, fixed, if (is.null(lifted)) changing else changing - lifted),
      centre = attr(changing, "centre"), spread = attr(changing, "spread"),
      group = attr(fixed, "group")
    ),
    reach = reach, is_gap = if (all(is_seen)) !is_seen else !is_seen & col(is_seen) < reach,
    cell = cell, sampling = sampling,
    weight = sampling * draw_weights(path, draws, design), lifted = lifted
  )
}

# The `values` of chain_rows(), with each gap at its mean under `law` given what was seen.
filled_values <- function(rows, law) {
  if (any(rows$is_gap)) .Call(C_fill_gaps, rows, law, NULL)$values else rows$values
}

# By unit: the first path that it follows through a period, or 0.
followed_path <- function(period, panel, design) {
  follows <- design$reach >= period & panel$arm_known[, period]
  max.col(cbind(follows, TRUE), "first") %% (ncol(follows) + 1L)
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
