test_that("marginaleffects tests functions of the estimates", {
  skip_if_not_installed("marginaleffects")
  # Its version 1.0.0 takes this from R 4.4.
  if (!exists("%||%", baseenv())) withr::local_environment(list2env(list("%||%" = `%||%`)))
  withr::local_options(marginaleffects_safe = FALSE)
  fit <- classical(level_trial(60, periods = 3))
  found <- marginaleffects::hypotheses(fit, "b3 - b1 = 0")
  expected <- tidy(dyadj_contrast(fit, periods = list(3, 1)))
  expect_equal(
    c(found$estimate, found$std.error), c(expected$estimate, expected$std.error), tolerance = 1e-5
  )
})

test_that("modelsummary has periods as rows, contrasts as columns, and the control's mean", {
  skip_if_not_installed("modelsummary")
  fit <- classical(level_trial(90, periods = 2, arms = 3))
  table <- modelsummary::modelsummary(fit, "data.frame", shape = term ~ contrast)
  expect_identical(table$term[c(1, 3)], c("time 1", "time 2"))
  expect_equal(as.numeric(table[3, 4:5]), round(unname(coef(fit))[3:4], 3))
  expect_equal(
    as.numeric(table[table$term == "Control mean, time 2", 4]), signif(coef(fit, "mean")[[4]], 4)
  )
  expect_match(table[table$term == "SE saved", 4], "^-?[0-9]+%$")
})

test_that("an arrow dataset is told how to be passed", {
  dataset <- structure(new.env(), class = c("FileSystemDataset", "Dataset", "ArrowObject", "R6"))
  expect_refusal(dyadj(y ~ 1 | w, dataset), "argument", "collect")
})
