test_that("row order and letter case do not matter", {
  data <- small_panel()
  set.seed(1)
  shuffled <- data[sample(nrow(data)), ]
  names(shuffled)[1:2] <- c("Patient_ID", "VISIT")
  expect_identical(numbers(fit_ols_var(shuffled)), numbers(fit_ols_var(data)))
})

test_that("ambiguous or unknown keys list the candidates", {
  data <- small_panel()
  run <- function(data) dyadj(y ~ x1 | w, data)
  expect_refusal(run(within(data, week <- time)), "column", "\"time\", \"week\"")
  expect_refusal(run(setNames(data, replace(names(data), 1, "chick"))), "column", "chick")
  expect_refusal(run(setNames(data, replace(names(data), 2, "age"))), "column", "`time`")
})

test_that("repeated rows are refused, and a composite id resolves them", {
  data <- small_panel()
  sites <- within(data, {
    site <- (id - 1) %/% 60
    id <- (id - 1) %% 60 + 1
  })
  run <- function(data, ...) fit_ols_var(data, formula = y ~ x1 | w, ...)
  expect_refusal(run(sites), "repeated", "id 1 has 2 rows at time 1 [(]and 179 more pairs repeat")
  expect_equal(numbers(run(sites, id = c("site", "id"))), numbers(run(data)))
})

test_that("non-finite values name their column and row", {
  data <- small_panel()
  for (column in c("y", "x2", "w", "id", "time")) {
    for (value in c(Inf, NaN, if (column %in% c("id", "time")) NA)) {
      broken <- data
      broken[[column]][17] <- value
      expect_refusal(fit_ols_var(broken), "value", paste0("`", column, "`.*\n.*row 17"))
    }
  }
  expect_refusal(fit_ols_var(within(data, y <- y * 1e200)), "value", "Change its unit")
  expect_refusal(fit_ols_var(data, id = patient), "argument", "in quotes")
  expect_equal(nobs(fit_ols_var(within(data, id[1] <- "1 "))), 120)
})

test_that("covariates that cannot evolve are carried", {
  data <- within(small_panel(), {
    age <- id %% 7
    season <- time^2
    one <- 1
  })
  panel <- panel_of(y ~ . | w, data)
  expect_equal(colnames(panel$carried), "age")
  expect_equal(colnames(panel$by_period), "season")
  expect_named(panel$evolving, c("x1", "x2", "x3"))
})

test_that("an outcome that is constant in a period is that constant", {
  data <- within(small_panel(), y[time == 2] <- 0.1)
  means <- tidy(dyadj(y ~ . | w, data, seed = 1), "mean")
  expect_identical(means$estimate[3:4], c(0.1, 0.1))
  expect_identical(means$std.error[3:4], c(0, 0))
})
