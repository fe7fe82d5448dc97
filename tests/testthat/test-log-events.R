# Simulated, across a change of the clocks, with no events on one day. The log ends at midnight.
shop_log <- function(users = 300, seed = 1, zone = "America/New_York") {
  set.seed(seed)
  first <- as.POSIXct("2026-03-01", zone)
  units <- data.frame(
    user = paste0("u", seq_len(users)), w = seq_len(users) %% 2,
    exposed = first + 86400 * stats::runif(users, 4, 11)
  )
  last <- as.POSIXct("2026-03-15", zone)
  events <- data.frame(
    user = sample(units$user[-1], 20 * users, TRUE, stats::rexp(users - 1)),
    timestamp = first + stats::runif(20 * users, 0, as.numeric(last - first, "secs")),
    revenue = stats::rexp(20 * users)
  )
  list(units = units, events = events[format(events$timestamp, "%d") != "10", ])
}

log_panel <- function(log, every = "day", ...) {
  suppressMessages(dyadj_panel(log$events, log$units, every = every, start = "exposed", ...))
}

by_hand <- function(log, periods, width = 1) {
  day <- function(time) as.numeric(as.Date(format(time, "%Y-%m-%d")))
  units <- log$units[order(log$units$user, method = "radix"), ]
  since <- day(log$events$timestamp) - day(units$exposed)[match(log$events$user, units$user)]
  cells <- list(factor(since %/% width + 1, periods), factor(log$events$user, units$user))
  rows <- data.frame(
    user = rep(units$user, each = length(periods)), period = periods,
    revenue = c(tapply(log$events$revenue, cells, sum, default = 0)), events = c(table(cells))
  )
  ends <- rep(day(units$exposed), each = length(periods)) + width * rows$period - 1
  `row.names<-`(rows[ends <= as.numeric(as.Date("2026-03-14")), ], NULL)
}

test_that("a log gives the panel that is built by hand, in any zone and order", {
  for (zone in c("America/New_York", "Asia/Kathmandu", "America/Havana")) {
    log <- shop_log(zone = zone)
    expected <- by_hand(log, -2:5)
    expect_equal(log_panel(log, before = 3, after = 5)[names(expected)], expected)
  }
  attr(log$units$exposed, "tzone") <- "UTC"
  log$events$user <- factor(log$events$user)
  expect_equal(log_panel(log, before = 3, after = 5)[names(expected)], expected)
  log <- shop_log()
  expect_equal(log_panel(log, 2, before = 1)[names(expected)], by_hand(log, 0:5, 2))
  expect_equal(log_panel(log, "week")[names(expected)], by_hand(log, 1, 7))
})

test_that("months run from each unit's day, and numbers and text serve as times", {
  events <- data.frame(
    id = 1, date = c("2026-01-30", "2026-01-31", "2026-02-28", "2026-03-01", "2026-03-31"),
    y = 2^(0:4)
  )
  units <- data.frame(id = "1", from = "2026-01-31")
  months <- dyadj_panel(
    events, units, every = "month", start = "from", before = 1, end = "2026-04-30"
  )
  expect_equal(months$y, c(1, 6, 8, 16))
  hours <- data.frame(id = 1e5, time = c(0.1, 0.3, 0.39, 0.5), y = 2^(0:3))
  panel <- dyadj_panel(hours, data.frame(id = "100000"), every = 0.1, start = 0.1, end = 0.6)
  expect_equal(panel$y, c(1, 0, 6, 0, 8))
})

test_that("a day that the log covers in part is not a period", {
  log <- shop_log()
  cut <- as.POSIXct("2026-03-14 13:00", "America/New_York")
  log$events <- log$events[log$events$timestamp < cut, ]
  found <- capture_messages(dyadj_panel(log$events, log$units, every = "day", start = "exposed"))
  expect_match(found, "partly observed", all = FALSE)
  expect_equal(max(log_panel(log)$period), 9)
  expect_equal(log_panel(log), log_panel(log, end = cut))
  expect_equal(max(log_panel(log, end = as.Date("2026-03-14"))$period), 10)
})

