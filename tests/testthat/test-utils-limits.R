test_that("sizes beyond the limits are refused, with what to change", {
  data <- small_panel(1200, periods = 2)
  expect_refusal(dyadj(y ~ 1 | w, within(data, time <- id + time)), "limit", "1,201 periods.*Group")
  expect_refusal(dyadj(y ~ x1 * factor(id %% 600) | w, data), "limit", "widest is `factor[(]id")
  expect_refusal(
    dyadj(y ~ x1 | w, small_panel(1000, periods = 10, rerandomize = 2:10)), "limit", "`paths`"
  )
  long <- cbind(small_panel(20, periods = 100), z = normal_matrix(2000, 50))
  expect_refusal(fit_ols_var(long), "limit", "inputs to a model.*history")
  saved <- options(dyadj.max_gb = 1e-3)
  on.exit(options(saved))
  expect_refusal(dyadj(y ~ . | w, data), "limit", "GB of memory.*dyadj.max_gb")
})

test_that("too many outcomes and periods together are refused before any is fitted", {
  data <- data.frame(id = rep(1:20, each = 365), time = 1:365, y = matrix(rnorm(365000), ncol = 50))
  data$w <- data$id %% 2
  formula <- as.formula(paste0("cbind(", toString(paste0("y.", 1:50)), ") ~ 1 | w"))
  expect_refusal(dyadj(formula, data), "limit", "a few outcomes at a time")
})
