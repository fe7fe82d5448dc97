# Simulated trials with dropout, clusters and known probabilities. In all of them the true
# effect in period t is 0.5 * (1 + 0.7 + ... + 0.7^(t - 1)), which is also the treated mean.
trial_periods <- 4
trial_truth <- 0.5 * cumsum(0.7^(seq_len(trial_periods) - 1))

# `design` has a row for each unit, with w and any design columns. `level` shifts a unit's outcomes
# and `response` its effect; both have mean zero.
simulate_trial <- function(design, level = 0, response = 0, x1 = stats::rnorm(nrow(design))) {
  n <- nrow(design)
  x2 <- stats::rnorm(n)
  y <- 0
  rows <- list()
  for (time in seq_len(trial_periods)) {
    y <- 0.7 * y + 0.8 * x1 + 0.5 * x2 + level + (0.5 + response) * design$w + stats::rnorm(n)
    rows[[time]] <- cbind(id = seq_len(n), time, design, y, x1, x2)
    x2 <- 0.6 * x2 + 0.8 * stats::rnorm(n)
  }
  do.call(rbind, rows)
}

# Units with a low last outcome leave the control arm, and to a lesser degree the treated one.
drop_out <- function(panel) {
  y <- matrix(panel$y, ncol = trial_periods)
  w <- panel$w[panel$time == 1]
  seen <- array(TRUE, dim(y))
  for (t in seq_len(trial_periods)[-1]) {
    chance <- stats::plogis(1.55 + (0.5 - 0.35 * w) * y[, t - 1] + 0.4 * w)
    seen[, t] <- seen[, t - 1] & stats::runif(length(w)) < chance
  }
  panel[c(seen), ]
}

coin_trial <- function(n) {
  simulate_trial(data.frame(w = stats::rbinom(n, 1, 0.5)))
}

cluster_trial <- function(clusters = 40) {
  site <- rep(seq_len(clusters), ceiling(stats::rlnorm(clusters, 2.2, 0.7)))
  w <- sample(rep_len(0:1, clusters))[site]
  simulate_trial(data.frame(w, site), level = stats::rnorm(clusters, sd = 0.5)[site])
}

weighted_trial <- function(n = 500) {
  x1 <- stats::rnorm(n)
  chance <- 0.15 + 0.7 * stats::plogis(1.5 * x1)
  w <- stats::rbinom(n, 1, chance)
  simulate_trial(data.frame(w, p = ifelse(w == 1, chance, 1 - chance)), response = x1 / 2, x1 = x1)
}
