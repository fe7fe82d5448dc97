test_that("joint tests are Wald tests of the right hypotheses", {
  fit <- fit_ols_var(small_panel(200))
  wald <- function(weights) {
    value <- weights %*% coef(fit)
    statistic <- c(t(value) %*% solve(weights %*% vcov(fit) %*% t(weights), value))
    pchisq(statistic, nrow(weights), lower.tail = FALSE)
  }
  expect_equal(summary(fit)$tests$p.value, c(wald(diag(3)), wald(cbind(1, -diag(2)))))
  expect_equal(glance(fit)$p.value, wald(diag(3)))
  expect_output(print(summary(fit)), "constant effect")
})

test_that("periods before paths part, and repeated estimates, add no degrees of freedom", {
  tests <- summary(fit_ols_var(small_panel(300, rerandomize = 3)))$tests
  expect_equal(tests$df, c(1, NA, 3, 2, 3, 2, 5))
})

test_that("adjusted p-values match the simultaneous band at every level", {
  fit <- dyadj(y ~ . | w, small_panel(90, arms = 0:2, tau = 0.25), seed = 1)
  p <- summary(fit)$effects$p.adjusted
  expect_true(all(p >= tidy(fit)$p.value))
  for (level in c(0.5, 0.8, 0.95, 0.99)) {
    band <- confint(fit, level = level, simultaneous = TRUE)
    expect_equal(unname(band[, 1] > 0 | band[, 2] < 0), p <= 1 - level)
    expect_equal(tidy(fit, conf.level = level, simultaneous = TRUE)$conf.low, unname(band[, 1]))
  }
})

test_that("one thin period costs a joint test only its share of the degrees of freedom", {
  expect_equal(joint_freedom(rep(30, 4)), 30)
  expect_equal(joint_freedom(12), 12)
  data <- level_trial(150, 5, arms = 3)
  data <- data[data$time < 5 | data$id <= 15, ]
  tests <- summary(classical(data))$tests
  test <- tests[match(10, tests$df), ]
  expect_gt(test$df.residual, 15)
  expect_lt(test$p.value, 0.01)
})
