entrants <- function(periods = 4) {
  set.seed(1)
  data <- clean_panel(200, periods)
  cbind(data, cohort = (data$id %/% 2) %% 40)
}

test_that("time since entry counts whole weeks and months, across clock changes and as text", {
  data <- entrants()
  expected <- numbers(quick_fit(data))
  from <- function(first, by) {
    starts <- seq(first, by = if (inherits(first, "Date")) "day" else "DSTday", length.out = 40)
    times <- lapply(starts[data$cohort[data$time == 1] + 1], seq, by = by, length.out = 4)
    data[c("entry", "time")] <- list(starts[data$cohort + 1], do.call(c, times))
    data
  }
  spring <- from(as.POSIXct("2024-03-01 09:00", "Europe/Berlin"), "7 DSTdays")
  monthly <- from(as.Date("2024-01-01"), "month")
  as_text <- function(data, ...) {
    replace(data, c("entry", "time"), lapply(data[c("entry", "time")], format, ...))
  }
  forms <- list(spring, monthly, as_text(monthly), as_text(spring, "%Y-%m-%dT%H:%M:%S%z"))
  for (form in forms) {
    expect_equal(numbers(expect_silent(quick_fit(form, start = "entry"))), expected)
  }
})

test_that("a day with no rows is still a day, but a schedule of visits gains none", {
  data <- within(entrants(8), y <- stats::rpois(1600, 1 + w * (time > 3)) * (time != 5))
  data$entry <- 2 + data$cohort %% 3
  fit <- function(data, ...) {
    tidy(dyadj(y ~ 1 | w, data, missing = "zero", method = "empirical", ...))[c(1, 3:4)]
  }
  kept <- data$y > 0 | data$time == 4
  day <- as.Date("2024-12-20")
  dated <- function(t) day + t
  for (form in list(identity, dated, function(t) format(dated(t)), function(t) paste("day", t))) {
    formed <- transform(data, time = form(time), entry = form(entry))
    expect_equal(fit(formed[kept, ]), fit(formed))
    expect_equal(fit(formed[kept, ], start = "entry"), fit(formed, start = "entry"))
  }
  weeks <- c(1, 2, 3, 4, 6, 8, 10, 12)
  expect_equal(fit(within(data, time <- weeks[time]))$time, weeks)
})

test_that("a period that a late entrant has not reached is not dropout", {
  data <- within(entrants(), entry <- 1 + cohort %% 3)
  data$time <- data$time + data$entry - 1
  data <- data[data$time <= 4, ]
  fit <- function(...) dyadj(y ~ x | w, data, start = "entry", ...)
  last <- data[data$time - data$entry == 3, ]
  plain <- expect_silent(fit(method = "empirical"))
  expect_equal(coef(plain)[[4]], mean(last$y[last$w == 1]) - mean(last$y[last$w == 0]))
  expect_equal(coef(fit(method = "empirical", missing = "fail")), coef(plain))
  expect_output(print(plain), "not yet reached")
  dynamic <- function(missing) coef(fit(outcome = "ols", seed = 1, missing = missing))
  expect_equal(dynamic("mar"), dynamic("mcar"))
})

test_that("a start that is no period gets a warning, and one that follows the arm is refused", {
  data <- entrants()
  expect_warning(quick_fit(within(data, time <- time + 2020), start = 2), "long before")
  expect_silent(quick_fit(data, start = 0))
  data$first <- 1 + data$w
  expect_refusal(quick_fit(data[data$time < data$first + 3, ], start = "first"), "entry")
})

test_that("a visit that is named as the baseline needs `start`", {
  data <- within(entrants(3), time <- c("Baseline", "Week 2", "Week 4")[time])
  data$y <- stats::rnorm(600)
  expect_refusal(quick_fit(data), "baseline", "start = \"Week 2\"")
  expect_length(coef(quick_fit(data, start = "Baseline")), 3)
  expect_length(coef(expect_silent(quick_fit(data, start = "Week 2"))), 2)
})

test_that("working days skip the weekend, and a start as text keeps its zone", {
  data <- entrants(6)
  data$entry <- 1 + data$cohort %% 3
  fit <- function(data, start = "entry") {
    numbers(quick_fit(data, start = start, formula = x ~ 1 | w))
  }
  days <- as.Date("2024-01-01") + c(0:4, 7)
  expect_equal(fit(transform(data, time = days[time], entry = days[entry])), fit(data))
  dated <- within(data, time <- days[time])
  expect_equal(fit(dated, "2024-01-03T21:00:00-0500"), fit(data, 3))
  hourly <- within(data, time <- as.POSIXct("2024-01-01", "Europe/Berlin") + 3600 * time)
  expect_equal(fit(hourly, "2024-01-01T03:00:00+01:00"), fit(data, 3))
})
