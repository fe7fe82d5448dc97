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
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_s3_class(plot(fit), "data.frame")
  fit$format_version <- 99L
  expect_refusal(tidy(fit), "format", "newer")
})
