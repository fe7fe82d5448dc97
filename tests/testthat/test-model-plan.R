test_that("auto chooses by size and by the type of the data, and says so", {
  models <- function(data) learnt_of(dyadj(y ~ . | w, data, folds = 2, seed = 1))$labels
  expect_equal(
    models(small_panel(50)),
    c(outcome = "ridge regression", transition = "ridge regression", direct = "ridge regression")
  )
  data <- small_panel(240)
  expect_equal(models(data)[["outcome"]], "Gaussian MLP")
  expect_equal(models(within(data, y <- y > 2))[["transition"]], "Gaussian and binary MLP")
  expect_equal(models(within(data, y <- pmax(y - 2, 0)))[["outcome"]], "zero-inflated MLP")
  counts <- within(data, y <- floor(pmax(y - 1, 0)))
  fit <- dyadj(y ~ . | w, counts, folds = 2, seed = 1)
  expect_output(print(summary(fit)), "Outcome model: count MLP")
})

test_that("the default comes near the efficiency bound on Lorenz-96", {
  skip_on_cran()
  truth <- read_example("lorenz96-truth.csv")
  effects <- tidy(dyadj(y ~ . | w, sim_lorenz96(1000, seed = 1), seed = 1))
  expect_lt(max(effects$std.error / truth$se_bound_n1000), 1.25)
  expect_lt(max(abs(effects$estimate - truth$effect) / effects$std.error), 3.5)
})

test_that("repeats lessen the role of the seed", {
  data <- small_panel(60)
  spread <- function(repeats) {
    control <- dyadj_control(repeats = repeats, blend = FALSE)
    sd(sapply(1:12, function(seed) coef(dyadj(y ~ . | w, data, seed = seed, control = control))[3]))
  }
  expect_lt(spread(8), 0.7 * spread(1))
})

test_that("every method runs under every way of pooling and of keeping history", {
  data <- within(small_panel(100, rerandomize = 3), age <- id %% 9)
  truth <- true_effects(small_panel(100, rerandomize = 3), units = 5000)$effect
  settings <- expand.grid(
    method = c("dynamic", "baseline", "aipw"), pooled = c(TRUE, FALSE), history = c(1, 2, Inf),
    stringsAsFactors = FALSE
  )
  for (i in seq_len(nrow(settings))) {
    control <- dyadj_control(pooled = settings$pooled[i], history = settings$history[i])
    fit <- dyadj(y ~ . | w, data, method = settings$method[i], control = control, seed = 1)
    effects <- tidy(fit)
    expect_true(all(abs(effects$estimate - truth) <= 4 * effects$std.error))
  }
})

test_that("bad settings are named", {
  bad <- list(
    preset = "fast", pooled = NA, history = 0, calibrate = "yes", draws = 1.5, repeats = 0,
    recursion = "half", threads = 0, progress = 1, small_sample = 2, colour = 1
  )
  for (name in names(bad)) {
    expect_refusal(do.call(dyadj_control, bad[name]), "argument", name)
  }
})
