test_that("streaming data are mostly zeros, with an effect that fades", {
  data <- sim_streaming(seed = 1)
  expect_equal(dim(data), c(68020, 9))
  expect_gt(mean(data$y == 0), 0.7)
  expect_identical(wide(data, "x1")[, -1], wide(data, "y")[, -10])
  truth <- true_effects(data, units = 20000)
  expect_gt(truth$effect[1], 10 * truth$mc_error[1])
  expect_lt(truth$effect[10], truth$effect[1] / 3)
})

test_that("the zero-inflated transition narrows the intervals", {
  data <- sim_streaming(1500, periods = 3, seed = 2)
  fit <- dyadj(
    y ~ . | w, data,
    outcome = "boost", transition = "ziln", folds = 2, seed = 1,
    control = dyadj_control(calibrate = FALSE)
  )
  effects <- summary(fit)$effects
  expect_lt(mean(effects$std.error / effects$unadjusted.std.error), 0.98)
})
