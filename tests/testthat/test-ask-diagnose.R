flags <- function(fit, ...) {
  checks <- dyadj_diagnose(fit, ...)$checks
  checks$check[checks$flagged]
}

test_that("clean experiments raise no flag", {
  set.seed(1)
  fits <- list(
    dyadj(y ~ . | w, small_panel(400), seed = 1),
    dyadj(y ~ . | w, small_panel(50, seed = 2), seed = 1),
    dyadj(y ~ . | w, small_panel(150, rerandomize = 2), seed = 1),
    dyadj(y ~ 1 | w, small_panel(), method = "empirical"),
    fit_ols_var(with_dropout(linear_trial(rep(0:1, 300))), missing = "mar")
  )
  for (fit in fits) {
    expect_equal(flags(fit), character())
  }
  expect_output(print(dyadj_diagnose(fit)), "Nothing needs attention")
})

test_that("faulty models are flagged", {
  data <- small_panel(300)
  run <- function(..., draws = 16, calibrate = TRUE) {
    control <- dyadj_control(draws = draws, calibrate = calibrate)
    flags(dyadj(y ~ . | w, data, ..., folds = 2, seed = 1, control = control))
  }
  fit <- function(x, y) least_squares(x, y)
  noisy <- dyadj_learner(fit, function(model, x) model(x) + sin(1e3 * x[, "x1"]))
  expect_equal(run(outcome = noisy, transition = "var"), "outcome")
  drifting <- dyadj_sampler(fit, function(model, x) model(x) + 0.7)
  expect_equal(run(outcome = "ols", transition = drifting), c("transition", "trajectories"))
  one_draw <- run(outcome = "mlp", transition = "mlp", draws = 1, calibrate = FALSE)
  expect_equal(one_draw, "monte_carlo")
})

test_that("sound models are not blamed for drift when blocks use no draws", {
  set.seed(1)
  x <- rnorm(3000)
  shock <- rnorm(3000)
  y <- c(x + shock, x + 2 * abs(shock) + rnorm(3000))
  data <- data.frame(id = 1:3000, time = rep(1:2, each = 3000), w = 0:1, x, y)
  fit <- dyadj(
    y ~ x | w, data,
    outcome = "mlp", transition = "mlp", folds = 2, seed = 1,
    control = dyadj_control(training_rows = 4000)
  )
  expect_equal(fit$analyses[[1]]$plan$draws, 0)
  checks <- dyadj_diagnose(fit)$checks
  expect_false(checks$flagged[checks$check == "trajectories"])
  expect_false("monte_carlo" %in% checks$check)
})

test_that("unnamed shares are refused where the fit prints its arms in another order", {
  set.seed(1)
  data <- data.frame(arm = rep(c("control", "B", "C"), c(400, 200, 200)), y = rnorm(800))
  fit <- dyadj(y ~ 1 | arm, data, method = "linear")
  expect_refusal(flags(fit, shares = c(2, 1, 1)), "argument", '"B", "C", "control"')
  expect_equal(expect_silent(flags(fit, shares = c(control = 2, B = 1, C = 1))), character())
  expect_equal(expect_silent(flags(fit, shares = c(1, 1, 1))), "sample_ratio")
})

test_that("faulty experiments are flagged", {
  set.seed(2)
  data <- linear_trial(rep(0:1, 500))
  run <- function(data, ...) flags(suppressWarnings(fit_ols_var(data, missing = "mar")), ...)
  expect_equal(run(within(data, z <- rnorm(3000) + 0.3 * w)), "balance")
  lost <- data[data$w == 0 | data$id > 300, ]
  expect_equal(run(lost), "sample_ratio")
  expect_equal(run(lost, shares = c(`1` = 0.4, `0` = 0.6)), character())
  expect_refusal(run(lost, shares = c(a = 1, b = 1)), "argument", "shares")
  stays <- runif(1000)[data$id] < plogis(2 * data$x)
  expect_true("retention" %in% run(data[data$time == 1 | stays, ]))

  expect_equal(run(data[data$time == 1 | data$w == 0 | data$id %% 5 == 0, ]), "attrition")

  data$y[data$id == 77 & data$time == 3] <- 40
  diagnostics <- dyadj_diagnose(fit_ols_var(data))
  expect_output(print(diagnostics), "Needs attention:\n- The most influential is id 77")
  moved <- coef(fit_ols_var(data))[[3]] - coef(fit_ols_var(within(data, y[y == 40] <- 0)))[[3]]
  expect_equal(
    diagnostics$details$influence$standard_errors[1] * tidy(fit_ols_var(data))$std.error[3], moved,
    tolerance = 0.15
  )
})

