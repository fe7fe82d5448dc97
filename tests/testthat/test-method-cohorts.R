# Simulated users who enter on days 2 to 5, with a baseline row. The effect is by day of entry.
staggered_log <- function(effects, seed = 1, n = 2000) {
  set.seed(seed)
  entry <- sample(2:5, n, TRUE)
  data <- expand.grid(id = seq_len(n), day = 1:5)
  data[c("start", "w")] <- list(entry[data$id], data$id %% 2)
  data$y <- stats::rnorm(n)[data$id] + 9 * data$start + stats::rnorm(nrow(data)) +
    data$w * (data$day >= data$start) * effects[data$start - 1]
  data[data$day >= data$start - 1, ]
}

fit_staggered <- function(data, ...) classical(data, formula = y ~ 1 | w, start = "start", ...)

test_that("cohorts whose effects differ get no forecast, and a fixed cohort gets its own", {
  data <- within(staggered_log(c(2, 0, 0, 0)), half <- id %% 4 < 2)
  expect_warning(fit <- fit_staggered(data), "fit a fixed cohort")
  expect_equal(unname(coef(fit)), c(0.5, NA, NA, NA), tolerance = 0.2)
  expect_warning(halves <- dyadj_contrast(fit, by = "half"), "fixed cohort")
  expect_equal(sum(!is.na(coef(halves))), 2)
  expect_equal(unname(coef(fit_staggered(data[data$start == 2, ]))), rep(2, 4), tolerance = 0.1)
})

test_that("cohorts that differ only in their level are forecast", {
  for (seed in 1:10) {
    expect_false(anyNA(coef(fit_staggered(staggered_log(rep(1, 4), seed, 400)))))
  }
})
