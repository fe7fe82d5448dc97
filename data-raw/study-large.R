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
runs <- replicate_saved("Complete, linear models", 300, function(seed) {
  panel <- sim_lorenz96(20000, periods = 3, d = 3, seed = seed)
  control <- dyadj_control(training_rows = 3000)
  fit <- dyadj(
    y ~ . | w, panel,
    outcome = "ols", transition = "var", seed = seed, control = control
  )
  stopifnot(!fit$dataset$is_whole)
  tidy(fit)
})
truth <- true_effects(sim_lorenz96(1, periods = 3, d = 3), units = 1e6)$effect
save_results(performance("Complete, linear models", runs, truth), "blocks")
