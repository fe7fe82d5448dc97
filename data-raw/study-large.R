# What the cap on training rows costs in precision, and the coverage of intervals from blocks.
source("data-raw/replicate.R")

capped_and_not <- function(name, data) {
  errors <- replicate_saved(paste("cap", name), 2, function(run) {
    control <- dyadj_control(training_rows = c(250000, Inf)[run])
    tidy(dyadj(y ~ . | w, data, seed = 1, control = control))
  })
  errors <- matrix(errors$std.error, ncol = 2, dimnames = list(NULL, c("capped", "uncapped")))
  bound <- true_effects(data, units = 4e5)$se_bound
  data.frame(study = name, time = unique(data$time), errors, bound)
}

save_results(rbind(
  capped_and_not("Lorenz-96", sim_lorenz96(1e5, periods = 10, seed = 1)),
  capped_and_not("Streaming", sim_streaming(1e5, periods = 10, seed = 1))
), "cap")

# A sample of 5% of the units, with linear models that are wrong, makes a hard test.
block_study <- function(name, leaves, ...) {
  simulate <- function(seed) sim_lorenz96(20000, periods = 3, d = 3, seed = seed)
  runs <- replicate_saved(name, 300, function(seed) {
    data <- simulate(seed)
    set.seed(-seed)
    y <- matrix(data$y, 3)
    stays <- stats::runif(length(y)) < stats::plogis(1.5 + (y - rowMeans(y)) - 0.5 * data$w)
    stays <- rbind(TRUE, stays[1, ], stays[1, ] & stays[2, ]) | !leaves
    control <- dyadj_control(training_rows = 3000)
    fit <- dyadj(y ~ . | w, data[c(stays), ], missing = "mar", seed = seed, control = control, ...)
    stopifnot(!fit$dataset$is_whole)
    tidy(fit)
  })
  performance(name, runs, true_effects(simulate(1), units = 1e6)$effect)
}

save_results(rbind(
  block_study("Complete, linear models", FALSE, outcome = "ols", transition = "var"),
  block_study("Dropout, linear models", TRUE, outcome = "ols", transition = "var"),
  block_study("Dropout, weights alone", TRUE, method = "empirical")
), "blocks")
