# What a grid of 100 by 100 deltas costs against one delta, on simulated trials with dropout.
#   Rscript deltas.R [results.csv]
source(system.file("benchmarks", "measure.R", package = "dyadj"))

grid <- list(`1` = seq(-2, 2, length.out = 100), `0` = seq(-2, 2, length.out = 100))
report(do.call(rbind, Map(function(units, periods) {
  trial <- sim_lorenz96(units, periods, d = 3, seed = 1)
  trial <- trial[trial$time <= 1 + trial$id %% (3 * periods), ]
  fit <- dyadj(y ~ 1 | w, trial, method = "linear", missing = "mar")
  one <- fastest(dyadj_sensitivity(fit, delta = 1), 20)
  all <- fastest(dyadj_sensitivity(fit, delta = grid), 5)
  data.frame(units, periods, one, grid = all, ratio = all / one)
}, c(200, 1000, 1000, 20000), c(4, 4, 10, 4))))
