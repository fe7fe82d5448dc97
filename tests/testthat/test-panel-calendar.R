test_that("periods keep their natural order and their class", {
  data <- small_panel()
  expected <- numbers(fit_ols_var(data))
  weeks <- c("Week 2", "Week 10", "Week 11")
  dates <- as.Date("2026-09-30") + c(0, 1, 40)
  versions <- list(
    c(0, 0.5, 100), dates, as.POSIXct(dates), format(dates), weeks, factor(weeks),
    c("2026-9", "2026-10", "2027-1"), c("day -2", "day -1", "day 1"),
    factor(c("start", "middle", "end"), c("start", "middle", "end"))
  )
  for (times in versions) {
    fit <- fit_ols_var(within(data, time <- times[time]), start = times[1])
    expect_equal(numbers(fit), expected)
    expect_identical(class(tidy(fit)$time), class(times))
    expect_identical(as.character(tidy(fit)$time), as.character(times))
  }
})

test_that("text with no clear order is refused", {
  data <- small_panel()
  unclear <- list(
    c("03/04/2026", "04/04/2026", "01/05/2026"), c("start", "middle", "end"),
    factor(c("01/02/2026", "02/02/2026", "03/02/2026")), c("day 7", "week 1", "week 2")
  )
  for (times in unclear) {
    expect_refusal(fit_ols_var(within(data, time <- times[time])), "period", "Date")
  }
  unordered <- within(data, time <- factor(c("start", "middle", "end"))[time])
  expect_refusal(fit_ols_var(unordered), "period", "\"end\", \"middle\", \"start\"")
  expect_silent(fit_ols_var(within(data, time <- factor(letters[time]))))
})
