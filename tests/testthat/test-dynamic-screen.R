is_skipped <- function(fit) isTRUE(fit$analyses[[1]]$plan$is_linear_only)

test_that("learned models are kept where they help, and skipped where they do not", {
  set.seed(1)
  data <- linear_trial(rep(0:1, 1500), periods = 2)
  for (control in list(dyadj_control(repeats = 1), in_blocks(training_rows = 4000))) {
    fit <- function(data) dyadj(y ~ x | w, data, seed = 1, control = control)
    straight <- fit(data)
    expect_true(is_skipped(straight))
    expect_equal(numbers(straight), numbers(classical(data)), tolerance = 0.005)
    expect_output(print(straight), "added nothing")
    expect_equal(nrow(tidy(dyadj_distribution(straight, thresholds = 0))), 2)
    bent <- fit(within(data, y <- y + 2 * abs(x)))
    expect_equal(tidy(bent)$std.error, tidy(straight)$std.error, tolerance = 0.05)
  }
})

test_that("in blocks, forests are trained only for what the rollouts leave", {
  set.seed(1)
  data <- linear_trial(rep(0:1, 1500), periods = 2)
  fit <- function(signal, control) {
    dyadj(y ~ x | w, within(data, y <- y + signal), folds = 2, seed = 1, control = control)
  }
  has_forest <- function(fit) any(grepl("and forest", utils::capture.output(print(summary(fit)))))
  signals <- list(
    smooth = 2 * abs(data$x), rough = 3 * sign(sin(10 * pi * stats::pnorm(data$x) + pi / 2))
  )
  for (name in names(signals)) {
    whole <- fit(signals[[name]], dyadj_control(repeats = 1))
    expect_true(has_forest(whole))
    for (repeats in 1:2) {
      blocked <- fit(signals[[name]], in_blocks(training_rows = 4000, repeats = repeats))
      expect_identical(has_forest(blocked), name == "rough")
      expect_lt(max(tidy(blocked)$std.error / tidy(whole)$std.error), 1.1)
    }
  }
})

test_that("steps, waves and products are found among many useless covariates", {
  set.seed(1)
  x <- matrix(rnorm(400 * 20), 400)
  found <- function(signal) {
    y <- cbind(x[, 1] + signal + rnorm(400))
    curved_share(linear_residuals(y, cbind(1, x), rep(1:2, 200)), x, c(y))
  }
  expect_lt(found(0), screen$gain)
  curves <- list(2 * sign(x[, 7]), 2 * sin(6 * x[, 20]), x[, 9]^2 / 2)
  for (signal in c(curves, list(x[, 18] * x[, 19], 2 * x[, 1] * x[, 5] * x[, 15]))) {
    expect_gt(found(signal), screen$gain)
  }
})

test_that("with nothing to learn, the seed moves no result under dropout", {
  set.seed(2)
  data <- linear_trial(rep(0:1, 100))
  data <- data[data$time <= sample(6, 200, TRUE)[data$id], ]
  fits <- lapply(1:2, function(seed) dyadj(y ~ x | w, data, missing = "mar", seed = seed))
  expect_true(is_skipped(fits[[1]]))
  expect_equal(numbers(fits[[1]]), numbers(fits[[2]]))
  expect_false(is_skipped(dyadj(y ~ x | w, data, missing = "mar", outcome = "ols", seed = 1)))
})

test_that("with late entrants, a model that helps only at a later gate is kept", {
  set.seed(1)
  first <- stats::rnorm(3000)
  fit <- function(later) {
    data <- data.frame(id = 1:3000, time = rep(1:2, each = 3000), w = 0:1, y = c(first, later))
    data$.reached <- 1 + data$id %/% 2 %% 2
    data <- data[data$time <= data$.reached, ]
    dyadj(y ~ 1 | w, data, seed = 1, control = in_blocks(training_rows = 4000))
  }
  expect_true(is_skipped(fit(first + stats::rnorm(3000))))
  expect_gt(fit(3 * abs(first) + stats::rnorm(3000))$analyses[[1]]$shares[4], 0.5)
})

test_that("with late entrants, only an outcome that leads another is its covariate", {
  set.seed(1)
  data <- data.frame(id = 1:2000, time = rep(1:2, each = 2000), w = 0:1)
  data[c("lead", "noise", "y")] <- matrix(rnorm(12000), 4000)
  data$y[2001:4000] <- data$y[2001:4000] + 3 * data$lead[1:2000]
  data$.reached <- 1 + data$id %/% 2 %% 2
  data <- data[data$time <= data$.reached, ]
  fit <- dyadj(cbind(y, lead, noise) ~ 1 | w, data, seed = 1)
  expect_named(fit$dataset$sample$panels$y$evolving, "lead_last")
  # Of a variance of 10, the 9 that is foreseen rests on all 1000 units of an arm, and not on 500.
  expect_equal(tidy(fit)$std.error[2], sqrt(2 * (9 / 1000 + 1 / 500)), tolerance = 0.05)
})

test_that("with nothing to learn, forecasts are the linear fit's, with each arm's own slope", {
  set.seed(1)
  data <- data.frame(id = 1:3000, w = 0:1, x = rexp(3000))
  data$y <- (1 + data$w) * data$x + rnorm(3000)
  fit <- dyadj(y ~ x | w, data, seed = 1, control = in_blocks(training_rows = 1000))
  expect_true(is_skipped(fit))
  forecasts <- matrix(predict(fit)$forecast, 2)
  expect_equal(rowMeans(forecasts), unname(coef(fit, type = "mean")))
  expect_equal(forecasts, 1:2 %o% data$x, tolerance = 0.1)
  expect_output(print(summary(fit)), "No net or forest")
})

test_that("a single pair of consecutive outcomes is no trouble", {
  set.seed(1)
  data <- data.frame(id = 1:120, time = rep(1:3, each = 120), w = 0:1, x = rnorm(120), z = 1:120)
  data$y <- rnorm(360)
  data <- subset(data, ifelse(id %% 4 < 2, time != 2, time == 2) | (id == 2 & time == 3))
  fit <- withCallingHandlers(
    dyadj(y ~ x + z | w, data, missing = "mar"),
    dyadj_warning = function(warning) invokeRestart("muffleWarning"), warning = stop
  )
  expect_true(is_skipped(fit))
})
