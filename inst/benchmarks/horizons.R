# The paper's table of computing times: one fit for each horizon and size, on two threads.
#   Rscript horizons.R [results.csv]
source(system.file("benchmarks", "measure.R", package = "dyadj"))

cases <- expand.grid(units = c(1000, 2000, 3000), periods = c(5, 10, 15))
report(do.call(rbind, Map(function(units, periods) {
  panel <- sim_lorenz96(units, periods, seed = 1)
  seconds <- function(preset, ...) {
    elapsed(dyadj(y ~ . | w, panel, ..., seed = 1, control = dyadj_control(preset, threads = 2)))
  }
  data.frame(
    periods, units,
    forest_mlp = seconds("paper", outcome = "forest", transition = "mlp"),
    default = seconds("default")
  )
}, cases$units, cases$periods)))
