test_that("the simulator matches the stored truth within Monte Carlo error", {
  truth <- read_example("lorenz96-truth.csv")
  data <- sim_lorenz96(40000, rotation = read_example("rotation.csv", header = FALSE), seed = 1)
  means <- tidy(dyadj(y ~ 1 | w, data, method = "empirical"), "mean")
  expected <- c(rbind(truth$mean_control, truth$mean_treated))
  expect_lt(max(abs(means$estimate - expected) / means$std.error), 3.5)

  computed <- true_effects(sim_lorenz96(1000, seed = 1), units = 30000)
  expect_true(all(abs(computed$effect - truth$effect) < 4 * computed$mc_error + 1e-5))
  expect_equal(computed$se_empirical, truth$se_empirical_n1000, tolerance = 0.015)
  expect_equal(computed$se_bound, truth$se_bound_n1000, tolerance = 0.015)
})

test_that("the integrator agrees with Runge-Kutta in plain R", {
  set.seed(1)
  start <- normal_matrix(5, 2, mean = 4)
  velocity <- function(s) {
    (s[c(2:5, 1), ] - s[c(4, 5, 1:3), ]) * s[c(5, 1:4), ] - s + rep(c(4, 8), each = 5)
  }
  s <- start
  for (step in 1:10) {
    k1 <- velocity(s)
    k2 <- velocity(s + 0.005 * k1)
    k3 <- velocity(s + 0.005 * k2)
    s <- s + 0.01 / 6 * (k1 + 2 * k2 + 2 * k3 + velocity(s + 0.01 * k3))
  }
  expect_equal(.Call(C_lorenz96, start, c(4, 8), 10, 0.01, new_runtime()), s, tolerance = 1e-12)
})

test_that("arms change only where they are drawn again, in the given shares", {
  data <- small_panel(4000, 4, arms = c(0, 1, 3), prob = c(0.6, 0.3, 0.1), rerandomize = 3)
  w <- wide(data, "w")
  expect_named(data, c("id", "time", "w", "y", "x1", "x2", "x3"))
  expect_identical(w[, c(1, 3)], w[, c(2, 4)])
  expect_lt(abs(cor(w[, 2], w[, 3])), 0.06)
  expect_equal(c(table(w[, 4])) / 4000, c(`0` = 0.6, `1` = 0.3, `3` = 0.1), tolerance = 0.05)
})

test_that("true effects have a closed form without dynamics, in the fit's order", {
  data <- small_panel(
    400,
    rerandomize = 3, tau = c(1, 2, 4), carryover = 0, dt = 0, outcome_sd = 1,
    initial_sd = 1, response = function(x) x[, 1]
  )
  truth <- true_effects(data, units = 20000)
  expect_equal(truth[1:2], tidy(fit_ols_var(data))[1:2])
  expect_equal(truth$effect, c(0, 1, 1, 0, 2, 2, 4, 0, 4))
  expect_equal(truth$se_empirical^2 * 400, c(0, 8, 8, 0, 8, 8, 16, 16, 16), tolerance = 0.03)
  expect_true(all(is.na(truth$se_bound)))
  expect_equal(true_effects(data, "mean", units = 20000)$mean[1:2], c(4, 4), tolerance = 0.01)
})

test_that("bad settings are named", {
  bad <- list(
    rotation = diag(3), arms = 1, prob = c(1, 1), rerandomize = 9, tau = 1:2, dt = -1, d = 2,
    response = function(x) 1
  )
  for (name in names(bad)) {
    expect_refusal(do.call(sim_lorenz96, c(list(10), bad[name])), "argument", name)
  }
  expect_refusal(true_effects(data.frame(id = 1)), "argument", "settings")
  rotation <- attr(sim_lorenz96(5, rotation = "random"), "simulation")$rotation
  expect_equal(crossprod(rotation), diag(10))
})
