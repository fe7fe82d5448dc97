classical <- function(data, ..., formula = y ~ x | w, missing = "mar") {
  dyadj(formula, data, method = "linear", missing = missing, ...)
}

# Simulated, with an effect of 1 in every period, and outcomes that a unit's `level` ties together.
level_trial <- function(n = 100, periods = 4, seed = 1, arms = 2) {
  set.seed(seed)
  data <- expand.grid(time = seq_len(periods), id = seq_len(n))
  data$w <- (data$id - 1) %% arms
  data$x <- stats::rnorm(n)[data$id]
  data$group <- c("a", "b")[(data$id - 1) %/% arms %% 2 + 1]
  data$y <- data$x + stats::rnorm(n)[data$id] + stats::rnorm(nrow(data)) + (data$w > 0)
  data
}

with_gaps <- function(data, share = 0.15) {
  data$y[stats::runif(nrow(data)) < share] <- NA
  data
}

# By period: the slope of `w` in a weighted regression of the outcome.
lm_effects <- function(formula, data, weights = NULL) {
  vapply(unname(split(data, data$time)), function(rows) {
    x <- stats::model.matrix(formula, rows)
    weight <- if (is.null(weights)) rep(1, nrow(x)) else rows[[weights]]
    stats::lm.wfit(x, rows$y, weight)$coefficients[["w"]]
  }, 0)
}

# The mean standard error over the actual error, by estimate, among `runs` results of fit(seed).
error_ratio <- function(fit, truth, runs) {
  found <- vapply(seq_len(runs), function(seed) t(numbers(fit(seed))), matrix(0, 2, length(truth)))
  sqrt(rowMeans(found[2, , ]^2) / rowMeans((found[1, , ] - truth)^2))
}
