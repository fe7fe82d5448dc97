test_that("a baseline that would count as treated is refused, however it shows", {
  data <- within(level_trial(60, periods = 3), base <- y[time == 1][id])
  marked <- list(
    transform(data, AVISIT = c("Baseline", "Week 4", "Week 8")[time]),
    transform(data, ABLFL = ifelse(time == 1, "Y", "")), within(data, y <- y - base),
    within(data, time <- time - 2), data
  )
  for (one in marked) {
    one[c("group", if (!identical(one, data)) "base")] <- NULL
    for (route in by_every_route(one)) {
      expect_refusal(classical(route, time = "time"), "baseline", "`start = ")
    }
    expect_length(coef(classical(one, time = "time", start = min(one$time))), 3)
  }
  expect_silent(classical(within(level_trial(60), y <- time > 1 & y > 0)))
})

test_that("a baseline is known by its many names, and the hint passes over them all", {
  data <- level_trial(60, periods = 3)
  for (first in c("Visit 1 (Baseline)", "Pre-dose", "BASE", "Day -1")) {
    data$visit <- ordered(data$time, labels = c(first, "Week 4", "Week 8"))
    expect_refusal(classical(data, time = "visit"), "baseline", "start = \"Week 4\"")
  }
  data$visit <- c("Screening", "Week -1", "Week 4")[data$time]
  expect_refusal(classical(data, time = "visit"), "baseline", "start = \"Week 4\"")
  data$period <- c(0, 0.5, 1)[data$time]
  expect_refusal(classical(data, time = "period"), "baseline", "start = 0.5")
})

test_that("a refund does not hide absent zeros, and an empty baseline is no gap", {
  data <- within(level_trial(2000, periods = 4), y <- replace(exp(y), 4, -1))
  fit <- function(data, ...) suppressMessages(dyadj(y ~ 1 | w, data, method = "linear", ...))
  draws <- stats::runif(8000)
  expect_refusal(fit(data[draws < 0.5, ]), "missing")
  expect_refusal(fit(data[draws < 0.75 + 0.15 * data$w, ]), "missing")
  expect_s3_class(fit(data[draws < 0.85, ]), "dyadj")
  expect_s3_class(fit(within(data, y[time == 1] <- NA), start = 2), "dyadj")
  data$orders <- replace(stats::rpois(8000, 3), 1, NA)
  data$y[data$orders %in% c(0, NA)] <- NA
  for (route in by_every_route(data)) {
    expect_refusal(fit(route), "missing", "`orders` is 0")
  }
})

test_that("absent rows that may be zeros need `missing`, and missed visits do not", {
  data <- within(level_trial(300, periods = 5), y <- exp(y))
  fit <- function(data, formula = y ~ 1 | w, ...) {
    suppressMessages(dyadj(formula, data, method = "linear", ...))
  }
  is_active <- data$time == 5 | stats::runif(1500) < 0.6
  for (route in by_every_route(data[is_active, ])) {
    expect_refusal(fit(route), "missing", "dyadj_panel\\(units")
    expect_equal(coef(fit(route, missing = "zero")), coef(fit(within(data, y <- y * is_active))))
  }
  expect_s3_class(fit(data[data$time == 1 | stats::runif(1500) < 0.93, ]), "dyadj")
  data$orders <- stats::rpois(1500, 3)
  data$y[data$orders == 0] <- NA
  expect_refusal(fit(data, cbind(y, orders) ~ 1 | w), "missing", "`orders` is 0")
  expect_s3_class(fit(within(data, orders <- as.numeric(orders > 0))), "dyadj")
})

test_that("imputed rows are refused from files and tables too", {
  data <- transform(level_trial(60, periods = 2), DTYPE = ifelse(time == 2 & id < 9, "WOCF", ""))
  for (route in by_every_route(data)) {
    expect_refusal(classical(route), "imputed", "Remove those rows(.|\n)*remove the column")
  }
  expect_refusal(classical(transform(data, DTYPE = sub("WOCF", "MEANIMP", DTYPE))), "imputed")
  expect_silent(classical(setNames(data, sub("DTYPE", "dtype", names(data)))))
})

test_that("one row for each patient needs no id, and totals by day are refused", {
  data <- within(level_trial(80, periods = 1), date <- as.Date("2026-01-01") + id %% 37)[-(1:2)]
  expect_equal(unname(coef(classical(data))), coef(lm(y ~ w + x, data))[["w"]])
  totals <- data.frame(day = rep(1:14, 2), w = rep(0:1, each = 14), y = 1:28)
  expect_refusal(classical(totals, formula = y ~ 1 | w), "column", "totals")
})

test_that("codes of years with weeks, months or days run evenly over New Year", {
  data <- level_trial(200, periods = 70)
  data <- data[data$time == 1 | data$y > -1, ]
  first <- as.Date("2024-06-03")
  codes <- list(
    as.numeric(format(first + 7 * 0:69, "%G%V")), format(first + 7 * 0:69, "%G-W%V"),
    as.numeric(format(seq(first, by = "month", length.out = 70), "%Y%m")),
    as.numeric(format(first + 0:69, "%Y%m%d"))
  )
  fit <- function(data) classical(data, formula = y ~ 1 | w, missing = "zero")
  expected <- fit(data)
  for (code in codes) {
    coded <- fit(within(data, time <- code[time]))
    expect_equal(numbers(coded), numbers(expected))
    expect_equal(diff(period_places(coded$times)), rep(1, 69))
    expect_refusal(fit(within(data[data$time != 9, ], time <- code[time])), "period", "Date")
  }
  events <- data.frame(id = 1:2, week = codes[[1]], y = 1)
  expect_refusal(dyadj_panel(events, "all", every = 1, start = 202430), "value", "weeks")
})
