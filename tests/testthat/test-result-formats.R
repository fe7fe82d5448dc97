read_fixture <- function(name, version) {
  readRDS(testthat::test_path("fixtures", sprintf("%s-format-%d.rds", name, version)))
}

# Forests and simulated chances use floats, whose last digits depend on the processor.
expect_answers <- function(found, saved, label) {
  asked <- names(Filter(Negate(is.null), saved))
  for (question in asked) {
    answer <- saved[[question]]
    parts <- if (is.list(answer)) !vapply(answer, is.null, NA) else TRUE
    testthat::expect_equal(
      found[[question]][parts], answer[parts],
      tolerance = 1e-5, label = paste(label, question)
    )
  }
}

test_that("fits saved in format 2 give their stored answers, in every design", {
  for (name in names(fixture_calls)) {
    saved <- read_fixture(name, 2)
    expect_answers(fixture_answers(saved$fit), saved$answers, name)
    expect_answers(lapply(saved$derived, result_answers), saved$answers[names(saved$derived)], name)
  }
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

test_that("a fit saved in format 2 opens whole", {
  saved <- readRDS(test_path("fixtures", "fit-format-2.rds"))
  for (fit in saved[c("frame", "files")]) {
    expect_equal(tidy(fit), saved$effects)
    expect_equal(tidy(aggregate(fit)), saved$total)
    expect_equal(confint(fit, simultaneous = TRUE), saved$band)
    expect_output(print(summary(fit)), "learnt from")
  }
  expect_equal(tidy(dyadj_contrast(saved$frame, by = ~ x1 > 4)), saved$subgroups, tolerance = 1e-4)
})
