test_that("a linear fit forecasts as lm() does, in the order of the rows", {
  data <- level_trial(90, periods = 3, arms = 3)
  data <- data[sample.int(nrow(data)), ]
  fit <- classical(data)
  by_period <- lm(y ~ factor(time) * (factor(w) + x), data)
  expect_equal(fitted(fit), unname(fitted(by_period)))
  expect_equal(residuals(fit), unname(residuals(by_period)))
  found <- predict(fit)
  expect_named(found, c("id", "time", "arm", "forecast"))
  expect_equal(nrow(found), 90 * 3 * 3)
  asked <- with(found, data.frame(time, w = arm, x = data$x[match(id, data$id)]))
  expect_equal(found$forecast, unname(predict(by_period, asked)))
})

test_that("the paper's estimate is the mean forecast plus the arm's mean residual", {
  data <- small_panel()
  for (method in c("dynamic", "baseline", "aipw")) {
    fit <- fit_ols_var(data, method = method)
    forecasts <- with(predict(fit), tapply(forecast, list(arm, time), mean))
    left <- tapply(residuals(fit), data[c("w", "time")], mean)
    expect_equal(c(forecasts + left), unname(coef(fit, "mean")))
  }
  plug_in <- fit_ols_var(data, method = "gformula")
  means <- with(predict(plug_in), tapply(forecast, list(arm, time), mean))
  expect_equal(c(means), unname(coef(plug_in, "mean")))
})

test_that("a unit's own later data do not move its forecast", {
  data <- with_folds(small_panel())
  own <- function(data) {
    subset(predict(fit_ols_var(data, formula = y ~ x1 + x2 | w, folds = "fold")), id == 5)
  }
  changed <- within(data, y[id == 5] <- x1[id == 5 & time > 1] <- 9)
  expect_equal(own(changed), own(data))
})

test_that("baseline rows, padding and missing outcomes get NA, for each outcome", {
  data <- within(level_trial(60, periods = 4), z <- x + stats::rnorm(240))
  data$y[c(3, 20)] <- NA
  data[8, c("w", "x", "y", "z")] <- NA
  data <- data[rev(seq_len(240)), ]
  for (method in c("linear", "dynamic")) {
    fit <- dyadj(
      cbind(y, z) ~ x | w, data,
      start = 2, missing = "mar", method = method, control = dyadj_control(repeats = 1)
    )
    expect_equal(is.na(fitted(fit)[, "y"]), data$time == 1 | is.na(data$w))
    expected <- cbind(y = data$y, z = data$z) - fitted(fit)
    expect_equal(residuals(fit), expected)
    own <- merge(cbind(data, fitted = fitted(fit)[, "z"]), subset(predict(fit), outcome == "z"))
    expect_equal(own$fitted[which(own$w == own$arm)], own$forecast[which(own$w == own$arm)])
  }
})

test_that("a visit that an outcome skips, or that is set aside, keeps the rows in place", {
  data <- within(level_trial(40), y[time %in% c(1, 3)] <- NA)
  events <- data.frame(id = 1, time = 2, strategy = "hypothetical")
  fit <- suppressWarnings(classical(data, intercurrent = events))
  expect_equal(is.na(fitted(fit)), is.na(data$y))
  expect_equal((fitted(fit) + residuals(fit))[-(1:4)], data$y[-(1:4)])
})

test_that("blocks and files forecast as data in memory do", {
  data <- with_dropout(level_trial(1500, periods = 3))
  data <- data[sample.int(nrow(data)), ]
  whole <- classical(data)
  expect_equal(fitted(classical(data, control = in_blocks())), fitted(whole))
  expect_equal(predict(classical(as_files(data), control = in_blocks())), predict(whole))
  learnt <- fit_blocks(data, formula = y ~ x | w)
  expect_true(is_in_blocks(learnt))
  expect_gt(cor(fitted(learnt), fitted(whole)), 0.99)
  expect_lt(rmse(fitted(learnt), fitted(whole)), 0.3)
  means <- with(predict(learnt), tapply(forecast, list(arm, time), mean))
  expect_equal(c(means), unname(coef(learnt, type = "mean")))
})

test_that("forecasts know absorbed strata, and follow a second draw of arms", {
  data <- within(level_trial(240, periods = 2), site <- (id - 1) %/% 4)
  data$y <- data$y + 3 * sin(data$site)
  data$y[data$time == 2 & data$id %% 7 == 0] <- NA
  first <- data$time == 1
  expected <- unname(fitted(lm(y ~ w + x + factor(site), data[first, ])))
  expect_equal(fitted(suppressWarnings(classical(data, strata = "site")))[first], expected)
  redrawn <- small_panel(400, rerandomize = 2)
  path <- ave(redrawn$w, redrawn$id, FUN = function(w) w[1] + 2 * w[2])
  left <- residuals(classical(redrawn, formula = y ~ 1 | w))[redrawn$time == 1]
  expect_equal(c(rowsum(left, path[redrawn$time == 1] %% 2)), c(0, 0))
})

test_that("what cannot be given is refused by name", {
  fit <- classical(level_trial(40))
  expect_refusal(predict(fit, level_trial(40)), "argument", "newdata")
  expect_refusal(predict(fit, interval = "confidence"), "argument", "interval")
  expect_refusal(residuals(aggregate(fit)), "argument", "fit itself")
  old <- readRDS(test_path("fixtures", "memory-format-3.rds"))$fit
  expect_equal(predict(old), predict(fit_fixture("memory")))
  expect_refusal(fitted(old), "units", "earlier version")
})

test_that("forecasts of a share stay from 0 to 1", {
  data <- within(level_trial(200, periods = 1), y <- x + sin(id) / 4 > 0.5)
  fit <- dyadj(y ~ x | w, data, seed = 1, control = dyadj_control(repeats = 1))
  expect_equal(range(predict(fit, type = "response")$forecast), c(0, 1))
})
