test_that("baseline rows act as baseline covariates", {
  data <- small_panel(periods = 5)
  by_hand <- data[data$time > 2, c("id", "time", "w", "y", "x1")]
  for (column in c("y", "x1")) {
    by_hand[paste0(column, c("a", "b"))] <- wide(data, column)[by_hand$id, 1:2]
  }
  by_hand <- within(by_hand, w <- id %% 2)
  # Before the start, the arm column may hold anything.
  for (before in list(NA, 0, data$id %% 2)) {
    data$w <- ifelse(data$time > 2, data$id %% 2, before)
    fit <- fit_ols_var(data, formula = y ~ x1 | w, start = 3, timing = "before")
    expect_equal(tidy(fit), tidy(fit_ols_var(by_hand)))
  }
  expect_output(print(fit), "2 baseline periods")
})

test_that("`start` takes the periods' own class", {
  data <- within(small_panel(periods = 4), w <- id %% 2)
  expected <- numbers(fit_ols_var(data, start = 2))
  dates <- as.Date("2026-01-01") + 7 * 1:4
  versions <- list(
    list(dates, dates[2]), list(dates, "2026-01-10"), list(as.POSIXct(dates), dates[2]),
    list(structure(as.integer(dates), class = c("IDate", "Date")), dates[2]),
    list(paste("Week", 9:12), "Week 10"), list(c(0, 10, 15, 99), 5)
  )
  for (version in versions) {
    fit <- fit_ols_var(within(data, time <- version[[1]][time]), start = version[[2]])
    expect_equal(numbers(fit), expected)
    expect_equal(format(tidy(fit)$time), format(version[[1]][-1]))
  }
  expect_refusal(fit_ols_var(data, start = "begin"), "start", "name of a column")
  expect_refusal(fit_ols_var(data, start = 9), "start", "earlier")
  expect_refusal(fit_ols_var(within(data, time <- dates[time]), start = "10/01/2026"), "start")
  expect_refusal(fit_ols_var(data, start = 1:2), "argument", "start")
})

test_that("staggered entry counts periods from each unit's start", {
  data <- within(small_panel(periods = 4), w <- id %% 2)
  expected <- numbers(fit_ols_var(data, start = 2))
  months <- seq(as.Date("2026-01-01"), by = "month", length.out = 12)
  calendars <- list(
    function(time, delay) time + delay,
    function(time, delay) months[time + delay],
    function(time, delay) as.Date("2026-01-01") + 7 * time + delay^2
  )
  for (calendar in calendars) {
    staggered <- within(data, {
      entry <- calendar(2, id %% 5)
      time <- calendar(time, id %% 5)
    })
    fit <- fit_ols_var(staggered, start = "entry")
    expect_equal(numbers(fit), expected)
    expect_equal(tidy(fit)$time, 1:3)
  }
})

test_that("periods after the data end are never counted as zero", {
  data <- within(small_panel(), {
    entry <- 1 + id %% 2
    time <- time + entry - 1
  })
  data <- data[data$time <= 3, ]
  means <- tidy(fit_ols_var(data, start = "entry", missing = "zero", method = "empirical"), "mean")
  last <- data[data$time == 3 & data$entry == 1, ]
  expect_equal(means$estimate[5:6], as.vector(tapply(last$y, last$w, mean)))
})
