test_that("least squares written in R gives the built-in results", {
  data <- within(small_panel(200, rerandomize = 3), age <- id %% 7)
  fit <- function(x, y) least_squares(x, y)
  use <- function(model, x) model(x)
  controls <- list(dyadj_control("paper", draws = 2), dyadj_control(draws = 2, calibrate = FALSE))
  for (control in controls) {
    ours <- dyadj(
      y ~ . | w, data,
      outcome = dyadj_learner(fit, use), transition = dyadj_sampler(fit, use),
      seed = 1, control = control
    )
    expect_equal(numbers(ours), numbers(fit_ols_var(data, control = control)), tolerance = 1e-6)
  }
})

test_that("rollouts build the same named inputs as training does, in large blocks", {
  # The mechanism is known and has no noise, so a rollout must retrace the data.
  data <- expand.grid(time = 1:4, id = 1:40)
  data$w <- data$id %% 2
  data$z <- data$id + data$time^2
  data$y <- 2 * data$z + 3 * data$w
  trained <- rolled <- NULL
  learner <- dyadj_learner(function(x, y) trained <<- rbind(trained, x), function(model, x) {
    rolled <<- c(rolled, list(x))
    x[, "z"]
  })
  sampler <- dyadj_sampler(function(x, y) colnames(y), function(model, x, period) {
    if (model == "y") 2 * x[, "z"] + 3 - 3 * x[, ".arm_0"] else x[, "z"] + 2 * period + 1
  })
  dyadj(
    y ~ z | w, data,
    outcome = learner, transition = sampler, folds = 2, seed = 1,
    control = dyadj_control(history = 2, draws = 50)
  )
  as_text <- function(x) unique(apply(round(x, 8), 1, toString))
  expect_true(all(as_text(trained) %in% as_text(do.call(rbind, rolled))))
  expect_equal(sapply(rolled, nrow), rep(20 * 50, 2 * 2 * 4))
  row <- trained[trained[, "z_first"] == 4 & trained[, ".period"] == 4, ]
  expect_equal(
    row[c("z", "z_lag1", "z_mean", "y_lag1", "y_lag2", "y_mean", "y_first")],
    c(19, 12, 23 / 3, 27, 17, 55 / 3, 11),
    ignore_attr = TRUE
  )
})

test_that("a failing model is named, with its fold and period", {
  data <- small_panel(40)
  run <- function(...) dyadj(y ~ . | w, data, ..., control = dyadj_control("paper", draws = 2))
  nothing <- function(x, y) ncol(y)
  expect_refusal(
    run(outcome = dyadj_learner(function(x, y) stop("no {luck}"), nothing, "mine")),
    "model", "outcome model \"mine\" failed to fit in fold 1, period 1.*no [{]luck[}]"
  )
  late_nan <- function(model, x, period) ifelse(period == 3, NaN, 1)
  expect_refusal(
    run(outcome = dyadj_learner(nothing, late_nan)), "model", "predict in fold 1, period 3.*NaN"
  )
  expect_refusal(
    run(transition = dyadj_sampler(nothing, function(model, x) x[, 1])),
    "model", "transition model .* failed to sample in fold 1, period 1.* by 3 numbers"
  )
  expect_refusal(run(outcome = dyadj_sampler(nothing, nothing)), "argument", "dyadj_learner")
  expect_refusal(dyadj_learner(nothing, 1), "argument", "predict")
})

test_that("a seed fixes a random sampler", {
  noisy <- dyadj_sampler(function(x, y) ncol(y), function(model, x) normal_matrix(nrow(x), model))
  run <- function() coef(dyadj(y ~ . | w, small_panel(60), transition = noisy, seed = 3))
  expect_identical(run(), run())
  expect_output(print(noisy), "dyadj_sampler: custom sampler")
})

test_that("a covariate called .period is not taken for the period", {
  data <- within(small_panel(), .period <- 100 + id %% 2)
  given <- NULL
  noting <- dyadj_learner(function(x, y, period) given <<- period, function(fitted, x) x[, 1])
  dyadj(y ~ . | w, data, outcome = noting, transition = "var", seed = 1)
  expect_setequal(given, 1:3)
})
