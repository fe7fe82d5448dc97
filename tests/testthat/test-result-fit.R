test_that("a fit is plain data, but for what it holds weakly", {
  fit <- dyadj(y ~ . | w, small_panel(), seed = 1)
  fit$dataset$store$held <- NULL
  types <- rapply(unclass(fit), typeof)
  plain <- c("double", "integer", "character", "logical", "language", "symbol", "NULL")
  expect_equal(setdiff(types, plain), character())
  expect_null(environment(fit$dataset$reader$roles$terms))
  expect_null(attributes(fit$formula))
})

test_that("update() changes the formula and the arguments", {
  data <- small_panel()
  fit <- dyadj(y ~ . | w, data, method = "baseline", outcome = "ols", seed = 1)
  expect_equal(formula(fit), y ~ . | w)
  direct <- dyadj(y ~ x1 + x2 | w, data, method = "baseline", outcome = "ols", seed = 1)
  expect_equal(tidy(update(fit, . ~ . - x3)), tidy(direct))
  expect_equal(tidy(update(fit, . ~ x1 + x2 | .)), tidy(direct))
  expect_equal(coef(update(direct, I(2 * .) ~ .)), 2 * coef(direct))
  expect_equal(update(fit, method = NULL, level = 0.9)[c("method", "level")], list(
    method = "dynamic", level = 0.9
  ))
})
