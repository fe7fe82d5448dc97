test_that("a malformed formula is an error that shows the form", {
  data <- small_panel()
  refused <- function(formula, pattern) expect_refusal(dyadj(formula, data), "formula", pattern)
  refused("y ~ x1 | w", "must be a formula")
  refused(y ~ x1 + w, "one `[|]`")
  refused(y ~ x1 | w | x2, "one `[|]`")
  refused(~ x1 | w, "one outcome")
  refused(y + x2 ~ x1 | w, "one outcome")
  refused(y ~ x1 | w + x2, "one treatment")
  refused(y ~ x1 | 1, "one treatment")
  refused(y ~ x1 + log(y) | w, "outcome `y` is also")
  refused(y ~ x1 * w | w, "treatment `w` is also")
  refused(w ~ x1 | w, "same column")
  refused(y ~ offset(x1) | w, "offset")
  refused(y ~ unknown(x1) | w, "cannot be evaluated")
})

test_that("variables come from the data, and settings from the caller", {
  data <- small_panel()
  x9 <- data$x1
  degree <- 2
  expect_refusal(dyadj(y ~ log(x9) | w, data), "column", "x9")
  expect_refusal(dyadj(y ~ x1 | arm, data), "column", "arm")
  expect_refusal(dyadj(y ~ x1 | w, data, id = "person"), "column", "person")
  expect_equal(
    numbers(fit_ols_var(data, formula = y ~ poly(x1, degree) | w)),
    numbers(fit_ols_var(data, formula = y ~ x1 + I(x1^2) | w))
  )
})

test_that("the dot leaves out columns with another role", {
  data <- with_folds(small_panel())
  expected <- numbers(fit_ols_var(data, formula = y ~ x1 + x2 | w, folds = "fold"))
  expect_equal(numbers(fit_ols_var(data, formula = y ~ . - x3 | w, folds = "fold")), expected)
  names(data)[5:6] <- c("first value", "zweite_gr\u00f6\u00dfe")
  expect_equal(numbers(fit_ols_var(data[-7], folds = "fold")), expected)
})

test_that("no covariates is no adjustment, up to the folds' noise", {
  data <- small_panel(400)
  expect_equal(
    numbers(fit_ols_var(data, formula = y ~ 1 | w))$std.error,
    numbers(fit_ols_var(data, method = "empirical"))$std.error,
    tolerance = 0.01
  )
})

test_that("a formula may name as many covariates as the limit allows", {
  set.seed(1)
  data <- data.frame(w = 0:1, y = stats::rnorm(40), matrix(stats::rnorm(40 * 990), 40))
  terms <- paste0("X", 2:990, collapse = " + ")
  formula <- stats::as.formula(paste("y ~ I(X1 == 0) +", terms, "| w"))
  expect_length(all.vars(find_roles(formula, data, list())$terms), 990)
})
