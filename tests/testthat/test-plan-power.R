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

test_that("any outcome with two values is planned as a binary one", {
  data <- within(level_trial(200, periods = 2), y <- 0 + (y > stats::quantile(y, 0.8)))
  size <- function(fit, effect) dyadj_power(fit, effect = effect, power = 0.8)$n
  binary <- classical(data)
  percent <- classical(within(data, y <- 100 * y))
  expect_equal(size(percent, 10), size(binary, 0.1), tolerance = 0.01)
  expect_equal(size(classical(within(data, y <- 1 + y)), 0.1), size(binary, 0.1), tolerance = 0.01)
  lift <- function(fit) dyadj_contrast(fit, scale = "lift")
  expect_equal(size(lift(percent), 50), size(lift(binary), 50), tolerance = 0.01)
  expect_refusal(size(percent, 95), "argument", "possible")
})

test_that("at an interim look, visits that are not yet due will come", {
  set.seed(1)
  y <- matrix(stats::rnorm(3e4), ncol = 3) %*% chol(0.7^abs(outer(1:3, 1:3, `-`)))
  data <- data.frame(id = c(row(y)), time = c(col(y)), w = 0:1, y = c(y))
  data <- within(data, y[time == 3 & id %% 10 < 2] <- NA)
  data$.reached <- 1 + (data$id <= 6000) + (data$id <= 3000)
  interim <- classical(data[data$time <= data$.reached, ], formula = y ~ 1 | w)
  final <- classical(data[names(data) != ".reached"], formula = y ~ 1 | w)
  for (ask in c(identity, aggregate, function(fit) dyadj_contrast(fit, periods = list(2:3)))) {
    found <- dyadj_power(ask(interim), n = 10000, effect = 0.1)
    expected <- dyadj_power(ask(final), n = 10000, effect = 0.1)
    expect_equal(found$std.error, expected$std.error, tolerance = 0.03)
    reached <- (tidy(ask(final))$std.error / tidy(ask(interim))$std.error)^2
    expect_equal(found$information[found$estimator == "adjusted"], reached, tolerance = 0.04)
  }
  expect_equal(dyadj_power(interim, total = TRUE), dyadj_power(aggregate(interim)))
  expect_refusal(dyadj_power(dyadj_sensitivity(interim, "J2R")), "argument", "in the end")
})

test_that("a size that allows for looks has its power", {
  size <- function(...) dyadj_power(sd = 1, effect = 0.05, power = 0.9, ...)$n[1]
  bounds <- c(3.7103, 2.5114, 1.9930)
  set.seed(1)
  paths <- t(apply(matrix(stats::rnorm(3e5), ncol = 3), 1, cumsum)) / rep(sqrt(1:3), each = 1e5)
  drift <- 0.05 * sqrt(size(looks = 1:2 / 3) / 4 * 1:3 / 3)
  expect_equal(mean(apply(abs(t(paths) + drift) > bounds, 2, any)), 0.9, tolerance = 0.004)
  expect_gt(size(looks = 1:2 / 3, spending = "pocock") / size(), 1.14)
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
