test_that("the paper's method is the preset with the paper's models", {
  data <- small_panel(60, periods = 2)
  by_preset <- function(outcome, transition, ...) {
    control <- dyadj_control("paper", ...)
    dyadj(y ~ . | w, data, outcome = outcome, transition = transition, seed = 1, control = control)
  }
  by_name <- function(...) dyadj(y ~ . | w, data, method = "paper", seed = 1, ...)
  fit <- by_name()
  expect_identical(fit$estimates, by_preset("forest", "mlp")$estimates)
  linear <- by_name(outcome = "ols", transition = "var")
  expect_identical(tidy(linear), tidy(by_preset("ols", "var")))
  expect_identical(
    tidy(by_name(outcome = "ols", control = dyadj_control(draws = 16))),
    tidy(by_preset("ols", "mlp", draws = 16))
  )
  expect_output(print(fit), "as published (RF-MLP)", fixed = TRUE)
  expect_identical(tidy(update(fit, transition = "var")), tidy(by_preset("forest", "var")))
})

test_that("a near miss of the published estimator says so", {
  data <- small_panel(60, periods = 2)
  says_so <- function(...) {
    any(grepl("not the published", capture.output(print(dyadj(y ~ . | w, data, seed = 1, ...)))))
  }
  expect_true(says_so(outcome = "ols", transition = "var"))
  expect_true(says_so(control = dyadj_control("paper")))
  expect_true(says_so(method = "paper", outcome = "ols", control = dyadj_control(pooled = TRUE)))
  expect_false(says_so(method = "paper", outcome = "ols", transition = "var"))
  expect_false(says_so(control = dyadj_control(repeats = 1)))
})

test_that("the authors' rotation gives their true effects", {
  panel <- sim_lorenz96(10, rotation = "paper", seed = 1)
  rotation <- attr(panel, "simulation")$rotation
  expect_equal(crossprod(rotation), diag(10), ignore_attr = TRUE)
  expected <- c(-0.0478, -0.0710, -0.0624, -0.0256, 0.0315, 0.1009, 0.1759)
  expect_lt(max(abs(true_effects(panel, units = 20000)$effect - expected)), 0.001)
})

test_that("tables and plots take the bootstrap, and show the reduction", {
  fit <- fit_ols_var(small_panel())
  limits <- unname(confint(fit, method = "bootstrap"))
  expect_equal(cbind(tidy(fit, method = "bootstrap")$conf.low), limits[, 1, drop = FALSE])
  expect_false(isTRUE(all.equal(limits, unname(confint(fit)))))
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_equal(plot(fit, method = "bootstrap")$high[1:3], limits[, 2])
  effects <- summary(fit)$effects
  expect_equal(
    plot(fit, type = "se")$reduction[1:3], 1 - effects$std.error / effects$unadjusted.std.error
  )
  expect_equal(describe_picture(fit, "effect", new_rule(fit))$titles[[1]], "w = 1 vs 0")
})
