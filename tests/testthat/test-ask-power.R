test_that("unadjusted power agrees with power.t.test(), in all three directions", {
  set.seed(1)
  data <- linear_trial(rep(0:1, 100), periods = 1)
  fit <- dyadj(y ~ x | w, data, outcome = "ols", seed = 1)
  sd <- sqrt(mean(tapply(data$y, data$w, var)))
  theirs <- function(...) power.t.test(..., sd = sd, strict = TRUE)
  expect_equal(
    dyadj_power(fit, n = 60, effect = 0.7)$power[2], theirs(30, 0.7)$power,
    tolerance = 0.003
  )
  expect_equal(dyadj_power(fit)$effect[2], theirs(100, power = 0.8)$delta, tolerance = 0.002)
  sizes <- dyadj_power(fit, effect = -0.2, power = 0.9)
  expect_equal(sizes$n[2], 2 * theirs(delta = 0.2, power = 0.9)$n, tolerance = 0.002)
  expect_equal(sizes$estimator, c("adjusted", "unadjusted"))
  expect_equal(sizes$n[1] / sizes$n[2], (1 - glance(fit)$se.saved)^2, tolerance = 0.01)
})

test_that("power handles no effect, paths that have not parted and bad input", {
  fit <- fit_ols_var(small_panel(300, rerandomize = 3))
  expect_equal(unique(dyadj_power(fit, effect = 0)$power), c(NA, 0.05))
  expect_equal(dyadj_power(fit, effect = 0, power = 0.8)$n[3], Inf)
  expect_refusal(dyadj_power(fit, 100, 1, 0.8), "argument", "Leave out one")
  expect_refusal(dyadj_power(fit, power = 0.01), "argument", "power")
  expect_refusal(dyadj_power(fit, effect = 1:2), "argument", "effect")
})
