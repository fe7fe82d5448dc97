# Simulated experiments that differ from Lorenz-96 and from each other. Each is a function of
# the number of units and a seed, and returns a long panel with two arms.

# outcome(x, y, w, t, trait) and evolve(x, y, w, t, trait) take one step for all units.
markov_design <- function(d, periods, outcome, evolve = drift, start = NULL) {
  function(n, seed) {
    set.seed(seed)
    w <- stats::rbinom(n, 1, 0.5)
    trait <- stats::rnorm(n)
    x <- if (is.null(start)) noise(n, d) else start(n, trait)
    y <- numeric(n)
    rows <- list()
    for (t in seq_len(periods)) {
      y <- outcome(x, y, w, t, trait)
      rows[[t]] <- data.frame(id = seq_len(n), time = t, w = w, y = y, x = unname(x))
      x <- evolve(x, y, w, t, trait)
    }
    panel <- do.call(rbind, rows)
    panel[order(panel$id), ]
  }
}

noise <- function(n, d) {
  matrix(stats::rnorm(n * d), n)
}

drift <- function(x, y, w, t, trait) {
  0.8 * x + 0.6 * noise(nrow(x), ncol(x))
}

designs <- list(
  "Useless covariates" = markov_design(15, 5, function(x, y, w, t, trait) {
    0.5 * y + 0.2 * w + stats::rnorm(length(y))
  }),
  "Many weak linear effects" = markov_design(25, 4, function(x, y, w, t, trait) {
    c(x %*% rep(c(0.3, -0.2), length.out = 25)) + 0.3 * y + 0.2 * w + stats::rnorm(length(y))
  }),
  "Hidden trait" = markov_design(
    5, 6,
    outcome = function(x, y, w, t, trait) {
      1.5 * trait + 0.5 * x[, 2] + 0.3 * w * trait + stats::rnorm(length(y), sd = 0.7)
    },
    evolve = function(x, y, w, t, trait) {
      0.3 * x + outer(trait, c(1, 0, 0, 0.5, 0)) + noise(nrow(x), 5)
    },
    start = function(n, trait) outer(trait, c(1, 0, 0.5, 0, 0)) + noise(n, 5)
  ),
  "Laws differ by period and arm" = markov_design(
    6, 6,
    outcome = function(x, y, w, t, trait) {
      control <- (-1)^t * x[, t] + abs(x[, 7 - t])
      treated <- 2 * (x[, 1 + t %% 3] > 0) - x[, 6] * t / 4
      ifelse(w == 1, treated, control) + stats::rnorm(length(y), sd = 0.3 + 0.1 * t)
    },
    evolve = function(x, y, w, t, trait) (1 - 2 * w * t %% 2) * 0.95 * x + 0.3 * noise(nrow(x), 6)
  ),
  "Heavy tails with zeros" = markov_design(5, 6, function(x, y, w, t, trait) {
    active <- stats::runif(length(y)) < stats::plogis(-1 + x[, 1] + 0.5 * log1p(y) + 0.2 * w)
    active * exp(1 + 0.6 * x[, 2] + 0.4 * trait + stats::rnorm(length(y), sd = 0.8))
  }),
  "Binary outcome" = markov_design(6, 5, function(x, y, w, t, trait) {
    stats::rbinom(length(y), 1, stats::plogis(-1 + 1.5 * x[, 1] + x[, 2] * x[, 3] + y + 0.4 * w))
  }),
  "Counts, fixed covariates" = markov_design(
    4, 4,
    outcome = function(x, y, w, t, trait) {
      rate <- exp(0.5 + 0.6 * x[, 1] - 0.4 * (x[, 2] > 0) + 0.3 * trait - 0.1 * w * t)
      stats::rpois(length(y), rate)
    },
    evolve = function(x, y, w, t, trait) x
  ),
  "Steps and t(3) noise" = markov_design(
    8, 5,
    outcome = function(x, y, w, t, trait) {
      3 * (x[, 1] > 0.5) + 2 * (x[, 2] < 0 & x[, 3] > 0) + 0.3 * w + 0.4 * stats::rt(length(y), 3)
    },
    evolve = function(x, y, w, t, trait) x + 0.1 * noise(nrow(x), 8)
  ),
  "Lorenz-96, dt = 0.1" = function(n, seed) sim_lorenz96(n, dt = 0.1, seed = seed),
  "Streaming" = function(n, seed) sim_streaming(n, periods = 6, seed = seed)
)
