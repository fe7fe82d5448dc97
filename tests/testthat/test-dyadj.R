test_that("OLS-VAR in the paper preset gives the exact results of the fixed panel", {
  fit <- fit_ols_var(read_example("panel-200.csv"), folds = "fold")
  means <- c(
    1.09635304, 1.04047132, 1.72363971, 1.63784113,
    2.19263349, 2.09641092, 2.54972064, 2.50129905
  )
  effects <- c(-0.05588172, -0.08579857, -0.09622257, -0.04842159)
  errors <- c(0.09156717, 0.13591094, 0.16701963, 0.18726725)
  expect_lt(max(abs(coef(fit, "mean") - means)), 1e-7)
  expect_lt(max(abs(coef(fit) - effects)), 1e-7)
  expect_lt(max(abs(tidy(fit)$std.error - errors)), 1e-7)
})

test_that("a real trial runs with its own column names", {
  skip_if_not_installed("MASS")
  fit <- dyadj(y ~ base + age | trt, MASS::epil, seed = 1)
  expect_equal(fit$keys, list(id = "subject", time = "period"))
  expect_equal(nobs(fit), 59)
  expect_equal(tidy(fit)$contrast, rep("progabide vs placebo", 4))
  expect_true(all(tidy(fit)$std.error > 0))
})

test_that("data with only the formula's columns are one period", {
  data <- small_panel(periods = 1)
  expect_equal(
    numbers(dyadj(y ~ x1 + x2 | w, data[c("y", "x1", "x2", "w")], seed = 1)),
    numbers(dyadj(y ~ x1 + x2 | w, data, seed = 1))
  )
})

test_that("every pair of models rescales with the outcome", {
  data <- small_panel(80)
  for (outcome in c("ols", "forest", "boost", "mlp")) {
    for (transition in c("var", "mlp")) {
      run <- function(factor) {
        data$y <- data$y * factor
        numbers(dyadj(
          y ~ . | w, data,
          outcome = outcome, transition = transition, folds = 2, seed = 1,
          control = dyadj_control("paper", draws = 8)
        )) / factor
      }
      expect_equal(run(2^30), run(2^-30), tolerance = 1e-4)
    }
  }
})

test_that("bad arguments are named", {
  data <- small_panel()
  expect_refusal(dyadj(y ~ . | w, data, mehtod = "aipw"), "argument", "Did you mean `method`")
  expect_refusal(dyadj(y ~ . | w, data, "id", "time", 3), "argument", "no name")
  expect_refusal(dyadj(y ~ . | w), "argument", "`data`")
  expect_refusal(dyadj(y ~ . | w, as.matrix(data)), "argument", "`data`")
  bad <- list(
    method = "best", outcome = "var", transition = 1, folds = 1, level = 95, seed = "a",
    control = list(), id = 1, time = c("a", "b")
  )
  for (name in names(bad)) {
    expect_refusal(do.call(dyadj, c(list(y ~ . | w, data), bad[name])), "argument", name)
  }
})
