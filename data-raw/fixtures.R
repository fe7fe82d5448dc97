# Saves objects in the current format, with what they must keep showing. Never replaces a fixture.
library(dyadj)
save_once <- function(name, version, objects) {
  file <- sprintf("tests/testthat/fixtures/%s-format-%d.rds", name, version)
  if (!file.exists(file)) {
    saveRDS(objects, file, compress = "xz")
  }
}

panel <- sim_lorenz96(700, periods = 3, d = 3, seed = 1)
panel <- panel[panel$time < 3 | panel$id %% 5 > 0, ]
panel[4:7] <- round(panel[4:7], 2)
paths <- tempfile(c("odd", "even"), fileext = ".rds")
invisible(Map(saveRDS, split(panel, panel$id %% 2), paths))
fits <- lapply(list(frame = panel, files = dyadj_files(paths)), function(data) {
  control <- dyadj_control(training_rows = 1000, calibrate = FALSE)
  dyadj(y ~ x1 + log(x2) | w, data, missing = "mar", folds = 2, seed = 1, control = control)
})
fit <- fits$frame
save_once("fit", fit$format_version, c(fits, list(
  effects = tidy(fit), total = tidy(aggregate(fit)), band = confint(fit, simultaneous = TRUE),
  subgroups = tidy(dyadj_contrast(fit, by = ~ x1 > 4))
)))

file <- tempfile()
study <- dyadj_study(
  function() data.frame(w = rep(0:1, 20), y = sample.int(9, 40, TRUE)),
  list(Plain = list(method = "empirical")), 5,
  formula = y ~ 1 | w, truth = 0, seed = 1, file = file
)
save_once("study", study$format_version, list(
  study = study, table = tidy(study), progress = readRDS(file)
))
