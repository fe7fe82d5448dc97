# Simulated churn by visit, with independent censoring. Rows stop at the event.
churn <- function(n = 600, visits = 5) {
  set.seed(1)
  units <- data.frame(id = seq_len(n), w = 0:1, last = sample(2:visits, n, TRUE))
  units$event <- stats::rgeom(n, 0.2 - 0.1 * units$w) + 1
  data <- merge(units, data.frame(time = seq_len(visits)))
  data$y <- (data$time >= data$event) + 0
  data[data$time <= pmin(data$event, data$last), ]
}

test_that("a censored event that lasts is refused, in either coding and in blocks", {
  data <- churn()
  for (missing in c("mar", "mcar")) {
    expect_refusal(classical(data, formula = y ~ 1 | w, missing = missing), "missing", "y == 1")
  }
  expect_refusal(dyadj(I(1 - y) ~ 1 | w, data), "missing", "== 0")
  expect_refusal(dyadj(I(100 * y + 1) ~ 1 | w, data), "missing", "== 101")
  expect_refusal(dyadj(ifelse(y == 1, "gone", "kept") ~ 1 | w, data), "missing", "!= .kept")
  expect_refusal(fit_blocks(churn(3000), formula = y ~ 1 | w), "missing", "Surv.time, y == 1")
})

test_that("it is refused however few the events, and with stray rows", {
  data <- churn()
  stray <- function(count) {
    transform(data[data$y == 1 & data$time == 1, ][1:count, ], time = 2, y = 0)
  }
  for (count in c(1, 5, 30)) {
    expect_refusal(dyadj(y ~ 1 | w, rbind(data, stray(count))), "missing", "Surv")
  }
  for (count in c(1, 9)) {
    kept <- utils::head(data$id[data$y == 1 & data$time == 2], count)
    expect_refusal(dyadj(y ~ 1 | w, within(data, y <- y * id %in% kept)), "missing", "Surv")
  }
})

test_that("the call in the refusal gives Kaplan and Meier's risks", {
  data <- churn()
  fit <- dyadj(Surv(time, y) ~ 1 | w, data, time = "time", at = 2:4, method = "linear")
  units <- data[data$time == pmin(data$event, data$last), ]
  expected <- summary(survival::survfit(survival::Surv(time, y) ~ w, units), times = 2:4)$surv
  expect_equal(unname(coef(fit, "mean")[1:6]), 1 - c(t(matrix(expected, 3))))
  data$ever <- data$event <= data$last
  expect_refusal(dyadj(Surv(time, ever) ~ 1 | w, data, time = "time"), "value", "status of 0")
  expect_refusal(
    dyadj(Surv(time, y) ~ 1 | w, data, time = "time", start = 2), "value", "one `start`"
  )
  names(data)[1] <- "account"
  expect_refusal(dyadj(Surv(time, y) ~ 1 | w, data), "column", "account")
})

test_that("events in the last period alone are no evidence, and `at = NA` declares an outcome", {
  data <- churn()
  expect_s3_class(classical(within(data, y[time < 5] <- 0), formula = y ~ 1 | w), "dyadj")
  fit <- classical(within(data, z <- id %% 4 < 2), formula = y ~ 1 | w, at = NA)
  expect_s3_class(dyadj_contrast(fit, by = "z"), "dyadj_result")
})

test_that("a responder is ordinary if its score moves both ways, and not if that only grows", {
  data <- within(churn(), orders <- y * time)
  expect_refusal(dyadj(I(orders > 0) ~ 1 | w, data), "missing", "Surv")
  data$score <- 10 * data$y + stats::runif(nrow(data))
  expect_s3_class(classical(data, formula = I(score > 5) ~ 1 | w), "dyadj")
})

test_that("one that is complete, or that returns, is an ordinary outcome", {
  units <- unique(churn()[c("id", "w", "event")])
  data <- within(merge(units, data.frame(time = 1:5)), y <- (time >= event) + 0)
  shares <- with(data, tapply(y, list(w, time), mean))
  expect_equal(unname(coef(classical(data, formula = y ~ 1 | w), "mean")), c(shares))
  data$y[data$time == 5] <- ifelse(units$id %% 3 == 0, NA, units$id %% 2)
  expect_s3_class(classical(data, formula = y ~ 1 | w), "dyadj")
})
