test_that("new units in each period are not called dropouts", {
  data <- within(level_trial(120), {
    id <- seq_along(id)
    x <- x + time
  })
  expect_refusal(classical(data, time = "time"), "cross_sections", "new units(.|\n)*estimatr")
  fit <- expect_silent(dyadj(y ~ 1 | w, data, "id", "time", method = "empirical", missing = "mcar"))
  expect_equal(unname(coef(fit)), lm_effects(y ~ w, data))
  expect_refusal(classical(data[names(data) != "id"], time = "time"), "column", "each period alone")
})

test_that("paths that have not parted differ by exactly zero, even with gaps and clusters", {
  data <- with_gaps(within(level_trial(200), w <- (time > id %% 4) + 0))
  data$city <- data$id %% 8
  table <- tidy(suppressMessages(classical(data, cluster = "city")))
  same <- table[abs(table$estimate) < 1e-10, ]
  expect_identical(c(same$estimate, same$std.error), numeric(6))
})

test_that("a last visit that copies the one before is refused", {
  data <- level_trial(60, periods = 2)
  data <- rbind(data, within(data[data$time == 2, ], time <- 3))
  data$time <- c("Week 4", "Week 8", "End of study")[data$time]
  expect_refusal(classical(data), "imputed", "End of study.*repeats")
  expect_silent(classical(within(data, y <- y + sin(seq_along(y)))))
  sparse <- expand.grid(id = 1:1000, week = c("Week 1", "Week 2"), stringsAsFactors = FALSE)
  sparse[c("w", "y")] <- list(0:1, rbinom(2000, 1, 0.03) * runif(2000))
  expect_silent(classical(sparse, formula = y ~ 1 | w))
})

test_that("a ramp is refused by either route, and strata or chances then give no false effect", {
  set.seed(1)
  entry <- sample(2:5, 3000, TRUE)
  chance <- c(0.1, 0.5, 0.5, 0.1)[entry - 1]
  units <- data.frame(id = 1:3000, entry, w = stats::rbinom(3000, 1, chance))
  units$p <- ifelse(units$w == 1, chance, 1 - chance)
  data <- merge(units, data.frame(day = 1:7))
  data$y <- 3 * (chance < 0.5)[data$id] + stats::rnorm(nrow(data))
  fit <- function(data, ...) tidy(classical(data, formula = y ~ 1 | w, ...))$statistic
  for (route in by_every_route(data[data$day >= data$entry, ])) {
    expect_refusal(fit(route, start = "entry"), "entry", "`strata`")
  }
  panel <- dyadj_panel(data[c("id", "day", "y")], units, every = 1, start = "entry", after = 2)
  for (route in by_every_route(panel)) {
    expect_refusal(fit(route), "entry", "\".entry\"")
    expect_lt(max(abs(fit(route, strata = ".entry")), abs(fit(route, prob = "p"))), 3)
  }
})

test_that("a ramp that is too slight to show in the sample is refused in blocks", {
  set.seed(1)
  entry <- sample(4, 30000, TRUE)
  data <- data.frame(id = 1:30000, entry, w = stats::rbinom(30000, 1, 0.42 + 0.06 * (entry > 2)))
  data <- transform(data[rep(1:30000, 2), ], day = entry + rep(0:1, each = 30000), y = sin(id))
  fit <- function(...) {
    classical(data, formula = y ~ 1 | w, start = "entry", control = in_blocks(), ...)
  }
  expect_refusal(fit(), "entry")
  expect_s3_class(fit(strata = "entry"), "dyadj")
})

test_that("a phase in which an arm could not be drawn is refused, however small", {
  data <- within(level_trial(1000, periods = 1), phase <- 1 + (id > 60) + (id > 500))
  data$w[data$phase == 1] <- 0
  expect_refusal(classical(data, strata = "phase"), "design", "phase 1(.|\n)*Remove")
})

test_that("a switchback is not told to choose paths", {
  data <- within(level_trial(40, periods = 12), w <- stats::rbinom(480, 1, 0.5))
  expect_refusal(classical(data), "path", "switchback")
})
