# Simulated: 200 users who spend 1 on each of 28 days, so a whole week has 7.
daily_log <- function() {
  exposed <- as.Date("2026-01-26") + 0:199 %/% 2 %% 4
  events <- expand.grid(user = 1:200, date = as.Date("2026-01-19") + 0:27)
  list(units = data.frame(user = 1:200, arm = 0:1, exposed), events = cbind(events, revenue = 1))
}

weekly <- function(log, every = "week", ...) {
  dyadj_panel(log$events, log$units, every = every, start = "exposed", after = 2, ...)
}

test_that("every form of a date gives the same panel", {
  log <- daily_log()
  log$events$revenue <- stats::runif(5600)
  expected <- weekly(log, before = 1)$revenue
  for (start in date_forms) {
    for (time in c(date_forms, time_forms)) {
      changed <- list(
        units = within(log$units, exposed <- start(exposed)),
        events = within(log$events, date <- time(date))
      )
      expect_equal(weekly(changed, before = 1, end = "2026-02-15")$revenue, expected)
    }
  }
  months <- data.frame(user = 1, date = c(202511, 202602), revenue = 1)
  expect_refusal(dyadj_panel(months, "all", every = 1, start = 202511), "value", "years and months")
  weeks <- data.frame(id = 1, week = c(2451, 2452, 2501))
  expect_refusal(dyadj_panel(weeks, "all", every = 1, start = 2451), "value", "years and months")
})

test_that("text times keep the clock that they show", {
  clock <- function(text) format(read_moments(text, "time"), "%d %H:%M")
  expect_equal(clock(c("2026-03-02 13:00:00 America/Lima")), "02 13:00")
  summer <- c("2026-03-07T12:00:00-05:00", "2026-03-09T00:30:00-04:00")
  expect_equal(clock(summer), c("07 12:00", "09 00:30"))
})

test_that("`every` may be a span of time", {
  log <- daily_log()
  for (every in list(as.difftime(1, units = "weeks"), "1 week", "7 days", "weeks")) {
    expect_equal(weekly(log, every), weekly(log))
  }
  expect_refusal(weekly(log, "2 months"), "argument", "`every`")
  withr::local_envvar(TZ = "UTC")
  expect_equal(weekly(log, lubridate::weeks(1)), weekly(log))
  expect_equal(weekly(log, lubridate::dweeks(1)), weekly(log))
})

test_that("time that the log does not cover is never zero", {
  log <- daily_log()
  late <- within(log, events <- events[events$date >= "2026-01-28", ])
  expect_message(panel <- weekly(late), "begins at 2026-01-28")
  expect_equal(panel$revenue, ifelse(panel$period == 1 & panel$exposed < "2026-01-28", NA, 7))
  expect_equal(min(expect_silent(weekly(late, begin = "2026-01-01"))$revenue), 5)
  paused <- within(log, events <- events[!events$date %in% (as.Date("2026-02-02") + 0:6), ])
  expect_warning(weekly(paused), "no event between 2026-02-01 and 2026-02-09")
  stray <- log
  stray$events$date[1] <- as.Date("1970-01-01")
  expect_message(panel <- weekly(stray, before = 2), "begins at 2026-01-19")
  expect_true(all(is.na(panel$revenue[panel$period == -1])))
  stray$events$date[1] <- as.Date("2026-09-01")
  expect_message(
    panel <- dyadj_panel(stray$events, stray$units, every = "week", start = "exposed"), "left out"
  ) |> suppressMessages()
  expect_equal(unique(panel$revenue), 7)
})

test_that("left joins, codes for missing values and several parameters are read as in dyadj()", {
  log <- daily_log()
  joined <- within(log, events <- merge(units["user"], events[events$user > 10, ], all.x = TRUE))
  expect_equal(weekly(joined)$revenue, rep(c(0, 7), c(20, 380)))
  coded <- log
  coded$events$revenue <- structure(ifelse(log$events$user > 10, 1, -99), labels = c(Refused = -99))
  expect_message(expect_equal(weekly(coded)$revenue, weekly(joined)$revenue), "NA counts as 0")
  spelt <- within(log, events$revenue <- ifelse(events$user > 10, "1", "NULL"))
  expect_message(expect_equal(weekly(spelt)$revenue, weekly(joined)$revenue), "NA counts as 0")
  records <- data.frame(id = 1:2, ADY = 1:4, PARAMCD = c("A", "A", "B", "B"), AVAL = 1:4)
  expect_refusal(dyadj_panel(records, visits = c(First = 2)), "parameters", "PARAMCD")
  expect_refusal(classical(cbind(level_trial(20), PARAMCD = c("A", "B"))), "parameters")
})

