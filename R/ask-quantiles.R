# By outcome: each path's quantiles, as means with a `point` for each probability. A coarse pass
# locates each quantile. A second one, with simulation, gives the distribution function and its
# slope there, for one Newton step. Matrices have a column for each period and path.
quantile_means <- function(dataset, analyses, probabilities, simulation) {
  outcomes <- gather_outcomes(dataset, analyses)
  steps <- coarse_steps(probabilities, min(unlist(pluck(flatten(outcomes), "size"))))
  grids <- lapply(outcomes, function(outcomes) vapply(outcomes, raw_quantiles, steps, steps))
  # For each probability: a point below its quantile, one at it, and one above.
  layout <- expand.grid(side = -1:1, probability = seq_along(probabilities))
  brackets <- Map(function(outcomes, grid, means) {
    shares <- matrix(in_order(means)$estimate, nrow(grid))
    vapply(seq_along(outcomes), function(k) {
      width <- density_window(probabilities, outcomes[[k]]$size)
      wanted <- probabilities[layout$probability] + layout$side * width[layout$probability]
      y <- outcomes[[k]]$y
      cuts <- matrix(invert_shares(grid[, k], shares[, k], wanted, y), 3)
      unlist(Map(between_jumps, asplit(cuts, 2), list(y), probabilities))
    }, numeric(nrow(layout)))
  }, outcomes, grids, shares_below(dataset, analyses, grids))
  shares <- shares_below(dataset, analyses, brackets, simulation)
  for_each_outcome(stats::setNames(nm = names(analyses)), function(name) {
    by_row <- rep(outcomes[[name]], each = nrow(layout))
    newton_quantiles(shares[[name]], c(brackets[[name]]), by_row, layout, probabilities)
  })
}

# The probabilities of the coarse pass. The outermost steps end at the extreme outcomes, and a line
# to those would understate a tail's density. So they are split as far out as any window reaches.
coarse_steps <- function(probabilities, size) {
  even <- seq(0, 1, length.out = quantile_grid_size)
  reach <- min(pmin(probabilities, 1 - probabilities) - density_window(probabilities, size))
  tails <- Filter(function(share) share > reach / 2, even[2] / sqrt(2)^(1:30))
  sort(unique(c(even, probabilities, tails, 1 - tails)))
}

# By outcome, then by period and path: the outcomes `y` of the followers, their sampling `weights`
# if any, and their effective `size`.
gather_outcomes <- function(dataset, analyses) {
  tasks <- Map(function(outcome, analysis) {
    cells <- analysis$counts$units * length(analysis$panel$times)
    given <- list(share = max_gathered_outcomes / cells, key = dataset$reader$key)
    new_task(outcome, followers_outcomes, given)
  }, names(analyses), analyses)
  lapply(make_pass(dataset, tasks)$sums, lapply, function(pieces) {
    y <- unlist(pluck(pieces, "y"))
    weights <- unlist(pluck(pieces, "weights"))
    size <- if (is.null(weights)) length(y) else sum(weights)^2 / sum(weights^2)
    list(y = y, weights = weights, size = size)
  })
}

followers_outcomes <- function(panel, design, given, runtime) {
  is_kept <- counted_outcomes(panel, design) & is_drawn(panel$ids, given$share, given$key)
  cells <- expand.grid(path = seq_len(nrow(design$paths)), period = seq_len(ncol(design$paths)))
  Map(function(path, period) {
    units <- which(design$reach[, path] >= period & is_kept[, period])
    stacked(list(y = panel$y[units, period], weights = design$weights[units]))
  }, cells$path, cells$period)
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
most_ties <- function(outcomes, p) {
  max(sqrt(p * (1 - p) * length(outcomes)) / 2, 2)
}

is_tied <- function(value, outcomes, p) {
  sum(outcomes == value) > most_ties(outcomes, p)
}

# The `cuts` below, at and above a quantile, moved in so that they span no jump. One at a cap or at
# the top of a scale would pass for a high density.
between_jumps <- function(cuts, outcomes, p) {
  inside <- outcomes[outcomes > cuts[1] & outcomes <= cuts[3]]
  ties <- tabulate(match(inside, inside), length(inside))
  # Rounding makes small jumps everywhere, which are the density itself.
  jumps <- inside[ties > max(most_ties(outcomes, p), 4 * stats::median(ties[ties > 0]))]
  if (any(jumps > cuts[2])) {
    cuts[3] <- max(inside[inside < min(jumps[jumps > cuts[2]])], cuts[2])
  }
  c(max(jumps[jumps < cuts[2]], cuts[1]), cuts[-1])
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
# `outcomes` are by row of `shares`, whose points are the rows of `layout`.
newton_quantiles <- function(shares, cuts, outcomes, layout, probabilities) {
  side <- layout$side[shares$labels$point]
  below <- which(side == -1)
  at <- which(side == 0)
  above <- which(side == 1)
  labels <- vec_slice(shares$labels, at)
  labels$point <- layout$probability[labels$point]
  p <- probabilities[labels$point]
  density <- (shares$estimate[above] - shares$estimate[below]) / (cuts[above] - cuts[below])
  is_far <- pmin(p, 1 - p) * vapply(outcomes[at], `[[`, 0, "size") < min_beyond_quantile
  values <- pluck(outcomes[at], "y")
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
  combine_means(
    shares, new_loadings(at, ifelse(is_smooth, -1 / density, NA)), labels,
    estimate = pmin(pmax(cuts[at] + step, cuts[below]), cuts[above]), freedom = shares$freedom[at]
  )
}
