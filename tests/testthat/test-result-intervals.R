two_groups <- function(y, n = length(y) / 2) {
  dyadj(y ~ 1 | w, data.frame(w = rep(0:1, each = n), y), method = "empirical")
}

test_that("one-sided tests and margins are those of t.test()", {
  set.seed(1)
  y <- stats::rnorm(60, sd = rep(1:2, each = 30))
  fit <- two_groups(y)
  for (side in c("two.sided", "less", "greater")) {
    expected <- stats::t.test(y[31:60], y[1:30], side, mu = -0.4, conf.level = 0.9)
    found <- tidy(fit, alternative = side, null = -0.4, level = 0.9)
    expect_equal(found$p.value, expected$p.value)
    expect_equal(found$df, unname(expected$parameter))
    expect_equal(c(found$conf.low, found$conf.high), c(expected$conf.int))
    expect_equal(c(confint(fit, level = 0.9, alternative = side)), c(expected$conf.int))
    expect_equal(summary(fit, alternative = side, null = -0.4)$effects$p.value, expected$p.value)
  }
  expect_equal(utils::tail(names(found), 2), c("term", "df"))
  expect_refusal(tidy(fit, alternative = "lower"), "argument", "less")
  expect_warning(utils::capture.output(print(fit, level = 0.9)), class = "dyadj_warning_argument")
})

test_that("one-sided bands and bootstrap limits have all the error on their side", {
  fit <- classical(level_trial(400))
  for (given in list(list(simultaneous = TRUE), list(method = "bootstrap"))) {
    limits <- function(...) do.call(confint, c(list(fit, replicates = 20000, ...), given))
    one <- limits(alternative = "greater")
    expect_equal(one[, 1], limits(level = 0.9)[, 1], tolerance = 0.01)
    expect_equal(unname(one[, 2]), rep(Inf, 4))
  }
})

test_that("a risk ratio has the log scale's interval, whichever arm is the denominator", {
  fit <- two_groups(c(1:150 <= 36, 1:150 <= 23))
  ratio <- function(arms, ...) tidy(dyadj_contrast(fit, arms, scale = "ratio"), ...)
  error <- sqrt((1 / 36 + 1 / 23 - 2 / 150) * 150 / 149)
  up <- ratio(1:0)
  limits <- 23 / 36 * exp(stats::qt(c(0.025, 0.975), up$df) * error)
  expect_equal(c(up$conf.low, up$conf.high), limits)
  expect_equal(c(1 / ratio(0:1)$conf.high, ratio(0:1)$p.value), c(up$conf.low, up$p.value))
  lift <- tidy(dyadj_contrast(fit, scale = "lift"), null = -20)
  expect_equal(c(lift$conf.low, lift$conf.high), 100 * (limits - 1))
  expect_equal(lift$p.value, ratio(1:0, null = 0.8)$p.value)
  expect_equal(ratio(1:0, alternative = "less")$conf.low, 0)
  expect_refusal(ratio(1:0, null = 0), "argument", "above 0")
})

test_that("a ratio of means that may be negative has Fieller's interval", {
  set.seed(2)
  y <- stats::rnorm(200, rep(c(1, 0.1), each = 100))
  fit <- two_groups(y)
  found <- tidy(dyadj_contrast(fit, scale = "ratio"))
  expect_lt(found$conf.low, 0)
  for (limit in c(found$conf.low, found$conf.high)) {
    z <- stats::t.test(y[101:200], limit * y[1:100])$statistic
    expect_equal(abs(unname(z)), stats::qt(0.975, found$df))
  }
  expect_equal(found$statistic, tidy(fit)$statistic)
  expect_warning(reversed <- dyadj_contrast(fit, 0:1, scale = "ratio"), "near zero")
  expect_equal(tidy(reversed)$p.value, found$p.value)
  expect_equal(c(confint(reversed)), c(-Inf, Inf))
})