test_that("a panel knows its baseline, and what was measured with the outcome", {
  log <- daily_log()
  set.seed(1)
  log$events <- within(log$events[stats::runif(5600) < 0.7, ], revenue <- stats::rexp(length(user)))
  panel <- weekly(log, before = 1)
  fit <- function(formula, data = panel, ...) numbers(classical(data, formula = formula, ...))
  expect_equal(fit(revenue ~ 1 | arm), fit(revenue ~ 1 | arm, start = 1))
  lagged <- fit(revenue ~ exposed + events | arm, start = 1, timing = "after")
  expect_equal(fit(revenue ~ . | arm, start = 1), lagged)
  expect_equal(fit(revenue ~ exposed + events | arm), lagged)
  expect_equal(fit(revenue ~ exposed + events | arm, start = 1), lagged)
  copies <- list(
    subset(panel, user > 0), merge(panel, data.frame(arm = 0:1, name = c("old", "new"))),
    as_files(panel, panel$arm, utils::write.csv, ".csv")
  )
  for (copy in copies) {
    expect_equal(fit(revenue ~ exposed + events | arm, copy), lagged)
  }
  expect_refusal(fit(revenue ~ 1 | arm, panel[names(panel) != ".entry"]), "baseline", "start = 1")
  once <- dyadj_panel(log$events, log$units, every = "week", start = "exposed", after = 1)
  expect_refusal(fit(revenue ~ events | arm, once), "covariate", "along with the outcome")
  expect_equal(suppressMessages(fit(revenue ~ . | arm, once)), fit(revenue ~ exposed | arm, once))
  records <- transform(level_trial(40, periods = 3), day = 28 * (time - 1), time = NULL)
  visits <- dyadj_panel(records, visits = c(Baseline = 0, "Week 4" = 28, "Week 8" = 56))
  expected <- fit(y ~ x | w, level_trial(40, periods = 3), start = 2)
  expect_equal(fit(y ~ x | w, visits), expected)
  expect_equal(fit(y ~ x | w, visits, time = "visit"), expected)
})

test_that("a panel tells dyadj() its id, whatever that is called", {
  set.seed(1)
  units <- data.frame(workspace = rep(1:2, 30), seat = rep(1:30, each = 2), w = rep(0:1, each = 30))
  events <- data.frame(units[sample(60, 900, TRUE), 1:2], day = sample(4, 900, TRUE), y = rexp(900))
  id <- c("workspace", "seat")
  panel <- dyadj_panel(events, units, id, every = 1, start = 2, before = 1)
  fit <- function(...) dyadj(y ~ 1 | w, panel, method = "linear", ...)
  expect_equal(nobs(fit()), 60)
  expect_equal(coef(fit()), coef(fit(id = id)))
})

test_that("an event with no time is refused, and is not taken for a left join's empty row", {
  units <- data.frame(id = 1:3, arm = c("a", "b", "b"))
  events <- data.frame(id = c(1, 1, 2), day = c(1, 2, 2), term = c("Rash", "Cough", "Rash"))
  with_row <- function(id, term) {
    dyadj_panel(rbind(events, data.frame(id, day = NA, term)), units, every = 1, start = 1)
  }
  expect_equal(expect_silent(with_row(3, NA))$events, c(1, 1, 0, 1, 0, 0))
  expect_refusal(with_row(2, NA), "value", "row 4")
  expect_refusal(with_row(3, "Rash"), "value", "row 4")
})

test_that("times in text with no zone are not set against a start that has one", {
  first <- as.POSIXct("2026-02-10 19:00", "America/Los_Angeles")
  units <- data.frame(id = 1:2, arm = 0:1, start = first)
  events <- data.frame(id = rep(1:2, each = 5), time = first + 3600 + 86400 * -2:2, y = 1:5)
  sums <- function(form) {
    events$time <- format(events$time, form)
    dyadj_panel(events, units, every = "day", start = "start", before = 1, after = 2)$y
  }
  expect_equal(sums("%F %T%z"), rep(2:4, 2))
  expect_refusal(sums("%F %T"), "start", "America/Los_Angeles")
})

test_that("times with offsets keep their days across a change of the clocks", {
  noons <- as.POSIXct(paste0("2024-03-", 8:14, " 12:00"), "America/New_York")
  events <- data.frame(user = 1, ts = format(noons, "%FT%T%z"), y = 8:14)
  start <- as.POSIXct("2024-03-11 00:30", "America/New_York")
  panel <- dyadj_panel(events, data.frame(user = 1), every = "day", start = start, after = 2)
  expect_equal(panel$y[panel$period > 0], 11:12)
})
