# Saves objects in the current format, with what they must keep showing. Never replaces a fixture.
# The data, the calls and the questions are those of tests/testthat/helper-fixtures.R.
library(dyadj)
source("tests/testthat/helper-fixtures.R")

save_once <- function(name, version, objects) {
  file <- sprintf("tests/testthat/fixtures/%s-format-%d.rds", name, version)
  if (!file.exists(file)) {
    saveRDS(objects, file, compress = "xz")
  }
}

for (name in names(fixture_calls)) {
  fit <- fit_fixture(name)
  asked <- fixture_results[c("total", "lift", "subgroups", "leavers")]
  derived <- Filter(Negate(is.null), lapply(asked, function(ask) unless_refused(ask(fit))))
  save_once(name, fit$format_version, list(
    fit = fit, derived = derived, answers = fixture_answers(fit)
  ))
}

file <- tempfile()
study <- dyadj_study(
  function() data.frame(w = rep(0:1, 20), y = sample.int(9, 40, TRUE)),
  list(Plain = list(method = "empirical")), 5,
  formula = y ~ 1 | w, truth = 0, seed = 1, file = file
)
save_once("study", study$format_version, list(
  study = study, table = tidy(study), progress = readRDS(file)
))
