test_that("unadjusted shares are those of the indicator outcome, under any design", {
  data <- with_dropout(within(small_panel(200), site <- id %% 3))
  data$y <- data$y - stats::ave(data$y, data$time) + 2
  run <- function(formula) {
    dyadj(formula, data, strata = "site", method = "empirical", missing = "mcar")
  }
  shares <- dyadj_distribution(run(y ~ 1 | w), thresholds = c(2, 1.5))
  for (type in c("effect", "mean")) {
    table <- as.data.frame(shares, type = type)
    expected <- as.data.frame(run(y <= 2 ~ 1 | w), type = type)
    expect_equal(table[table$threshold == 2, -3], expected, ignore_attr = TRUE)
  }
})

test_that("quantiles and their errors match a normal model's closed form", {
  set.seed(1)
  data <- linear_trial(rep(0:1, 4000), periods = 1)
  run <- function(method) {
    tidy(dyadj_distribution(fit_ols_var(data, method = method), quantiles = c(0.5, 0.9)), "mean")
  }
  truth <- rep(0:1, each = 2) + sqrt(2) * qnorm(c(0.5, 0.9))
  plain <- run("empirical")
  asymptotic <- sqrt(c(0.25, 0.09) / 4000) / dnorm(qnorm(c(0.5, 0.9))) * sqrt(2)
  expect_equal(plain$std.error, rep(asymptotic, 2), tolerance = 0.1)
  sample <- unlist(lapply(split(data$y, data$w), quantile, c(0.5, 0.9)), use.names = FALSE)
  expect_lt(max(abs(plain$estimate - sample) / plain$std.error), 0.3)
  adjusted <- run("dynamic")
  expect_lt(max(abs(adjusted$estimate - truth) / adjusted$std.error), 3)
})

test_that("adjustment narrows distributional effects on Lorenz-96, with dropout too", {
  skip_on_cran()
  data <- small_panel(500)
  for (panel in list(data, with_dropout(data))) {
    errors <- function(method, ...) {
      fit <- dyadj(y ~ . | w, panel, method = method, missing = "mcar", folds = 3, seed = 1)
      tidy(dyadj_distribution(fit, ...))$std.error
    }
    ratio <- function(...) errors("dynamic", ...) / errors("empirical", ...)
    expect_lt(max(ratio(thresholds = 1.5)), 0.85)
    expect_lt(mean(ratio(quantiles = 0.5)), 0.85)
  }
})

test_that("a quantile on a shared value has no standard error", {
  fit <- fit_ols_var(sim_streaming(600, periods = 2, seed = 1))
  expect_warning(result <- dyadj_distribution(fit, quantiles = c(0.5, 0.95)), "thresholds")
  table <- tidy(result, "mean")
  expect_equal(table$estimate[table$quantile == 0.5], rep(0, 4))
  expect_equal(is.na(table$std.error), table$quantile == 0.5)
  band <- confint(result, simultaneous = TRUE)
  expect_equal(unname(is.na(band[, 1])), c(TRUE, FALSE, TRUE, FALSE))
})

test_that("a distribution function rises from 0 to 1, and repeats itself", {
  fit <- dyadj(y ~ . | w, small_panel(60), outcome = "forest", seed = 1)
  run <- function() dyadj_distribution(fit, thresholds = seq(-3, 9, by = 0.5))
  shares <- matrix(coef(run(), "mean"), 25)
  expect_true(all(diff(shares) >= 0))
  expect_equal(shares[c(1, 25), 1], c(0, 1))
  expect_identical(run(), run())
  expect_refusal(dyadj_distribution(fit, quantiles = 50), "argument", "quantiles")
  expect_refusal(dyadj_distribution(fit, 1, 0.5), "argument", "not both")
})

test_that("rounded outcomes and far tails give no standard error rather than a short one", {
  set.seed(2)
  data <- linear_trial(rep(0:1, 2000), periods = 1, effect = 0)
  run <- function(data, p) {
    tidy(dyadj_distribution(fit_ols_var(data, method = "empirical"), quantiles = p), "mean")
  }
  expect_warning(rounded <- run(within(data, y <- round(7 * y)), 0.5), "shared value")
  expect_equal(rounded$estimate, as.vector(tapply(round(7 * data$y), data$w, median)))
  expect_true(all(is.na(rounded$std.error)))
  expect_warning(far <- run(data, 0.999), "Fewer than 10")
  expect_true(all(is.na(far$std.error)))
})

test_that("a far quantile's error matches the closed form, whatever else is asked for", {
  # Evenly spaced shares of a log-normal law leave no noise.
  data <- data.frame(w = 0:1, y = rep(qlnorm(ppoints(2000), 5, 0.6), each = 2))
  fit <- dyadj(y ~ 1 | w, data, method = "empirical")
  error <- function(quantiles) {
    table <- tidy(dyadj_distribution(fit, quantiles = quantiles))
    table$std.error[table$quantile == 0.99]
  }
  asymptotic <- sqrt(2 * 0.99 * 0.01 / 2000) / dlnorm(qlnorm(0.99, 5, 0.6), 5, 0.6)
  expect_equal(error(0.99), asymptotic, tolerance = 0.2)
  expect_equal(error(c(0.5, 0.985, 0.99, 0.995)), error(0.99), tolerance = 0.05)
})