test_that("periods not yet reached are neither dropout nor zero in a fit", {
  log <- shop_log()
  panel <- log_panel(log, before = 2, after = 6)
  expect_silent(fit <- dyadj(revenue ~ 1 | w, panel, start = 1, method = "linear"))
  expect_equal(numbers(update(fit, missing = "zero")), numbers(fit))
  expect_equal(numbers(update(fit, data = as_files(panel, panel$w))), numbers(fit))
  expect_output(print(fit), "not yet reached")
  expect_false("attrition" %in% dyadj_diagnose(fit)$checks$check)
  reached <- panel[panel$period == 6, ]
  raw <- update(fit, method = "empirical")
  expect_equal(coef(raw)[[6]], unname(diff(tapply(reached$revenue, reached$w, mean))))
  expect_lt(tidy(fit)$std.error[6], tidy(raw)$std.error[6])
})

test_that("unknown units, unexposed units and units in two arms are reported", {
  log <- shop_log()
  whole <- log_panel(log)
  log$units$exposed[2] <- NA
  again <- transform(log$units[3:4, ], exposed = exposed + 86400, w = c(w[1], 1 - w[2]))
  log$units <- rbind(again, log$units[-5, ])
  expect_warning(panel <- log_panel(log), "1 unit is in two arms.*`w` varies for user u4")
  counts <- c(unknown = sum(log$events$user == "u5"), unexposed = 1, two_arms = 1, too_new = 0)
  expect_equal(attr(panel, "left_out"), counts)
  expect_equal(panel, whole[!whole$user %in% c("u2", "u4", "u5"), ], ignore_attr = TRUE)
})

test_that("a matrix column of repeated units is not taken for their arm", {
  log <- shop_log()
  log$units$colour <- log$units$w
  log$units$w <- NULL
  whole <- log_panel(log)
  log$units <- log$units[c(1, seq_len(nrow(log$units))), ]
  log$units$flags <- cbind(log$units$colour, 1 - log$units$colour)
  expect_warning(panel <- log_panel(log), NA)
  expect_equal(panel$revenue, whole$revenue)
})

test_that("a log with no table of units must say that it has all, and bad input is refused", {
  log <- shop_log()
  joined <- merge(log$events, log$units)
  expect_refusal(log_panel(list(events = joined)), "no_units")
  panel <- log_panel(list(events = joined, units = "all"))
  whole <- log_panel(log)
  expect_equal(panel, whole[whole$user %in% joined$user, ], ignore_attr = TRUE)
  expect_refusal(dyadj_panel(log$events, log$units, every = "day"), "argument", "needs `start`")
  expect_refusal(log_panel(log, "hour"), "argument", "week")
  expect_refusal(
    dyadj_panel(log$events, log$units, every = 1, start = "when"), "column", "`units` does not"
  )
  expect_refusal(log_panel(within(log, units$user <- toupper(units$user))), "value", "same way")
  expect_refusal(log_panel(within(log, units$revenue <- 1)), "column", "both have")
  expect_refusal(log_panel(within(log, events$revenue[3] <- Inf)), "value", "infinite")
  expect_refusal(log_panel(within(log, events$timestamp[3] <- NA)), "value", "row 3")
  expect_refusal(log_panel(within(log, units$exposed <- 1)), "value", "same kind")
})

test_that("times that would make false zeros are left out or refused", {
  log <- shop_log()
  stray <- within(log, events$timestamp[1] <- events$timestamp[1] + 86400 * 300)
  expect_equal(max(log_panel(stray, after = 12)$period), max(log_panel(log, after = 12)$period))
  expect_equal(max(log_panel(stray, end = "2026-03-14")$period), 10)
  seconds <- within(log, {
    events$timestamp <- as.numeric(events$timestamp)
    units$exposed <- as.numeric(units$exposed)
  })
  expect_refusal(log_panel(seconds), "value", "from 1970")
  expect_refusal(log_panel(seconds, 1, after = 3), "few_events")
  expect_refusal(log_panel(within(log, units$exposed[] <- NA)), "value", "none was exposed")
})

