# Period 1 of the paper's simulation needs no rotation and no transition model, so it tests the
# forest alone. This sets ours beside ranger's at the authors' settings, on the same data sets.
source("data-raw/replicate.R")
source("inst/benchmarks/yardstick.R")

runs <- replicate_saved("First period", 1000, function(seed) {
  set.seed(seed)
  panel <- sim_lorenz96(500, periods = 1)
  fit <- tidy(dyadj(y ~ . | w, panel, method = "paper"))
  both <- rbind(fit[c("estimate", "std.error")], ranger_aipw(panel, threads = 1))
  cbind(forest = c("dyadj", "ranger"), both)
})
truth <- utils::read.csv(system.file("extdata", "lorenz96-truth.csv", package = "dyadj"))$effect[1]

save_results(do.call(rbind, lapply(split(runs, runs$forest), function(runs) {
  square <- (runs$estimate - truth)^2
  data.frame(
    forest = runs$forest[1], replications = nrow(runs), std.error = mean(runs$std.error),
    rmse = sqrt(mean(square)), rmse.mc = stats::sd(square) / 2 / sqrt(sum(square))
  )
})), "first-period")