test_that("the diagnostics can be plotted", {
  grDevices::pdf(NULL, 5, 4)
  on.exit(grDevices::dev.off())
  data <- within(with_dropout(small_panel(300)), w <- paste("A long name for the arm with dose", w))
  fit <- dyadj(y ~ . | w, data, missing = "mar", folds = 2, seed = 1)
  before <- graphics::par("mfrow", "mar", "cex")
  expect_named(plot(dyadj_diagnose(fit))$details, setdiff(names(diagnostic_titles), "placebo"))
  expect_equal(graphics::par("mfrow", "mar", "cex"), before)
})

test_that("a covariate's name does not keep it from the balance check", {
  set.seed(3)
  data <- linear_trial(rep(0:1, 300))
  data$site <- (data$id - 1) %/% 200
  data[c(".stratum_size", ".stratum2")] <- (rnorm(600) + 0.4 * rep(0:1, 300))[data$id]
  fit <- suppressWarnings(fit_ols_var(data, strata = "site"))
  expect_true("balance" %in% flags(fit))
  checked <- dyadj_diagnose(fit)$details$balance$covariate
  expect_equal(sort(checked, method = "radix"), c(".stratum2", ".stratum_size", "x"))
})

test_that("the units of a small arm are not flagged for carrying the variance", {
  set.seed(1)
  flagged <- replicate(10, {
    data <- data.frame(w = rep(0:1, c(60, 540)), y = rnorm(600))
    any(dyadj_diagnose(dyadj(y ~ 1 | w, data, method = "linear"), shares = c(1, 9))$checks$flagged)
  })
  expect_false(any(flagged))
})

test_that("known chances of two arms give the exact expected sizes", {
  chance <- rep(c(0.1, 0.5), each = 400)
  data <- data.frame(w = rep(c(1, 0, 1, 0), c(40, 360, 240, 160)), y = sin(1:800))
  data$p <- ifelse(data$w == 1, chance, 1 - chance)
  found <- dyadj_diagnose(dyadj(y ~ 1 | w, data, prob = "p", method = "linear"))
  expect_equal(found$details$sample_ratio$expected, c(560, 240))
  p_value <- 2 * pnorm(-40 / sqrt(sum(chance * (1 - chance))))
  expect_match(found$checks$message, format(signif(p_value, 2)), fixed = TRUE, all = FALSE)
})

test_that("attrition that differs beyond chance is flagged, counting clusters once", {
  data <- level_trial(1000, periods = 2)
  data$y[data$time == 2 & data$id <= ifelse(data$w == 1, 200, 60)] <- NA
  expect_true("attrition" %in% flags(classical(data)))
  data$school <- 2 * ((data$id - 1) %/% 100) + data$w
  expect_false("attrition" %in% flags(classical(data, cluster = "school")))
})

test_that("an arm in which all have a composite event needs no weights", {
  set.seed(1)
  data <- data.frame(id = 1:100, time = rep(1:3, each = 100), w = 0:1, x = rnorm(100))
  data <- subset(cbind(data, y = rnorm(300)), time == 1 | id <= 80)
  events <- data.frame(id = seq(1, 99, 2), time = 3, strategy = "composite", value = -3)
  checks <- dyadj_diagnose(dyadj(y ~ x | w, data, missing = "mar", intercurrent = events))$checks
  expect_false(checks$flagged[checks$check == "retention"])
})
