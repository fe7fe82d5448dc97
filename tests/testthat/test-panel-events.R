events_at <- function(id, time, strategy, ...) data.frame(id, time, strategy, ...)

test_that("policy changes nothing, and hypothetical equals removing the later outcomes", {
  data <- with_gaps(level_trial(80), 0.05)
  ids <- c(3, 4, 10, 21)
  from <- c(1, 2, 3, 4)
  removed <- within(data, y[which(time >= from[match(id, ids)])] <- NA)
  for (method in c("linear", "dynamic")) {
    fit <- function(data, ...) {
      once <- dyadj_control(repeats = 1)
      dyadj(y ~ x | w, data, missing = "mar", method = method, seed = 1, control = once, ...)
    }
    expect_equal(tidy(fit(data, intercurrent = events_at(ids, from, "policy"))), tidy(fit(data)))
    found <- fit(data, intercurrent = events_at(ids, from, "hypothetical"))
    expect_equal(tidy(found), tidy(fit(removed)))
  }
  expect_output(print(found), "hypothetical event: 0 = 2, 1 = 2")
})

test_that("composite values are outcomes, and override other events whichever came first", {
  data <- within(level_trial(60), z <- y + stats::rnorm(240))
  events <- events_at(
    c(1, 1, 2, 2, 2), c(2, 3, 2, 3, 4),
    c("composite", "hypothetical", "policy", "composite", "composite"),
    value = c(-5, NA, NA, -4, -9), value_z = 0, y = 7
  )
  by_hand <- within(data, {
    z[(id == 1 & time > 1) | (id == 2 & time > 2)] <- 0
    y[z == 0] <- c(-5, -5, -5, -4, -9)
  })
  both <- cbind(y, z) ~ x | w
  found <- classical(data[-(3:4), ], formula = both, intercurrent = events)
  expect_equal(tidy(found), tidy(classical(by_hand, formula = both)))
})

test_that("events go by named visits, by dates and by each unit's own start", {
  data <- level_trial(60)
  expected <- numbers(classical(data, intercurrent = events_at(1:9, 3, "hypothetical")))
  named <- within(data, {
    time <- paste("Week", 4 * time)
    id <- sprintf("P%02d", id)
  })
  events <- events_at(factor(sprintf("P%02d", 1:9)), factor("Week 12"), factor("hypothetical"))
  expect_equal(numbers(classical(named, intercurrent = events)), expected)
  staggered <- within(data, {
    entry <- as.Date("2025-03-01") + (id - 1) %/% 2 %% 3
    time <- entry + time - 1
  })
  events <- events_at(1:9, staggered$time[4 * 0:8 + 3], "hypothetical")
  found <- classical(staggered, start = "entry", intercurrent = events)
  expect_equal(numbers(found), expected)
})

test_that("a faulty table is refused, with the fault", {
  data <- level_trial(40)
  refused <- function(events, kind, pattern, ...) {
    expect_refusal(classical(data, intercurrent = events, ...), kind, pattern)
  }
  refused(events_at(c(1, 99), 2, "policy"), "value", "id 99")
  refused(events_at(1, 7, "policy"), "period", "Row 1 has \"7\"")
  refused(events_at(1, 1, "policy"), "period", "first treated period", start = 2)
  refused(events_at(1, 2, "principal"), "argument", "principal")
  refused(events_at(1:2, 2, "composite", value = c(0, NA)), "value", "Row 2")
  refused(events_at(1, 2, "composite"), "value", "`value`")
  refused(events_at(1, 2, "composite", value = 5), "value", "0 or 1", formula = I(y > 0) ~ x | w)
  refused(data.frame(patient = 1, time = 2, strategy = "policy"), "column", "\"id\"")
  refused(data.frame(id = 1, week = 2, strategy = "policy"), "column", "`time`")
  files <- as_files(level_trial(1500, periods = 2))
  expect_refusal(
    classical(files, intercurrent = events_at(1501, 2, "policy"), control = in_blocks()),
    "value", "id 1501"
  )
})

test_that("`.reached` takes the names or the numbers of named visits", {
  data <- with_gaps(within(level_trial(90, periods = 3), .reached <- 1 + (id - 1) %/% 2 %% 3), 0.1)
  data <- data[data$time <= data$.reached, ]
  jump <- function(data) numbers(dyadj_sensitivity(classical(data), "J2R"))
  named <- within(data, time <- paste("Week", 4 * time))
  expect_equal(jump(within(named, .reached <- paste("Week", 4 * .reached))), jump(data))
  expect_equal(jump(within(named, .reached <- 4 * .reached)), jump(data))
  expect_equal(jump(within(named, .reached <- 4 * .reached + 1)), jump(data))
  expect_refusal(jump(named), "column", ".reached")
  expect_refusal(classical(within(data, .reached[id < 9] <- 1)), "reached", "not yet due")
})

test_that("at an interim, only real dropouts jump to reference", {
  data <- level_trial(6000, periods = 3)
  is_late <- data$id %% 3 == 0
  has_left <- data$id %% 10 < 2 & data$time == 3
  data <- within(data, {
    .reached <- ifelse(is_late, "Week 4", "Week 12")
    time <- paste("Week", 4 * time)
  })
  interim <- data[(!is_late | data$time == "Week 4") & !has_left, ]
  found <- tidy(dyadj_sensitivity(classical(interim), "J2R"))[3, ]
  expect_lt(abs(found$estimate - 0.8), 3 * found$std.error)
  expect_lt(found$std.error, 0.05)
})
