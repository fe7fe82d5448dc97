test_that("a fit is plain data", {
  fit <- dyadj(y ~ . | w, small_panel(), seed = 1)
  types <- rapply(unclass(fit), typeof)
  expect_true(all(types %in% c("double", "integer", "character", "logical", "language", "NULL")))
  expect_null(attributes(fit$formula))
})

test_that("a fit saved in format 1 opens whole", {
  saved <- readRDS(test_path("fixtures", "fit-format-1.rds"))
  fit <- saved$fit
  expect_equal(tidy(fit), saved$effects)
  expect_equal(tidy(fit, "mean"), saved$means)
  expect_equal(confint(fit, simultaneous = TRUE), saved$band)
  expect_equal(crossprod(influence(fit)) / nobs(fit)^2, vcov(fit))
  expect_output(print(summary(fit)), "Mean under")
  expect_equal(tidy(saved$total), tidy(aggregate(fit)))
  expect_equal(tidy(dyadj_contrast(fit, by = ~ x1 > 4)), saved$subgroups)
  expect_equal(tidy(dyadj_distribution(fit, thresholds = 2)), saved$shares, tolerance = 0.02)
  expect_s3_class(dyadj_diagnose(fit), "dyadj_diagnostics")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_s3_class(plot(fit), "data.frame")
  fit$format_version <- 99L
  expect_refusal(tidy(fit), "format", "newer")
})

test_that("update() changes the formula and the arguments", {
  data <- small_panel()
  fit <- dyadj(y ~ . | w, data, method = "baseline", outcome = "ols", seed = 1)
  expect_equal(formula(fit), y ~ . | w)
  direct <- dyadj(y ~ x1 + x2 | w, data, method = "baseline", outcome = "ols", seed = 1)
  expect_equal(tidy(update(fit, . ~ . - x3)), tidy(direct))
  expect_equal(tidy(update(fit, . ~ x1 + x2 | .)), tidy(direct))
  expect_equal(coef(update(direct, I(2 * .) ~ .)), 2 * coef(direct))
  expect_equal(update(fit, method = NULL, level = 0.9)[c("method", "level")], list(
    method = "dynamic", level = 0.9
  ))
})
