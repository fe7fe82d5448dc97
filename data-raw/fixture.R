# Saves a fit in the current format, with what it must keep showing. Never replaces a fixture.
library(dyadj)
panel <- sim_lorenz96(150, periods = 3, d = 3, seed = 1)
panel <- panel[panel$time < 3 | panel$id %% 5 > 0, ]
panel$time <- as.Date("2026-01-05") + 7 * panel$time
fit <- dyadj(
  y ~ . | w, panel,
  missing = "mar", outcome = "boost", transition = "mlp", folds = 2, seed = 1
)
file <- sprintf("tests/testthat/fixtures/fit-format-%d.rds", fit$format_version)
if (!file.exists(file)) {
  saveRDS(list(
    fit = fit, effects = tidy(fit), means = tidy(fit, "mean"), total = aggregate(fit),
    band = confint(fit, simultaneous = TRUE), subgroups = tidy(dyadj_contrast(fit, by = ~ x1 > 4)),
    shares = tidy(dyadj_distribution(fit, thresholds = 2))
  ), file, compress = "xz")
}
