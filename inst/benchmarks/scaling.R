# How the default's time and memory grow with the units and the periods, on two threads.
#   Rscript scaling.R [results.csv]
# Each fit runs in a new process. Its extra memory is the peak, less what the process held once the
# data were loaded and a small fit had warmed it up.
source(system.file("benchmarks", "measure.R", package = "dyadj"))

# A third of the units leave, at an even rate, and more often after a low outcome.
with_dropout <- function(panel, periods) {
  set.seed(1)
  y <- matrix(panel$y, periods)
  hazard <- 2 * (1 - (2 / 3)^(1 / (periods - 1))) * stats::plogis(-t(scale(t(y))))
  stays <- rbind(TRUE, (stats::runif(length(y)) > hazard)[-periods, ])
  panel[c(apply(stays, 2, cumprod)) == 1, ]
}

measure <- function(units, periods, dropout) {
  panel <- sim_lorenz96(units, periods, seed = 1)
  panel <- if (dropout) with_dropout(panel, periods) else panel
  file <- tempfile(fileext = ".rds")
  on.exit(unlink(file))
  saveRDS(panel, file, compress = FALSE)
  cost <- in_new_process(bquote({
    panel <- readRDS(.(file))
    dyadj(y ~ . | w, sim_lorenz96(20, 2, 3, seed = 1), method = "empirical")
    gc()
    before <- megabytes("VmRSS")
    control <- dyadj_control(threads = 2)
    seconds <- elapsed(dyadj(y ~ . | w, panel, missing = "mar", seed = 1, control = control))
    data.frame(seconds, extra_mb = megabytes() - before)
  }))
  data.frame(units, periods, dropout, data_mb = c(utils::object.size(panel)) / 2^20, cost)
}

cases <- data.frame(
  units = c(1e3, 1e4, 1e5, 1e6, 1e3, 1e3, 1e4, 1e5, 1e3),
  periods = c(10, 10, 10, 10, 100, 10, 10, 10, 100), dropout = rep(c(FALSE, TRUE), c(5, 4))
)
results <- do.call(rbind, Map(measure, cases$units, cases$periods, cases$dropout))
results$yardsticks <- results$seconds / yardstick_seconds()
report(results)
