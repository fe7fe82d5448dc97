test_that("the share is the one that minimizes the variance, less its noise", {
  set.seed(1)
  own <- matrix(stats::rnorm(20000))
  linear <- matrix(stats::rnorm(20000, sd = 2))
  # Independent estimates are weighted by their precisions.
  expect_equal(variance_share(linear, own - linear, 4), 0.8, tolerance = 0.02)
  expect_equal(variance_share(own, linear, 4), 0)
  expect_equal(variance_share(own, 0 * own, 4), 0)
  expect_equal(variance_share(linear, own - linear, threshold = 1e6), 0)
})

test_that("where the linear fit is right, the default is it, whatever the seed or the numbering", {
  data <- with_dropout(level_trial(120))
  data$site <- factor(pmin(data$id %/% 5, 12))
  fit <- function(data, seed) dyadj(y ~ x + site | w, data, missing = "mar", seed = seed)
  fits <- list(fit(data, 1), fit(data, 2), fit(within(data, id <- (37 * id) %% 127), 1))
  estimates <- sapply(fits, coef)
  expect_lt(max(abs(estimates - estimates[, 1]) / tidy(fits[[1]])$std.error), 0.1)
  expect_output(print(fits[[1]]), "learned models added nothing")
  expect_output(print(fits[[1]]), "8 repeats")
})

test_that("where dynamics pay, the learned models take over, and the printout says by how much", {
  data <- sim_lorenz96(400, periods = 5, seed = 1)
  fit <- dyadj(y ~ . | w, data, seed = 1, control = dyadj_control(repeats = 1))
  effects <- summary(fit)$effects
  linear <- numbers(classical(data, formula = y ~ . | w))
  expect_equal(summary(fit)$linear, linear)
  expect_lt(effects$std.error[5], 0.6 * linear$std.error[5])
  expect_named(glance(fit), names(glance(classical(data, formula = y ~ . | w))))
  expect_output(print(fit), "Weight of the learned models.*vs linear")
  expect_equal(crossprod(influence(fit)) / nobs(fit)^2, vcov(fit))
})

test_that("a response that bends where patients leave biases the linear fit, but not the default", {
  set.seed(1)
  data <- expand.grid(time = 1:2, id = 1:3000)
  data$w <- data$id %% 2
  data$x <- stats::runif(3000, -2, 2)[data$id]
  data$y <- data$x^2 + data$w + stats::rnorm(6000, sd = 0.5)
  leaves <- stats::runif(6000) < 0.7 * (abs(data$x) > 1 & data$w == 0 & data$time == 2)
  data$y[data$time == 1] <- stats::rnorm(3000)
  found <- summary(dyadj(y ~ x | w, data[!leaves, ], missing = "mar", seed = 1))
  bias <- function(table) (table$estimate[2] - 1) / table$std.error[2]
  expect_gt(bias(found$linear), 5)
  expect_lt(abs(bias(found$effects)), 2.5)
})

test_that("doubt needs both a bend and selective dropout, and moves the blend on its own", {
  trial <- function(bend, selects) {
    set.seed(2)
    data <- expand.grid(time = 1:2, id = 1:600)
    data$w <- data$id %% 2
    data$x <- stats::runif(600, -2, 2)[data$id]
    data$y <- bend * data$x^2 + data$x + stats::rnorm(1200)
    data[data$time == 1 | stats::runif(1200) > stats::plogis(selects * data$x - 1), ]
  }
  found <- function(data) {
    fit <- fit_ols_var(data, formula = y ~ x | w, missing = "mar", control = dyadj_control())
    dataset <- open_dataset(fit, "")
    estimators <- method_estimators(dataset, "y", fit$analyses$y)
    means <- estimate_means(dataset, estimators)
    chain <- estimators[[2]]$own$model$chain
    trusting <- replace(chain, "doubt", list(0 * chain$doubt))
    without <- blend_means(means[[1]], means[[2]], trusting)$shares[4]
    c(doubt = chain$doubt[2], added = fit$analyses$y$shares[4] - without)
  }
  both <- found(trial(bend = 0.4, selects = 1))
  expect_equal(both[["doubt"]], 1)
  expect_gt(both[["added"]], 0.2)
  expect_equal(found(trial(bend = 0, selects = 1)), c(doubt = 0, added = 0))
  expect_equal(found(trial(bend = 0.4, selects = 0)), c(doubt = 0, added = 0))
})

test_that("the default uses each baseline period, and slopes by arm when the effect scales", {
  set.seed(1)
  weekly <- matrix(stats::rexp(300 * 7), 300)
  y <- weekly[, c(1:7, 1:2)] + stats::rnorm(300 * 9, sd = 0.1)
  data <- data.frame(id = 1:300, time = rep(1:9, each = 300), w = 0:1, y = c(y))
  fit <- function(data) dyadj(y ~ 1 | w, data, start = 8, seed = 1)
  expect_lt(max(tidy(fit(data))$std.error), 1.15 * 0.1 * sqrt(2) * 2 / sqrt(300))
  expect_false(fit(data)$analyses[[1]]$linear$has_slopes_by_arm)
  expect_output(print(fit(within(data, y <- y * (1 + w * (time > 7))))), "differ by arm")
})

test_that("without the blend, the estimate is the dynamic one alone", {
  fit <- fit_ols_var(small_panel(), control = dyadj_control(blend = FALSE))
  expect_null(fit$analyses[[1]]$shares)
  expect_false(any(grepl("linear", capture.output(print(fit)), ignore.case = TRUE)))
  expect_refusal(dyadj_control(blend = "yes"), "argument", "blend")
})

test_that("huge units do not set the arms' slopes, and one that dominates gets a warning", {
  set.seed(1)
  size <- c(300, 200, 150, stats::rlnorm(597))
  y <- size * exp(stats::rnorm(1800, sd = 0.4))
  data <- data.frame(id = 1:600, time = rep(1:3, each = 600), w = 0:1, y = y)
  fit <- function(data) fit_ols_var(data, start = 3, control = dyadj_control())
  expect_false(suppressWarnings(fit(data))$analyses[[1]]$linear$has_slopes_by_arm)
  data$y[data$id == 7] <- 1e5
  expect_warning(classical(data, formula = y ~ 1 | w, start = 3), "id 7")
})

test_that("a proportional effect on very predictable outcomes is found almost exactly", {
  set.seed(1)
  size <- stats::rlnorm(200, sd = 1.5)
  data <- data.frame(id = 1:200, time = rep(1:4, each = 200), w = 0:1)
  data$y <- size * stats::rlnorm(800, sd = 0.002) * (1 + 0.2 * data$w * (data$time == 4))
  fit <- suppressWarnings(fit_ols_var(data, start = 4, control = dyadj_control()))
  expect_equal(coef(fit)[[1]], 0.2 * mean(size), tolerance = 0.01)
})
