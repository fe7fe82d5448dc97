# Simulated, with two periods before the start.
history <- function(units = 2000) {
  set.seed(1)
  y <- 10 + matrix(stats::rnorm(5 * units), units) %*% chol(0.6^abs(outer(1:5, 1:5, `-`)))
  data.frame(id = c(row(y)), week = c(col(y)) - 2, y = c(y), shop = c(row(y)) %/% 8)
}

planned <- function(..., data = history()) {
  dyadj_power(y ~ 1, data = data, start = 1, ...)
}

test_that("assumptions give the sizes of power.t.test() and of longpower", {
  for (effect in c(1, 3, 8)) {
    found <- dyadj_power(sd = 8, correlation = 0.6, effect = effect, power = 0.9)$n
    sizes <- vapply(c(6.4, 8), function(sd) power.t.test(NULL, effect, sd, power = 0.9)$n, 0)
    expect_equal(found, ceiling(2 * sizes), tolerance = 0.005)
  }
  # longpower::power.mmrm() gives 2689 for the covariance that is left given the baseline.
  found <- dyadj_power(
    sd = 8, correlation = 0.6, retention = c(0.9, 0.8, 0.6), effect = 1, power = 0.9, periods = 3
  )
  expect_identical(found$estimator, c("adjusted", "ancova", "unadjusted"))
  expected <- c(2689, 4 * c(6.4, 8)^2 * sum(qnorm(c(0.975, 0.9)))^2 / 0.6)
  expect_equal(found$n, expected, tolerance = 0.003)
})

test_that("a history gives the errors of a regression on it, whatever its labels and order", {
  data <- history()
  y <- matrix(data$y, 2000)
  spread <- function(y, ...) 2 * stats::sigma(stats::lm(y ~ ., data.frame(y, ...))) / sqrt(5000)
  expected <- c(spread(rowSums(y[, 3:5]), y[, 1:2]), spread(rowSums(y[, 3:5])))
  found <- planned(n = 5000, total = TRUE)
  expect_equal(found$std.error, expected, tolerance = 0.002)
  shuffled <- within(data, id <- paste0("u", sample(2000)[id]))[sample(nrow(data)), ]
  expect_equal(planned(n = 5000, total = TRUE, data = shuffled), found)
  expect_named(found, names(dyadj_power(classical(level_trial(60)))))
  lift <- planned(n = 5000, effect = 0, total = TRUE, scale = "lift")
  expect_equal(lift$std.error, 100 * expected / sum(colMeans(y)[3:5]), tolerance = 0.002)
})

test_that("shares, clusters and dropout give the errors of such an experiment", {
  data <- within(history(16000), y <- y + stats::rnorm(2001, sd = 0.5)[shop + 1] * (week > 0))
  found <- planned(
    n = 16000, data = data, cluster = "shop", shares = c(old = 1, a = 2, b = 1),
    retention = c(0.9, 0.7, 0.5)
  )
  data$w <- c("old", "a", "a", "b")[1 + data$shop %% 4]
  data$y[stats::runif(16000)[data$id] > c(1, 1, 0.9, 0.7, 0.5)[data$week + 2]] <- NA
  fit <- classical(data, formula = y ~ 1 | w, start = 1, cluster = "shop", reference = "old")
  adjusted <- found[found$estimator == "adjusted", ]
  expect_identical(adjusted$contrast, tidy(fit)$contrast)
  expect_equal(adjusted$std.error, tidy(fit)$std.error, tolerance = 0.04)
})

test_that("a hazard ratio needs Schoenfeld's number of events", {
  controls <- subset(survival::colon, etype == 2 & rx == "Obs")
  found <- dyadj_power(
    Surv(time, status) ~ node4, controls, scale = "hazard", effect = 0.7, power = 0.8
  )
  events <- 4 * sum(qnorm(c(0.975, 0.8)))^2 / log(0.7)^2
  expect_equal(found$n[2], events / mean(1 - (147 / 315)^c(1, 0.7)), tolerance = 0.02)
  expect_lt(found$n[1], 0.96 * found$n[2])
})