test_that("long ids match their text, and durations are added up", {
  events <- data.frame(id = c(1e5, 1e15 + 1), day = 1, spent = as.difftime(2:3, units = "mins"))
  units <- data.frame(id = c("1e+05", "1000000000000001"))
  expect_equal(dyadj_panel(events, units, every = 1, start = 1)$spent, 3:2)
})

test_that("hours and milliseconds are refused with a hint that works", {
  first <- as.POSIXct("2026-03-02", "UTC")
  units <- data.frame(id = 1:2, arm = c("a", "b"), exposed = first + 18 * 3600)
  events <- data.frame(id = rep(1:2, each = 96), time = first + 3600 * 0:95, y = 0:95 < 18)
  sums <- function(every, convert = identity) {
    events$time <- convert(events$time)
    units$exposed <- convert(units$exposed)
    suppressMessages(dyadj_panel(events, units, every = every, start = "exposed", after = 2))$y
  }
  expect_refusal(sums("24 hours"), "argument", "86400")
  expect_refusal(sums(as.difftime(24, units = "hours")), "argument", "86400")
  expect_equal(sums(86400, as.numeric), c(0, 0, 0, 0))
  expect_refusal(sums("day", function(x) 1000 * as.numeric(x)), "value", "x / 1000,")
  expect_refusal(sums("day", as.numeric), "value", "POSIXct.x, ")
})

test_that("two experiments in one table of units are refused", {
  units <- data.frame(id = c(1, 2, 1), experiment_id = c("a", "a", "b"), arm = c(0, 1, 0))
  events <- data.frame(id = 1:2, day = rep(1:3, each = 2), y = 1)
  expect_refusal(dyadj_panel(events, units, every = 1, start = 1), "parameters", "`experiment_id`")
})

test_that("amounts as text are told of, and a column that is joined on is lagged", {
  set.seed(1)
  units <- data.frame(id = 1:80, arm = 0:1)
  events <- data.frame(id = 1:80, day = rep(0:2, each = 80), y = rexp(240))
  events$paid <- sprintf("$%.2f", 10 * events$y)
  expect_message(panel <- dyadj_panel(events, units, every = 1, start = 1, before = 1), '"paid"')
  panel$visits <- panel$y + rnorm(240)
  fit <- function(...) coef(dyadj(y ~ visits | arm, panel, method = "linear", ...))
  expect_equal(fit(), fit(timing = "after"))
})

test_that("`first` gives each unit's time to a first event, censored where the log ends", {
  users <- data.frame(
    user = 1:4, arm = c("a", "b"), exposed = as.Date("2026-03-02") + c(0, 0, 3, 1)
  )
  log <- data.frame(
    user = c(1, 1, 1, 2, 3, 4, 4), date = as.Date("2026-03-02") + c(-1, 2, 4, 5, 1, 1, 3),
    cancels = c(TRUE, TRUE, TRUE, FALSE, TRUE, FALSE, TRUE)
  )
  made <- function(...) {
    suppressMessages(dyadj_panel(log, users, every = "day", start = "exposed", ...))
  }
  found <- made(first = "cancels", before = 1)
  expect_equal(found$time, c(3, 6, 3, 3))
  expect_identical(found$status, c(TRUE, FALSE, FALSE, TRUE))
  expect_equal(found$events_before, c(1, 0, 0, 0))
  expect_equal(made(first = "events", after = 4)$time, c(3, 4, 3, 1))
  expect_refusal(made(first = "orders"), "argument", "cancels")
})