test_that("a confidence sequence has the published width, and a p-value that matches it", {
  fit <- classical(level_trial(500, 2), control = dyadj_control(small_sample = FALSE))
  r <- 8.2 * 500 / 2000
  half <- tidy(fit)$std.error * sqrt((1 + 1 / r) * log((1 + r) / 0.05^2))
  limits <- confint(fit, method = "sequential", planned = 2000)
  expect_equal(unname(limits[, 2] - coef(fit)), half)
  for (side in c("two.sided", "greater")) {
    for (together in c(FALSE, TRUE)) {
      ask <- function(...) {
        tidy(
          fit, method = "sequential", planned = 2000, alternative = side, simultaneous = together,
          ...
        )
      }
      expect_equal(ask(null = ask()$conf.low)$p.value, c(0.05, 0.05))
    }
  }
  expect_refusal(confint(fit, method = "sequential"), "argument", "needs `planned`")
  expect_refusal(tidy(fit, planned = 100), "argument", "sequential")
})

test_that("emmeans, lmtest and mice give the fit's own numbers", {
  data <- with_dropout(level_trial(arms = 3))
  fit <- classical(data)
  table <- tidy(fit)
  skip_if_not_installed("lmtest")
  expect_equal(unname(lmtest::coeftest(fit)[, 4]), table$p.value)
  expect_equal(lmtest::coefci(fit), confint(fit))
  ratio <- dyadj_contrast(classical(within(data, y <- y + 9)), scale = "ratio")
  z <- tidy(ratio)$statistic
  expect_equal(unname(lmtest::coeftest(ratio, df = Inf, alternative = "less")[, 4]), pnorm(z))
  expect_equal(lmtest::coeftest(fit, 4 * vcov(fit))[, 2], 2 * lmtest::coeftest(fit)[, 2])
  skip_if_not_installed("emmeans")
  means <- emmeans::emmeans(fit, ~ w | time)
  expect_equal(summary(means)$emmean, unname(coef(fit, "mean")))
  found <- summary(emmeans::contrast(means, "trt.vs.ctrl", adjust = "none"))
  classical <- tidy(fit, method = "t")[c("std.error", "df", "p.value")]
  expect_equal(found[c("SE", "df", "p.value")], classical, ignore_attr = TRUE)
  average <- suppressMessages(summary(emmeans::emmeans(fit, ~w)))
  expect_equal(average$SE, tidy(aggregate(fit, "mean"), "mean")$std.error)
  skip_if_not_installed("mice")
  data$y[c(2, 9, 30)] <- NA
  imputed <- mice::mice(data[-5], m = 2, maxit = 1, printFlag = FALSE, seed = 1)
  fits <- with(imputed, dyadj(y ~ x | w, method = "linear", missing = "mar"))
  pooled <- mice::pool(fits)$pooled
  expect_equal(
    pooled$estimate[match(table$term, pooled$term)], unname(rowMeans(sapply(fits$analyses, coef)))
  )
  expect_equal(pooled$dfcom[1], df.residual(fits$analyses[[1]]))
})

test_that("margins go by their names", {
  data <- within(level_trial(60, periods = 2), z <- x + 10 * sin(id))
  fit <- dyadj(cbind(y, z) ~ 1 | w, data, method = "linear")
  p_values <- function(null) tidy(fit, null = null)$p.value
  expect_equal(p_values(c(z = -5, y = 1)), p_values(c(1, 1, -5, -5)))
  expect_equal(p_values(c(`2` = 3, `1` = 0)), p_values(c(0, 3, 0, 3)))
  expect_equal(p_values(rev(coef(fit))), rep(1, 4))
  expect_equal(p_values(c(margin = 2)), p_values(2))
  expect_refusal(p_values(c(z = 1)), "argument", "names of `null`")
  expect_refusal(p_values(c(a = 1, b = 2, c = 3, d = 4)), "argument", "names of `null`")
  shares <- dyadj_distribution(fit_ols_var(small_panel(), method = "empirical"), thresholds = 1:2)
  by_period <- c(`1` = 0.1, `2` = 0.2, `3` = 0.3)
  expect_equal(tidy(shares, null = by_period), tidy(shares, null = rep(1:3 / 10, each = 2)))
})