test_that("the duration is when enough units have reached the period", {
  needed <- planned(effect = 0.1, power = 0.8, periods = 3)$n
  found <- planned(effect = 0.1, periods = 3, entry = 200)
  expect_equal(found$duration[2], ceiling(needed[2] / 200) + 2)
  expect_lte(found$duration[1], ceiling(needed[1] / 200) + 2)
  expect_identical(
    planned(effect = 0.1, periods = 3, entry = c(50, 50))$duration, c(NA_integer_, NA)
  )
  withr::local_pdf(NULL)
  drawn <- plot(found)
  expect_false(is.unsorted(drawn$value[drawn$curve == "unadjusted"]))
})

test_that("impossible plans are refused", {
  expect_refusal(planned(data = history(12)), "small_path", "too few")
  expect_refusal(planned(retention = rep(0.9, 5)), "argument", "so many periods")
  expect_refusal(planned(retention = c(0.5, 0.6, 0.7)), "argument", "rise")
  expect_refusal(planned(periods = 4), "argument", "periods")
  expect_refusal(planned(shares = 0.1), "argument", "each arm")
  expect_refusal(planned(entry = 10, n = 100), "argument", "Leave out")
  expect_refusal(dyadj_power(y ~ 1 | w, data = history()), "formula", "no treatment")
  expect_refusal(
    dyadj_power(I(y > 11) ~ 1, history(), start = 1, effect = -0.5), "argument", "possible"
  )
  expect_refusal(dyadj_power(sd = 1, correlation = 1, n = 99), "argument", "correlation")
  expect_refusal(dyadj_power(effect = 1), "argument", "sd")
})

test_that("a history in pairs gives the paired t test's size", {
  set.seed(1)
  pairs <- data.frame(pair = rep(1:4000, each = 2))
  pairs$y <- stats::rnorm(4000)[pairs$pair] + stats::rnorm(8000)
  spread <- stats::sd(diff(matrix(pairs$y, 2)))
  expected <- 2 * power.t.test(delta = 0.2, sd = spread, power = 0.8, type = "paired")$n
  found <- dyadj_power(y ~ 1, pairs, effect = 0.2, power = 0.8, strata = "pair")
  expect_equal(found$n[1], expected, tolerance = 0.02)
  expect_refusal(dyadj_power(y ~ 1, pairs, cluster = ~pair), "argument", "in quotes")
})

test_that("other shares keep each arm's own variance, and the information reached", {
  set.seed(1)
  data <- data.frame(w = c("control", "a", "b"), y = stats::rnorm(6000, sd = c(1, 1, 3)))
  fit <- classical(data, formula = y ~ 1 | w)
  spread <- tapply(data$y, data$w, stats::var)
  found <- dyadj_power(fit, n = 1e4, shares = c(1, 1, 3))
  expected <- sqrt(spread[["control"]] / 2000 + spread[c("a", "b")] / c(2000, 6000))
  expect_equal(found$std.error[c(1, 3)], c(expected), tolerance = 0.002, ignore_attr = TRUE)
  expect_equal(
    dyadj_power(fit, n = 1e4, shares = c(1, 1, 1)), dyadj_power(fit, n = 1e4), tolerance = 0.002
  )
})

test_that("`entry` is refused where the periods are not its own", {
  controls <- subset(survival::colon, etype == 2 & rx == "Obs")
  plan <- function(...) {
    dyadj_power(Surv(time / 365, status) ~ 1, controls, effect = -0.1, entry = 200, ...)
  }
  expect_refusal(plan(at = 5), "argument", "equally long")
  expect_gt(plan(at = 1:5, periods = 5)$duration[1], 5)
})

test_that("a history may follow its formula, whatever else is named", {
  history <- subset(sim_lorenz96(200, periods = 2, d = 3, seed = 1), w == 0, c(id, time, y))
  named <- dyadj_power(y ~ 1, data = history, start = 2, n = 500, effect = 0.2)
  expect_equal(dyadj_power(y ~ 1, history, start = 2, n = 500, effect = 0.2), named)
})
