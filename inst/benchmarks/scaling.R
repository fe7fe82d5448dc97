# How the default's time and memory grow with the units and the periods, on two threads.
#   Rscript scaling.R [results.csv]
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
  fit <- quote(dyadj(y ~ . | w, data, missing = "mar", seed = 1))
  cost <- fit_cost(bquote(readRDS(.(file))), fit)
  data.frame(units, periods, dropout, data_mb = c(utils::object.size(panel)) / 2^20, cost)
}

cases <- data.frame(
  units = c(1e3, 1e4, 1e5, 1e6, 1e3, 1e3, 5e3, 1e5, 5e3),
  periods = c(10, 10, 10, 10, 100, 10, 10, 10, 100), dropout = rep(c(FALSE, TRUE), c(5, 4))
)
results <- do.call(rbind, Map(measure, cases$units, cases$periods, cases$dropout))
results$yardsticks <- results$seconds / yardstick_seconds()
report(results)
