test_that("the recursion agrees with formula (1) in plain R under re-randomization", {
  data <- with_folds(small_panel(600, periods = 4, rerandomize = c(2, 4)))
  for (recursion in c("telescoped", "full")) {
    control <- dyadj_control("paper", recursion = recursion)
    fit <- fit_ols_var(data, folds = "fold", control = control)
    means <- tidy(fit, "mean")
    expected <- Map(function(arm, period) {
      reference_mean(data, as.numeric(fit$paths[arm, ]), period)
    }, means$arm, means$time, USE.NAMES = FALSE)
    expect_equal(nrow(means), 8 * 4)
    expect_equal(means$estimate, sapply(expected, `[[`, "estimate"), tolerance = 1e-8)
    expect_equal(
      unname(influence(fit, "mean")), sapply(expected, `[[`, "influence"),
      tolerance = 1e-7
    )
  }
  terms <- unname(fit$estimates$mean$terms)
  expect_equal(terms, t(sapply(expected, `[[`, "terms")), tolerance = 1e-7)
})

test_that("many arms agree with plain R, and with the direct fit on baseline covariates", {
  data <- with_folds(small_panel(240, arms = c(0, 1, 2)))
  fit <- fit_ols_var(data, folds = "fold")
  expected <- sapply(0:2, function(arm) reference_mean(data, rep(arm, 3), 3)$estimate)
  expect_equal(unname(coef(fit, "mean")[7:9]), expected)
  expect_equal(numbers(fit), numbers(fit_ols_var(data, folds = "fold", method = "baseline")))
})

test_that("the full recursion gives the same estimate with sampled rollouts", {
  data <- small_panel(160, rerandomize = 3)
  run <- function(recursion) {
    dyadj(
      y ~ . | w, data,
      outcome = "forest", transition = "var", seed = 1,
      control = dyadj_control("paper", draws = 6, recursion = recursion)
    )
  }
  expect_equal(numbers(run("full")), numbers(run("telescoped")))
})

test_that("paths that have not yet parted have the same estimate", {
  data <- small_panel(160, rerandomize = 3)
  fit <- dyadj(
    y ~ . | w, data,
    outcome = "forest", transition = "mlp", folds = 2, seed = 1,
    control = dyadj_control("paper", draws = 4)
  )
  effects <- tidy(fit)[tidy(fit)$contrast == "0>0>1 vs 0>0>0", ]
  expect_identical(effects$estimate[1:2], c(0, 0))
  expect_identical(effects$std.error[1:2], c(0, 0))
  expect_true(all(is.na(effects$p.value[1:2])))
  expect_gt(effects$std.error[3], 0)
})

test_that("the comparison estimators follow their definitions", {
  data <- with_folds(small_panel(200))
  y <- wide(data, "y")
  treated <- wide(data, "w")[, 1] == 1
  run <- function(method) fit_ols_var(data, folds = "fold", method = method)
  variance <- function(y) colMeans(scale(y, scale = FALSE)^2) / nrow(y)
  empirical <- numbers(run("empirical"))
  expect_equal(empirical$estimate, colMeans(y[treated, ]) - colMeans(y[!treated, ]))
  expect_equal(empirical$std.error, sqrt(variance(y[treated, ]) + variance(y[!treated, ])))
  expect_equal(numbers(run("aipw"))[-1, ], empirical[-1, ])
  expect_equal(numbers(run("aipw"))[1, ], numbers(run("dynamic"))[1, ])

  gformula <- run("gformula")
  expect_equal(coef(gformula, "mean")[[6]], reference_mean(data, c(1, 1, 1), 3)$terms[1])
  expect_true(all(is.na(tidy(gformula)[c("std.error", "p.value", "conf.low")])))
  expect_true(all(is.na(confint(gformula, simultaneous = TRUE))))
  expect_refusal(influence(gformula), "method")
})

