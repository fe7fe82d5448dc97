schedule <- c(Baseline = 0, "Week 4" = 28, "Week 8" = 56)

quiet_panel <- function(...) suppressMessages(dyadj_panel(...))

test_that("each visit keeps the nearest record with a measurement, and the rest are counted", {
  records <- data.frame(
    id = c(1, 1, 1, 1, 1, 2, 2, 2, 2), day = c(-3, 2, 26, 30, 42, 0, 28, 35, 71),
    y = c(1, 2, 3, 4, 5, 6, NA, 8, 9)
  )
  units <- data.frame(id = 3:1, w = c("a", "b", "a"))
  expect_message(panel <- dyadj_panel(records, units, visits = schedule), "2 records are in no")
  expect_equal(panel$id, c(1, 1, 2, 2, 3))
  expect_equal(panel$period, c(0, 1, 0, 1, 1))
  expect_equal(panel$y, c(1, 3, 6, 8, NA))
  expect_equal(panel$w, c("a", "a", "b", "b", "a"))
  expect_equal(
    attr(panel, "left_out")[c("outside", "further", "empty")],
    c(outside = 2, further = 2, empty = 1)
  )
  given <- list(Baseline = c(-7, 0, 2), "Week 4" = 28, "Week 8" = c(56, 40, 80))
  expect_equal(quiet_panel(records, visits = given)$y, c(2, 3, 5, 6, 8, 9))

  dated <- data.frame(
    id = records$id, date = as.Date("2026-03-01") + records$day + records$id, y = records$y
  )
  units$first <- as.Date("2026-03-01") + units$id
  expect_equal(quiet_panel(dated, units, visits = schedule, start = "first")$y, panel$y)
  expect_refusal(dyadj_panel(dated, units, visits = schedule), "argument", "needs `start`")
})

test_that("bad visits and repeated records are refused", {
  records <- data.frame(id = 1:2, day = rep(c(0, 28), each = 4), test = rep(1:2, each = 2), y = 1:8)
  expect_refusal(dyadj_panel(records, visits = schedule), "repeated", "`test`")
  expect_refusal(dyadj_panel(records, visits = c(0, 28)), "argument", "named")
  expect_refusal(dyadj_panel(records, visits = list(a = 1:3, b = 2:4)), "argument", "overlap")
  expect_refusal(dyadj_panel(records, visits = schedule, every = 1), "argument", "one of")
  expect_refusal(dyadj_panel(records, visits = c(a = 900, b = 910)), "value", "No record")
})

test_that("ADaM's names are found, and AVISITN orders the labels", {
  data <- level_trial(60, 4)
  adam <- with(data, data.frame(
    SUBJID = id %% 7, USUBJID = paste0("01-", id), TRTP = c("Placebo", "Drug")[w + 1], AVAL = y,
    AVISIT = c("Baseline", "Titration", "Maintenance", "End")[time], AVISITN = time, VISIT = "x",
    ADY = c(1, 5, 57, 200)[time], DTYPE = ""
  ))
  expected <- numbers(classical(data, formula = y ~ 1 | w, start = 2))
  fit <- function(data, ...) numbers(classical(data, formula = AVAL ~ 1 | TRTP, ...))
  expect_equal(expect_silent(fit(adam, start = "Titration")), expected)
  expect_equal(fit(adam, start = 2), expected)
  panel <- dyadj_panel(adam, visits = c(Baseline = 1, a = 28, b = 56, c = 84))
  expect_equal(expect_silent(fit(panel, start = 1)), expected)
  expect_refusal(fit(transform(adam, DTYPE = c("", "REGRESSION")), start = 2), "imputed")
  expect_equal(fit(transform(adam, DTYPE = c("", "AVERAGE")), start = 2), expected)
})

test_that("no value from after the start is a baseline, and none is replaced by a unit's", {
  first <- as.POSIXct("2026-01-01 09:00", "UTC")
  records <- data.frame(
    id = 1, time = first + 3600 * c(-25, 5, 672, 700), n = 1:4, y = c(1, 2, NA, 4)
  )
  panel <- function(units) quiet_panel(records, units, start = first, visits = schedule)
  expect_equal(panel(data.frame(id = 1))$y, c(1, 4))
  expect_refusal(panel(data.frame(id = 1, y = 1)), "column", "both have")
  adam <- data.frame(USUBJID = 1, ADY = c(-14, 1, 28), AVAL = 1:3)
  expect_equal(dyadj_panel(adam, visits = c(Screening = -14, "Day 1" = 1, a = 28))$period, -1:1)
  expect_refusal(dyadj_panel(adam, visits = list(a = c(2, 28, Inf), b = 56)), "argument", "another")
})

test_that("a measure that is lost to another's records gets a warning", {
  records <- data.frame(id = rep(1:2, each = 4), day = c(0, -2, 28, 26), a = c(8, NA), b = c(NA, 7))
  visits <- c(Baseline = 0, "Week 4" = 28)
  expect_warning(suppressMessages(dyadj_panel(records, visits = visits)), '"b" are lost')
})
