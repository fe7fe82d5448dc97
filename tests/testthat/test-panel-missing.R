test_that("complete data give the same result under every choice", {
  fits <- lapply(names(assumptions), function(missing) {
    tidy(dyadj(y ~ . | w, small_panel(60), missing = missing, seed = 1))
  })
  expect_length(unique(fits), 1)
})

test_that("absent rows and empty rows are the same, and are reported", {
  data <- small_panel(200)
  kept <- with_dropout(data)
  padded <- data
  padded[!row.names(data) %in% row.names(kept), c("y", "x1", "x2", "x3")] <- NA
  count <- nrow(data) - nrow(kept)
  expect_message(fit <- fit_ols_var(kept), paste(count, "of 600 outcomes.*\"zero\".*\"mcar\""))
  expect_equal(numbers(expect_silent(fit_ols_var(padded, missing = "mar"))), numbers(fit))
  seen <- paste(table(kept$time[kept$w == 1]), collapse = " +")
  expect_output(print(summary(fit)), paste0("missing at random.*Units seen.*  1 +", seen))
  expect_refusal(fit_ols_var(kept, missing = "fail"), "incomplete", paste(count, "missing in all"))
})

test_that("an activity log gives the result of its full panel", {
  data <- within(sim_streaming(400, periods = 3, seed = 1), age <- id %% 9)
  log <- data[data$y > 0 | data$time == 1, ]
  run <- function(data, ...) numbers(fit_ols_var(data, formula = y ~ age | w, ...))
  expect_equal(run(log, missing = "zero"), run(data))
})

test_that("a log's covariates do not give away which rows exist", {
  set.seed(1)
  data <- expand.grid(time = 1:3, id = 1:4000)
  data$w <- data$id %% 2
  data$y <- rbinom(12000, 1, 0.5 + 0.3 * data$w)
  data$pages <- rpois(12000, 3)
  log <- data[data$y > 0 | data$time == 3, ]
  fit <- dyadj(y ~ abs(pages - 3) | w, log, missing = "zero", folds = 2, seed = 1)
  expect_lt(max(abs(coef(fit) - 0.3)), 0.045)
})

test_that("an arm that the rows do not settle is an error", {
  data <- small_panel(200, periods = 4, rerandomize = c(2, 4))
  expect_refusal(fit_ols_var(data[-(2:3), ]), "arm", "id 1 at time 2")
  expect_equal(nobs(fit_ols_var(data[-2, ], missing = "mar")), 200)
})
