# Coverage under each assumption about leavers, and the error rates of one-sided tests, at the last
# of four visits. The trials are simulated, and about 30% of patients leave, more after a bad visit.
source("data-raw/replicate.R")
source("data-raw/public-data.R")

runs <- 400
visits <- 4
effects <- c(0.2, 0.4, 0.5, 0.6)
correlation <- 0.3 + 0.7 * 0.6^abs(outer(1:visits, 1:visits, `-`))
assumptions <- c("MAR", "J2R", "CR", "CIR")

# By patient: the last visit seen. `risk` is patients x visits, on the log-odds scale.
last_visit <- function(risk) {
  leaves <- stats::runif(length(risk)) < stats::plogis(risk)
  max.col(cbind(leaves[, -visits], TRUE), "first")
}

normal_trial <- function(n) {
  patients <- data.frame(w = rep_len(0:1, n), base = stats::rnorm(n))
  noise <- matrix(stats::rnorm(n * visits), n) %*% chol(correlation)
  y <- 0.6 * patients$base + patients$w %o% effects + noise
  list(patients = patients, y = y, last = last_visit(-2 - 0.6 * y))
}

# What a treated patient's last outcome gains on its own arm's, after leaving at each visit.
true_shifts <- function(assumption) {
  vapply(seq_len(visits - 1), function(last) {
    seen <- seq_len(last)
    carried <- correlation[visits, seen] %*% solve(correlation[seen, seen], effects[seen])
    switch(assumption, MAR = effects[visits], J2R = 0, CR = c(carried), CIR = effects[last]) -
      effects[visits]
  }, 0)
}

# No effect. `chance` is each patient's at the last visit, given those that it was seen at.
binary_trial <- function(n) {
  patients <- data.frame(w = rep_len(0:1, n), base = stats::rnorm(n))
  next_chance <- function(last) stats::plogis(-1.3 + 0.6 * patients$base + 1.5 * last)
  y <- matrix(0, n, visits)
  for (t in seq_len(visits)) {
    y[, t] <- stats::runif(n) < next_chance(y[, max(t - 1, 1)])
  }
  last <- last_visit(-1.7 - y)
  chance <- y[cbind(seq_len(n), last)]
  for (t in seq_len(visits)[-1]) {
    chance <- ifelse(last < t, chance * next_chance(1) + (1 - chance) * next_chance(0), chance)
  }
  list(patients = patients, y = y, last = last, chance = chance)
}

set.seed(1)
shares <- with(normal_trial(2e6), tabulate(last[patients$w == 1]) / 1e6)[-visits]
truth <- c(
  vapply(assumptions, function(name) effects[visits] + sum(shares * true_shifts(name)), 0),
  "Delta of -1" = effects[visits] - sum(shares),
  "Binary, delta of -1" = with(binary_trial(2e6), {
    mean((last < visits) * (stats::plogis(stats::qlogis(chance) - 1) - chance))
  }),
  "Binary, risk ratio" = 1
)

# The simulated trials get one repeat, which is noisier than the default but far quicker.
fit_trial <- function(trial, method) {
  y <- replace(trial$y, col(trial$y) > trial$last, NA)
  quiet_fit(long_rows(y, trial$patients), method = method, control = dyadj_control(repeats = 1))
}

one_run <- function(seed, n, method) {
  set.seed(seed)
  normal <- fit_trial(normal_trial(n), method)
  binary <- fit_trial(binary_trial(n), method)
  results <- c(
    lapply(assumptions, dyadj_sensitivity, fit = normal),
    lapply(list(normal, binary), dyadj_sensitivity, delta = -1),
    list(suppressWarnings(dyadj_contrast(binary, scale = "ratio")))
  )
  do.call(rbind, Map(function(result, truth, name) {
    p_value <- function(side) tidy(result, alternative = side, null = truth)$p.value[visits]
    data.frame(name, below = p_value("less") < 0.025, above = p_value("greater") < 0.025)
  }, results, truth, names(truth)))
}

cases <- expand.grid(n = c(100, 500), method = c("linear", "dynamic"), stringsAsFactors = FALSE)
save_results(do.call(rbind, Map(function(n, method) {
  found <- replicate_saved(paste("sensitivity", n, method), runs, function(seed) {
    one_run(seed, n, method)
  })
  rates <- rowsum(cbind(found$below, found$above) + 0, factor(found$name, names(truth))) / runs
  data.frame(
    study = names(truth), patients = n, method, replications = runs, coverage = 1 - rowSums(rates),
    below = rates[, 1], above = rates[, 2]
  )
}, cases$n, cases$method)), "sensitivity")