# One covariate and two periods: Y1 ~ N(x, 1), X2 ~ N(Y1 / 2, 4), and m2 is given.
two_step_rollout <- function(outcome, draws, x = c(-1, 0, 2), units = seq_along(x),
                             thresholds = NULL) {
  linear <- function(slopes, sd) {
    inputs <- length(slopes)
    reals <- c(numeric(inputs + 1), slopes, sd)
    list(kind = "ols", inputs = inputs, outputs = 1L, reals = reals, words = integer())
  }
  steps <- list(
    list(
      columns = 1L, constants = numeric(),
      outcome = linear(1, 1), x_sampler = linear(c(0, 0.5), 2)
    ),
    list(columns = 3L, constants = numeric(), outcome = outcome %||% linear(3, 0))
  )
  layout <- list(carried = 0, evolving = 1, periods = 2, summaries = FALSE)
  history <- cbind(x, NA, NA, NA)
  rows <- seq_len(nrow(history))
  runtime <- new_runtime()
  .Call(C_roll_out, history, rows, units, layout, steps, FALSE, draws, thresholds, 1L, runtime)
}

test_that("antithetic draws integrate a linear model exactly", {
  expected <- cbind(c(-1, 0, 2), 1.5 * c(-1, 0, 2))
  for (draws in c(0, 2, 600)) {
    expect_equal(two_step_rollout(NULL, draws), expected)
  }
})

test_that("rollouts integrate a step function to its normal probability", {
  grid <- cbind(seq(-8, 8, length.out = 2000))
  step <- fit_engine(builtin_models$forest, grid, (grid > 1) + 0, settings = list(trees = 5))
  gamma <- two_step_rollout(step, 40001)
  expect_lt(max(abs(gamma[, 2] - pnorm((c(-1, 0, 2) / 2 - 1) / sqrt(4.25)))), 0.008)
  # A unit's draws do not depend on who else is in its block.
  expect_identical(two_step_rollout(step, 10, 2, 3L), two_step_rollout(step, 10)[3, , drop = FALSE])
})

test_that("rollouts give the outcome's distribution function", {
  thresholds <- cbind(c(-1, 1), c(0, 5))
  expected <- t(sapply(c(-1, 0, 2), function(x) {
    c(pnorm(thresholds[, 1], x), pnorm(thresholds[, 2], 1.5 * x, 3 * sqrt(4.25)))
  }))
  expect_lt(max(abs(two_step_rollout(NULL, 40000, thresholds = thresholds) - expected)), 0.008)
})

test_that("two direct models of one kind are two candidates", {
  data <- small_panel(150)
  panel <- panel_of(y ~ . | w, data)
  design <- make_design(panel, list(columns = list()))
  request <- list(method = "baseline", missing = "mar", control = dyadj_control())
  learnt <- list(plan = make_plan(request, design), folds = 2L, key = 1L, recipe = no_recipe)
  state <- ready_to_train(new_state(panel, design, learnt), request, 1L, outcomes = 1)
  constant <- function(value) {
    force(value)
    dyadj_learner(function(x, y) NULL, function(fitted, x) rep(value, nrow(x)))
  }
  state$plan$direct <- c(builtin_models[c("light_forest", "forest")], lapply(1:2, constant))
  state <- fit_state(state, 1L, new_runtime())$state
  candidates <- sapply(predictions_for(state$gates[[1]][[1]], 3, NULL), values_of)
  expect_equal(ncol(unique(candidates, MARGIN = 2)), 4)
  expect_equal(candidates[1, 3:4], 1:2)
})

test_that("forecasts are renewed only once enough units have left", {
  set.seed(1)
  data <- linear_trial(rep(0:1, 300), periods = 16)
  data <- data[data$time <= pmin(1 + stats::rgeom(600, 0.01), 16)[data$id], ]
  fit <- function(data) fit_ols_var(data, missing = "mar", control = dyadj_control(blend = FALSE))
  renewals <- function(fit) mean(lengths(pluck(learnt_of(fit)$state$gates[[1]], "predictions")) > 0)
  long <- fit(data)
  expect_lt(renewals(long), 0.5)
  expect_equal(renewals(fit(data[data$id %% 20 > data$time - 2, ])), 1)
  every <- fit_ols_var(data, missing = "mar", control = dyadj_control(calibrate = FALSE))
  expect_lt(mean(tidy(long)$std.error / tidy(every)$std.error), 1.02)
})
