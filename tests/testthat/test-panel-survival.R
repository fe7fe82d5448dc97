deaths <- droplevels(subset(survival::colon, etype == 2 & rx != "Lev"))

timed <- function(formula, data = deaths, at = c(365, 1825), ...) {
  dyadj(formula, data, at = at, method = "linear", ...)
}

test_that("every coding of the status and the time gives one result", {
  expected <- numbers(timed(Surv(time, status) ~ age | rx))
  data <- within(deaths, {
    CNSR <- (1 - status) * (1 + sex) # nolint: object_name.
    stored <- survival::Surv(time, status)
    died <- factor(status, 0:1, c("alive", "dead"))
  })
  for (formula in c(
    Surv(time, status + 1) ~ age | rx, Surv(time, CNSR == 0) ~ age | rx, stored ~ age | rx,
    survival::Surv(event = status == 1, time = time) ~ age | rx, Surv(time, died) ~ age | rx,
    Surv(as.difftime(time, units = "days"), status) ~ age | rx
  )) {
    expect_equal(numbers(timed(formula, data)), expected)
  }
  expect_identical(timed(Surv(time, died) ~ 1 | rx, data)$outcome$name, c("dead", "rmst"))
})

test_that("bad times and statuses are refused with their remedy", {
  data <- within(deaths, CNSR <- 1 - status) # nolint: object_name.
  refused <- function(outcome, kind, pattern, ...) {
    formula <- stats::as.formula(call("~", substitute(outcome), quote(age | rx)))
    expect_refusal(timed(formula, data, ...), kind, pattern)
  }
  refused(Surv(time, CNSR), "value", "CNSR == 0")
  refused(Surv(time, CNSR == 1), "value", "CNSR == 0")
  data$OS_CNSR.x <- data$CNSR # nolint: object_name.
  refused(Surv(time, OS_CNSR.x), "value", "OS_CNSR.x == 0")
  refused(Surv(time, factor(status, 1:0, c("Event", "No event"))), "value", "first")
  expect_refusal(timed(Surv(time, status) ~ strata(sex) | rx), "formula", "argument `strata`")
  refused(Surv(time, status + sex), "value", "competing")
  refused(Surv(time, factor(status, 1:0, c("dead", "censored"))), "value", "first")
  refused(Surv(time, as.character(status)), "value", "==")
  refused(Surv(time - 30, status), "value", "negative")
  refused(Surv(replace(time, 2, NA), status), "value", "NA")
  refused(Surv(time, replace(status, 2, NA)), "value", "NA")
  refused(Surv(.Date(time), status), "value", "no numbers")
  refused(Surv(0 * time, time, status), "formula", "start-stop")
  refused(Surv(time, time + 1, type = "interval2"), "formula", "interval")
  refused(Surv(time, status), "follow_up", "ends at 3214", at = 3250)
  refused(Surv(time, status), "argument", "positive", at = -1)
  refused(Surv(time, status), "argument", "cap", cap = 100)
  refused(time, "argument", "Surv")
  expect_refusal(timed(Surv(time, status) ~ 1 | rx, survival::colon), "column", "endpoints")
  expect_refusal(timed(Surv(time, status) ~ CNSR | rx, data), "covariate", "tied")
})

test_that("the default times are round, and every arm is at risk there", {
  expect_identical(timed(Surv(time, status) ~ 1 | rx, at = NULL)$times, 1:5 * 500)
  year <- within(deaths, status <- status * (time <= 365))
  expect_identical(
    timed(Surv(pmin(time, 365), status) ~ 1 | rx, year, NULL)$times, c(1:3 * 100, 365)
  )
})

test_that("it stands beside other outcomes, each as if alone", {
  set.seed(1)
  data <- level_trial(200, periods = 3)
  data$left <- sample(4, 200, TRUE)[data$id]
  both <- tidy(dyadj(cbind(y, Surv(pmin(left, 3), left < 4)) ~ 1 | w, data, method = "linear"))
  shares <- with(data, tapply(left <= time, list(time, w), mean))
  expect_equal(both$estimate[both$outcome == "risk"], unname(shares[, 2] - shares[, 1]))
  expect_equal(both$estimate[1:3], unname(coef(classical(data, formula = y ~ 1 | w))))
  two <- timed(
    cbind(os = Surv(time, status), half = Surv(time / 2, status), age) ~ 1 | rx, at = 500
  )
  expect_identical(two$outcome$name, c("os_risk", "os_rmst", "half_risk", "half_rmst", "age"))
  expect_equal(coef(two)[[3]], coef(timed(Surv(time, status) ~ 1 | rx, at = 1000))[[1]])
})

test_that("the printout counts events, and the plot has the numbers at risk", {
  fit <- timed(Surv(time, status) ~ age | rx)
  expect_output(print(fit), "Events: Obs = 168, Lev.5FU = 123\nCensored.*Obs = 147, Lev.5FU = 181")
  picture <- describe_picture(fit, NULL, new_rule(fit))
  at_risk <- summary(survival::survfit(survival::Surv(time, status) ~ rx, deaths), fit$times)$n.risk
  expect_equal(c(t(picture$seen)), at_risk)
  expect_equal(picture$curves$value, unname(coef(fit, "mean")[1:4]))
})
