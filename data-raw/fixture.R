# Saves a fit in the current format, with what it must keep showing. Never replaces a fixture.
library(dyadj)
panel <- sim_lorenz96(60, periods = 3, d = 3, arms = 0:2, seed = 1)
panel$time <- as.Date("2026-01-05") + 7 * panel$time
fit <- dyadj(y ~ . | w, panel, seed = 1, control = dyadj_control(recursion = "full"))
file <- sprintf("tests/testthat/fixtures/fit-format-%d.rds", fit$format_version)
if (!file.exists(file)) {
  band <- confint(fit, simultaneous = TRUE)
  saveRDS(list(fit = fit, effects = tidy(fit), means = tidy(fit, "mean"), band = band), file)
}
