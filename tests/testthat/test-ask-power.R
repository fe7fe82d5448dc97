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
  expect_refusal(dyadj_power(fit, effect = NA), "argument", "effect")
})

test_that("the variance of a share follows the effect, on every scale", {
  data <- data.frame(w = 0:1, y = rep(c(1, 0), c(400, 3600)))
  fit <- dyadj(y ~ 1 | w, data, method = "linear")
  size <- function(scale, effect) {
    dyadj_power(dyadj_contrast(fit, scale = scale), effect = effect, power = 0.8)$n
  }
  expected <- 2 * stats::power.prop.test(p1 = 0.1, p2 = 0.05, power = 0.8)$n
  expect_equal(size("difference", -0.05), expected, tolerance = 0.04)
  # The exact power of the test on the log scale.
  each <- size("ratio", 0.5) %/% 2
  rejects <- outer(1:99, 1:99, function(a, b) log(a / b)^2 > 3.84 * (1 / a + 1 / b - 2 / each))
  power <- c(dbinom(1:99, each, 0.05) %*% rejects %*% dbinom(1:99, each, 0.1))
  expect_equal(power, 0.8, tolerance = 0.02)
  expect_equal(size("lift", -50), size("ratio", 0.5))
  expect_equal(size("odds_ratio", 9 / 19), expected, tolerance = 0.06)
  expect_refusal(size("difference", -0.2), "argument", "possible")
  expect_refusal(size("ratio", 11), "argument", "at most 10")
  found <- dyadj_power(fit, n = 500, power = 0.8)
  expect_equal(dyadj_power(fit, n = 500, effect = found$effect[1])$power[1], 0.8, tolerance = 1e-3)
})

test_that("several sizes or effects give all their combinations", {
  fit <- dyadj_contrast(classical(level_trial(60, periods = 2)))
  grid <- dyadj_power(fit, n = c(100, 200), effect = 1:3 / 10)
  expect_equal(nrow(grid), 12)
  alone <- dyadj_power(fit, n = 200, effect = 0.3)
  expect_equal(grid[grid$n == 200 & grid$effect == 0.3, ], alone, ignore_attr = TRUE)
  expect_equal(dyadj_power(fit, effect = rev(coef(fit)))$effect, unname(coef(fit)))
  expect_equal(dyadj_power(fit, n = 200, effect = c(0.1, 0.3))$effect, c(0.1, 0.3))
})

test_that("a share that is not coded as 0 and 1 is refused", {
  data <- within(level_trial(60, periods = 2), y <- 100 * (y > median(y)))
  fit <- classical(data)
  expect_refusal(dyadj_power(fit, effect = 10), "scale", "two values")
  expect_refusal(dyadj_power(dyadj_contrast(fit, scale = "lift"), effect = 10), "scale")
  expect_silent(dyadj_power(classical(within(data, y <- y / 100)), effect = 0.1))
})

test_that("the standard error is that of the planned lift", {
  data <- data.frame(w = rep(0:1, each = 500), y = rep(c(1, 0, 1, 0), c(100, 400, 200, 300)))
  lift <- dyadj_contrast(dyadj(y ~ 1 | w, data, method = "linear"), scale = "lift")
  expected <- 110 * sqrt((0.8 / 0.2 + 0.78 / 0.22) / 5000)
  expect_equal(dyadj_power(lift, n = 10000, effect = 10)$std.error, expected, tolerance = 0.01)
})

test_that("an effect that is named for one period does not serve the others", {
  fit <- classical(level_trial(60, periods = 3))
  expect_refusal(dyadj_power(fit, effect = c(`3` = 0.5)), "argument", "names of `effect`")
})

test_that("effects may be named by subgroup", {
  data <- within(level_trial(240, periods = 2), severity <- c("mild", "severe")[1 + id %/% 2 %% 2])
  subgroups <- dyadj_contrast(classical(data), by = "severity")
  table <- expect_silent(dyadj_power(subgroups, effect = c(severe = 0.8, mild = 0.3)))
  expect_equal(table$effect, ifelse(table$subgroup == "severity = mild", 0.3, 0.8))
  expect_equal(nrow(table), 4)
})

test_that("a test against a margin keeps the variance of the true effect", {
  data <- data.frame(w = 0:1, y = rep(1:0, c(3400, 600)))
  fit <- dyadj(y ~ 1 | w, data, method = "empirical")
  size <- function(fit, effect, null) dyadj_power(fit, effect = effect, power = 0.9, null = null)$n
  z <- qnorm(c(0.975, 0.9))
  # Farrington and Manning (1990), with the most likely shares under the null.
  likelihood <- function(p) sum(0.85 * log(p - 0:1 / 10) + 0.15 * log(1 - p + 0:1 / 10))
  shares <- optimize(likelihood, c(0.5, 0.99), maximum = TRUE)$maximum - 0:1 / 10
  spreads <- sqrt(c(sum(shares * (1 - shares)), 2 * 0.85 * 0.15))
  expect_equal(size(fit, 0, -0.1), 2 * (sum(z * spreads) / 0.1)^2, tolerance = 0.03)
  by_ratio <- size(dyadj_contrast(fit, scale = "ratio"), 1, 0.9)
  expect_equal(by_ratio, 4 * 0.15 / 0.85 * (sum(z) / log(0.9))^2, tolerance = 0.05)
  expect_equal(size(dyadj_contrast(fit, scale = "lift"), 0, -10), by_ratio)
  means <- classical(level_trial(200, periods = 2))
  expect_equal(size(means, 0.1, c(-0.2, -0.4)), size(means, c(0.3, 0.5), NULL))
})
