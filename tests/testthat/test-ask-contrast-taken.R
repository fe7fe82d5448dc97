# Simulated: the `keen` take the treatment when it is offered, and it adds 2.
offer_trial <- function(n, keen = 0.6, always = 0, seed = 1) {
  data <- level_trial(n, periods = 2, seed = seed)
  draw <- stats::runif(n)[data$id]
  data$took <- (draw < always + keen * data$w) + 0
  data$y <- data$y - data$w + 2 * data$took - 2 * draw
  data
}

offer_fit <- function(data, ...) classical(data, formula = cbind(y, took) ~ x | w, ...)

test_that("the effect among compliers is that of two-stage least squares", {
  data <- offer_trial(2000, always = 0.1)
  found <- dyadj_contrast(offer_fit(data), taken = "took")
  last <- data[data$time == 2, ]
  x <- cbind(last$took, 1, last$x)
  z <- cbind(last$w, 1, last$x)
  inverse <- solve(crossprod(z, x))
  slopes <- inverse %*% crossprod(z, last$y)
  variance <- inverse %*% crossprod(z * c(last$y - x %*% slopes)) %*% t(inverse)
  expect_equal(coef(found)[[2]], slopes[1])
  expect_equal(tidy(found)$std.error[2], sqrt(variance[1]), tolerance = 0.01)
  expect_lt(abs(slopes[1] - 2), 3 * sqrt(variance[1]))
  expect_equal(found$take_up$estimate, unname(coef(offer_fit(data))[3:4]))
  expect_output(print(found), "among compliers.*Take-up: the effect on took")
})

test_that("its limits are where the test of the offer's effect, less that effect, turns", {
  data <- offer_trial(200, keen = 0.3, always = 0.1)
  fit <- offer_fit(data)
  found <- tidy(dyadj_contrast(fit, taken = "took", periods = 2))
  for (limit in c(found$conf.low, found$conf.high)) {
    test <- tidy(classical(within(data, y <- y - limit * took)))[2, ]
    expect_equal(test$p.value, 0.05, tolerance = 0.01)
  }
  expect_equal(found$p.value, tidy(fit)$p.value[2], tolerance = 0.01)
  weak <- dyadj_contrast(offer_fit(offer_trial(200, keen = 0, always = 0.4)), taken = "took")
  expect_equal(unname(confint(weak)[2, ]), c(-Inf, Inf))
  expect_true(all(is.na(summary(weak)$tests$p.value)))
  expect_output(print(summary(weak)), "Take-up")
  expect_refusal(dyadj_contrast(fit, taken = "took", periods = list(2, 1)), "argument", "second")
})

test_that("no take-up among controls is ordinary, and totals and subgroups follow", {
  data <- offer_trial(400)
  for (method in c("linear", "dynamic")) {
    once <- dyadj_control(repeats = if (method == "dynamic") 1)
    expect_silent(fit <- dyadj(cbind(y, took) ~ x | w, data, method = method, control = once))
    expect_silent(found <- dyadj_contrast(fit, outcome = "y", taken = "took"))
    expect_equal(unname(coef(found)), unname(coef(fit)[1:2] / coef(fit)[3:4]))
  }
  totals <- coef(aggregate(fit))
  expect_equal(coef(aggregate(found, "mean"))[[1]], totals[[1]] / totals[[2]])
  expect_output(print(aggregate(found)), "total y of total took")
  expect_equal(nrow(tidy(dyadj_contrast(fit, taken = "took", by = "group"))), 4)
  expect_refusal(dyadj_contrast(fit, taken = "taken"), "argument", "`taken`")
  expect_refusal(dyadj_contrast(classical(data), taken = "took"), "argument", "several outcomes")
})
