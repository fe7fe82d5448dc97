# Simulated churn by visit, with independent censoring. Rows stop at the event.
churn <- function(n = 600, visits = 5) {
  set.seed(1)
  units <- data.frame(id = seq_len(n), w = 0:1, last = sample(2:visits, n, TRUE))
  units$event <- stats::rgeom(n, 0.2 - 0.1 * units$w) + 1
  data <- merge(units, data.frame(time = seq_len(visits)))
  data$y <- (data$time >= data$event) + 0
  data[data$time <= pmin(data$event, data$last), ]
}

fit_churn <- function(data, ...) {
  fit_ols_var(data, formula = y ~ 1 | w, missing = "mar", ..., control = dyadj_control(repeats = 1))
}

test_that("an event that lasts gives Kaplan-Meier's curves and Greenwood's errors", {
  data <- churn()
  hazard <- tapply(data$y, data[c("w", "time")], mean)
  at_risk <- table(data[c("w", "time")])
  free <- t(apply(1 - hazard, 1, cumprod))
  greenwood <- free * sqrt(t(apply(hazard / (1 - hazard) / at_risk, 1, cumsum)))
  fit <- fit_churn(data)
  expect_equal(unname(coef(fit, "mean")), c(1 - free), tolerance = 1e-3)
  expect_equal(tidy(fit, "mean")$std.error, c(greenwood), tolerance = 0.03)
  expect_output(print(fit), "An event that lasts: y never leaves 1")
  expect_equal(coef(fit_churn(within(data, y <- 1 - y))), -coef(fit), tolerance = 1e-3)
  expect_refusal(fit_churn(data, method = "linear"), "method", "event that lasts")
})

test_that("it is recognised in blocks, and not where any unit returns or few have had it", {
  data <- churn(3000)
  blocks <- fit_blocks(data, formula = y ~ 1 | w, missing = "mar")
  expect_true(is_in_blocks(blocks))
  expect_equal(coef(blocks), coef(fit_churn(data)), tolerance = 0.01)
  lasting <- function(data) panel_of(y ~ 1 | w, data[c("id", "time", "w", "y")])$outcome$lasting
  expect_equal(lasting(data), 1)
  returned <- within(data[data$time == 1 & data$y == 1, ][1, ], time <- y + 1)
  expect_null(lasting(rbind(data, replace(returned, "y", 0))))
  expect_null(lasting(data[data$id <= 16, ]))
})

test_that("a subgroup in which nobody at risk is seen has no estimate", {
  data <- within(churn(), group <- id %% 4 < 2)
  data <- data[!(data$group & data$w == 1 & data$time == 5), ]
  expect_warning(found <- dyadj_contrast(fit_churn(data), by = "group"), "No estimate")
  expect_equal(unname(which(is.na(coef(found)))), 10)
  plain <- fit_churn(within(churn(), group <- id %% 4 < 2), method = "empirical")
  expect_refusal(dyadj_contrast(plain, by = "group"), "weights", "Add \"group\"")
})
