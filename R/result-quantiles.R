quantile_grid_size <- 31
min_beyond_quantile <- 10

# The most outcomes that are held to place the grid and to find ties. Past that, a random part is.
max_gathered_outcomes <- 2e7

# Each path's quantiles, as means with a `point` for each probability. A coarse pass locates each
# quantile. A second one, with simulation, gives the distribution function and its slope there, for
# one Newton step.
quantile_means <- function(dataset, probabilities, simulation) {
  cells <- targets_of(dataset$state)
  outcomes <- gather_outcomes(dataset, cells)
  # Points x cells, as a function of the targets; and back.
  cell_of <- function(targets) match_rows(targets[names(cells)], cells)
  as_cuts <- function(values) function(targets) values[cbind(targets$point, cell_of(targets))]
  by_cell <- function(means) do.call(cbind, split(means$estimate, cell_of(means$targets)))

  steps <- sort(unique(c(seq(0, 1, length.out = quantile_grid_size), probabilities)))
  grid <- vapply(outcomes, raw_quantiles, steps, steps)
  shares <- by_cell(in_order(shares_below(dataset, as_cuts(grid), nrow(grid))))
  # For each probability: a point below its quantile, one at it, and one above.
  layout <- expand.grid(side = -1:1, probability = seq_along(probabilities))
  brackets <- vapply(seq_along(outcomes), function(k) {
    width <- density_window(probabilities, outcomes[[k]]$size)
    wanted <- probabilities[layout$probability] + layout$side * width[layout$probability]
    invert_shares(grid[, k], shares[, k], wanted, outcomes[[k]]$y)
  }, numeric(nrow(layout)))
  at_brackets <- shares_below(dataset, as_cuts(brackets), nrow(layout), simulation)
  targets <- at_brackets$targets
  cuts <- as_cuts(brackets)(targets)
  newton_quantiles(at_brackets, cuts, outcomes[cell_of(targets)], layout, probabilities)
}

# By row of `cells`: the outcomes `y` of the path's followers, their sampling `weights` if any, and
# their effective `size`.
gather_outcomes <- function(dataset, cells) {
  units <- if (dataset$in_blocks) sum(as.double(dataset$sizes)) else 0
  given <- list(
    cells = cells, share = max_gathered_outcomes / (units * max(cells$period)),
    key = dataset$pipeline$key
  )
  lapply(add_up(dataset, block_outcomes, given), function(pieces) {
    y <- unlist(lapply(pieces, `[[`, "y"))
    weights <- unlist(lapply(pieces, `[[`, "weights"))
    size <- if (is.null(weights)) length(y) else sum(weights)^2 / sum(weights^2)
    list(y = y, weights = weights, size = size)
  })
}

block_outcomes <- function(state, given, runtime) {
  is_kept <- counted_outcomes(state$panel, state$design)
  if (given$share < 1) {
    is_kept <- is_kept & unit_labels(state$panel, given$key) <= given$share * .Machine$integer.max
  }
  Map(function(path, period) {
    units <- which(state$design$reach[, path] >= period & is_kept[, period])
    stacked(list(y = state$panel$y[units, period], weights = state$design$weights[units]))
  }, given$cells$path, given$cells$period)
}

# The least outcomes with at least these shares of the weight at or below them.
raw_quantiles <- function(outcomes, shares) {
  if (is.null(outcomes$weights)) {
    return(stats::quantile(outcomes$y, shares, names = FALSE, type = 1))
  }
  sorted <- order(outcomes$y)
  below <- cumsum(outcomes$weights[sorted]) / sum(outcomes$weights)
  outcomes$y[sorted][pmin(findInterval(shares - 1e-12, below) + 1, length(sorted))]
}

# The half-width, in probability, over which to measure the slope: Hall and Sheather (1988).
density_window <- function(p, n) {
  z <- stats::qnorm(p)
  width <- (1.96^2 * 1.5 * stats::dnorm(z)^2 / (2 * z^2 + 1) / n)^(1 / 3)
  pmin(width, 0.95 * p, 0.95 * (1 - p))
}

# A jump matters when it is not small beside the standard error of the distribution function.
is_tied <- function(value, outcomes, p) {
  sum(outcomes == value) > max(sqrt(p * (1 - p) * length(outcomes)) / 2, 2)
}

# Interpolates, except onto a shared value, where the distribution function jumps.
invert_shares <- function(grid, shares, wanted, outcomes) {
  vapply(wanted, function(share) {
    above <- min(which(shares >= share), length(grid))
    below <- max(above - 1, 1)
    excess <- max(shares[above] - share, 0)
    rise <- shares[above] - shares[below]
    is_in_jump <- is_tied(grid[above], outcomes, share) && mean(outcomes == grid[above]) >= excess
    if (rise <= 0 || is_in_jump) {
      return(grid[above])
    }
    value <- grid[above] - excess / rise * (grid[above] - grid[below])
    next_value <- min(outcomes[outcomes >= value])
    if (is_tied(next_value, outcomes, share)) next_value else value
  }, 0)
}

# A quantile's error is that of the distribution function there, over minus the density. `cuts` and
# `outcomes` are by target of `shares`, whose points are the rows of `layout`.
newton_quantiles <- function(shares, cuts, outcomes, layout, probabilities) {
  side <- layout$side[shares$targets$point]
  below <- which(side == -1)
  at <- which(side == 0)
  above <- which(side == 1)
  targets <- shares$targets[at, ]
  targets$point <- layout$probability[targets$point]
  p <- probabilities[targets$point]
  density <- (shares$estimate[above] - shares$estimate[below]) / (cuts[above] - cuts[below])
  is_far <- pmin(p, 1 - p) * vapply(outcomes[at], `[[`, 0, "size") < min_beyond_quantile
  values <- lapply(outcomes[at], `[[`, "y")
  is_smooth <- is.finite(density) & density > 0 & !is_far &
    !as.logical(Map(is_tied, cuts[at], values, p))
  if (!all(is_smooth)) {
    warn(
      "quantile", "Some quantiles have no standard error.",
      x = if (any(is_far)) "Fewer than {min_beyond_quantile} outcomes lie beyond some of them.",
      x = if (any(vapply(values, anyDuplicated, 0L) > 0)) "Some may fall on a shared value.",
      i = "Use `thresholds` for the far tails, and for counts or rounded outcomes."
    )
  }
  step <- ifelse(is_smooth, (p - shares$estimate[at]) / density, 0)
  errors <- combine_errors(shares, Map(combination, at, ifelse(is_smooth, -1 / density, NA)))
  c(
    list(
      targets = targets, estimate = pmin(pmax(cuts[at] + step, cuts[below]), cuts[above]),
      freedom = shares$freedom[at], has_groups = shares$has_groups, reach = shares$reach
    ),
    errors[c("influence", "root")]
  )
}
