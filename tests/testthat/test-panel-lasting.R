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
    expect_refusal(classical(data, formula = y ~ 1 | w, missing = missing), "missing", "leaves 1")
  }
  expect_refusal(dyadj(I(1 - y) ~ 1 | w, data), "missing", "never leaves 0")
  expect_refusal(fit_blocks(churn(3000), formula = y ~ 1 | w), "missing", "survfit")
})

test_that("one that is complete, or that returns, is an ordinary outcome", {
  units <- unique(churn()[c("id", "w", "event")])
  data <- within(merge(units, data.frame(time = 1:5)), y <- (time >= event) + 0)
  shares <- with(data, tapply(y, list(w, time), mean))
  expect_equal(unname(coef(classical(data, formula = y ~ 1 | w), "mean")), c(shares))
  data$y[data$time == 5] <- ifelse(units$id %% 3 == 0, NA, units$id %% 2)
  expect_s3_class(classical(data, formula = y ~ 1 | w), "dyadj")
})
