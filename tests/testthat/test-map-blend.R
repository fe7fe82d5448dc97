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
  expect_output(print(summary(fit(within(data, y <- y + 3 * abs(x)), 1))), "8 repeats")
})

test_that("where dynamics pay, the learned models take over, and the printout says by how much", {
  data <- sim_lorenz96(400, periods = 5, seed = 1)
  fit <- dyadj(y ~ . | w, data, seed = 1, control = dyadj_control(repeats = 1))
  effects <- summary(fit)$effects
  linear <- numbers(classical(data, formula = y ~ . | w))
  expect_equal(summary(fit)$linear, linear)
  expect_lt(effects$std.error[5], 0.6 * linear$std.error[5])
  expect_named(glance(fit), names(glance(classical(data, formula = y ~ . | w))))
  expect_output(print(summary(fit)), "Weight of the doubly robust estimate.*Against ANCOVA")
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

test_that("the share that is paid for unasked adds just its cost to the variance", {
  set.seed(1)
  errors <- matrix(stats::rnorm(5000))
  shift <- matrix(stats::rnorm(5000)) + 0.3 * errors
  share <- affordable_share(errors, shift, 0.08)
  expect_equal(sum((errors + share * shift)^2), 1.08 * sum(errors^2))
  expect_equal(affordable_share(errors, shift, 0), 0)
})

test_that("a bias that is too small to detect is removed all the same", {
  differences <- vapply(1:25, function(seed) {
    set.seed(seed)
    w <- rep(0:1, 100)
    first <- stats::rnorm(200)
    second <- (0.4 + 0.4 * w) * first + stats::rnorm(200, sd = 0.7)
    second[stats::runif(200) < stats::plogis(-0.8 - 1.2 * first)] <- NA
    data <- data.frame(id = 1:200, time = rep(1:2, each = 200), w, y = c(first, second))
    control <- dyadj_control(repeats = 1)
    fit <- suppressWarnings(fit_ols_var(data, missing = "mar", folds = 2, control = control))
    # Each arm's own regression is right.
    own <- vapply(0:1, function(arm) {
      sum(stats::coef(stats::lm(second ~ first, subset = w == arm)) * c(1, mean(first[w == arm])))
    }, 0)
    c(coef(fit)[[2]], summary(fit)$linear$estimate[2]) - diff(own)
  }, numeric(2))
  expect_gt(mean(differences[2, ]), 0.06)
  expect_lt(abs(mean(differences[1, ])), 0.4 * mean(differences[2, ]))
})

test_that("the doubly robust estimate is the formula written out", {
  data <- with_dropout(level_trial(300, 2))
  fit <- fit_ols_var(data, formula = y ~ x | w, missing = "mar", control = dyadj_control())
  dataset <- open_dataset(fit, "")
  analysis <- fit$analyses$y
  estimators <- scored_estimators(method_estimators(dataset, "y", analysis), analysis, dataset)
  found <- estimate_means(dataset, estimators)[[1]]$estimate[3:4]
  units <- stats::reshape(data, v.names = "y", direction = "wide")
  weight <- learnt_of(fit)$state$gates[[1]][[2]]$weight
  later <- stats::predict(stats::lm(y.2 ~ w + x + y.1, units), units)
  expected <- vapply(0:1, function(arm) {
    own <- units$w == arm
    left <- stats::lm(I(y.2 - later) ~ y.1, units, own, weight)
    imputed <- later + stats::predict(left, units)
    slope <- stats::coef(stats::lm(later ~ w + x, units))[["x"]]
    mean(imputed[own]) + slope * (mean(units$x) - mean(units$x[own]))
  }, 0)
  # The slopes are shrunk a little.
  expect_lt(max(abs(found - expected)), 0.005)
})

test_that("the default uses each baseline period", {
  set.seed(1)
  weekly <- matrix(stats::rexp(300 * 7), 300)
  y <- weekly[, c(1:7, 1:2)] + stats::rnorm(300 * 9, sd = 0.1)
  data <- data.frame(id = 1:300, time = rep(1:9, each = 300), w = 0:1, y = c(y))
  fit <- function(data) dyadj(y ~ 1 | w, data, start = 8, seed = 1)
  expect_lt(max(tidy(fit(data))$std.error), 1.15 * 0.1 * sqrt(2) * 2 / sqrt(300))
})

test_that("without the blend, the estimate is the dynamic one alone", {
  fit <- fit_ols_var(small_panel(), control = dyadj_control(blend = FALSE))
  expect_null(fit$analyses[[1]]$shares)
  expect_false(any(grepl("linear", capture.output(print(fit)), ignore.case = TRUE)))
  expect_refusal(dyadj_control(blend = "yes"), "argument", "blend")
})

test_that("a bias that the data show moves the estimate, whatever that costs", {
  set.seed(1)
  noise <- matrix(stats::rnorm(800), 400) / 400
  errors <- new_errors(cbind(0, noise[, 1], noise[, 1] + 2 * noise[, 2]), has_groups = FALSE)
  means <- function(column, effect) {
    labels <- data.frame(time = 1, arm = c("a", "b"), outcome = "y")
    arm_means(
      labels, c(0, effect), rep("estimated", 2), errors, new_loadings(c(1, column)),
      freedom = c(Inf, Inf), ends = c(1, 1), followers = c(200, 200), units = c(200, 200)
    )
  }
  gap <- 2 * sqrt(sum(noise[, 2]^2))
  share <- function(z, ...) choose_share(means(2, 0), means(3, z * gap), 1:2, 1, ...)[["estimate"]]
  expect_lt(share(1, TRUE, TRUE), 0.2)
  expect_equal(c(share(3, TRUE, TRUE), share(5, TRUE, TRUE)), c(0.5, 1))
  expect_equal(share(5, FALSE, FALSE), 0)
})

test_that("a larger sample pays more to be rid of a bias", {
  share <- function(units) {
    set.seed(1)
    data <- validity_data(validity_cell("tiny", "binary", clusters = TRUE), units)
    fit <- validity_fit(
      validity_cell("tiny", clusters = TRUE), data,
      outcome = "ols", transition = "var", folds = 2
    )
    utils::tail(fit$analyses$y$shares, 1)
  }
  expect_lt(share(400), 0.6)
  expect_gt(share(6000), 0.75)
})
