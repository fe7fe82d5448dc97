quantile_grid_size <- 31
min_beyond_quantile <- 10

# Each path's quantiles, as means for each probability. A coarse pass locates each quantile. A
# second one, with simulation, gives the distribution function and its slope there, for one Newton
# step.
quantile_means <- function(state, probabilities, key) {
  cells <- expand.grid(path = seq_along(state$gates), period = seq_len(ncol(state$panel$y)))
  outcomes <- Map(function(path, period) {
    state$panel$y[seen_followers(state$panel, state$design, path, period), period]
  }, cells$path, cells$period)
  as_cuts <- function(values) array(values, c(nrow(values), max(cells$path), max(cells$period)))
  steps <- sort(unique(c(seq(0, 1, length.out = quantile_grid_size), probabilities)))
  grid <- vapply(outcomes, stats::quantile, steps, steps, names = FALSE, type = 1)
  shares <- do.call(rbind, lapply(in_order(shares_below(state, as_cuts(grid))), `[[`, "estimate"))

  brackets <- vapply(seq_along(outcomes), function(k) {
    width <- density_window(probabilities, length(outcomes[[k]]))
    wanted <- c(rbind(probabilities - width, probabilities, probabilities + width))
    invert_shares(grid[, k], shares[, k], wanted, outcomes[[k]])
  }, numeric(3 * length(probabilities)))
  at_brackets <- shares_below(state, as_cuts(brackets), key)
  means <- lapply(seq_along(probabilities), function(j) {
    rows <- 3 * j - 2:0
    newton_quantile(brackets[rows, , drop = FALSE], at_brackets[rows], probabilities[j], outcomes)
  })
  sizes <- lengths(outcomes)
  is_far <- any(pmin(probabilities, 1 - probabilities) %o% sizes < min_beyond_quantile)
  if (anyNA(unlist(lapply(means, function(means) means$influence[1, ])))) {
    warn(
      "quantile", "Some quantiles have no standard error.",
      x = if (is_far) "Fewer than {min_beyond_quantile} outcomes lie beyond some of them.",
      x = if (any(vapply(outcomes, anyDuplicated, 0L) > 0)) "Some may fall on a shared value.",
      i = "Use `thresholds` for the far tails, and for counts or rounded outcomes."
    )
  }
  means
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

# `bracket` has rows for below, at and above the quantile, and `shares` the means at each.
newton_quantile <- function(bracket, shares, probability, outcomes) {
  density <- (shares[[3]]$estimate - shares[[1]]$estimate) / (bracket[3, ] - bracket[1, ])
  is_smooth <- is.finite(density) & density > 0 &
    !as.logical(Map(is_tied, bracket[2, ], outcomes, probability)) &
    min(probability, 1 - probability) * lengths(outcomes) >= min_beyond_quantile
  density[!is_smooth] <- NA
  means <- shares[[2]]
  step <- ifelse(is_smooth, (probability - means$estimate) / density, 0)
  means$estimate <- pmin(pmax(bracket[2, ] + step, bracket[1, ]), bracket[3, ])
  means$influence <- -sweep(means$influence, 2, density, `/`)
  means
}
