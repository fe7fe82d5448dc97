score_one_stage <- function(y, stays, candidates, small_sample = FALSE) {
  design <- list(independent = seq_along(y), has_clusters = FALSE)
  stage <- list(weight = as.double(stays), candidates = columns_of(candidates))
  staged <- list(y = y, included = rep(1, length(y)), stages = list(stage))
  staged <- with_gammas(staged, design, calibrate = TRUE)
  family <- list(small_sample = small_sample)
  found <- score_rows(list(staged), design, family, list(runtime = new_runtime()))
  list(estimate = sum(found$scores[[1]]$terms), se = sqrt(sum(found$errors^2)))
}

test_that("calibration is the regression estimator when slopes are clearly positive", {
  set.seed(1)
  candidates <- normal_matrix(4000, 2)
  y <- 5 + c(candidates %*% c(0.8, 0.5)) + rnorm(4000, sd = 0.1)
  stays <- runif(4000) < 0.3
  regression <- lm(y ~ candidates, subset = stays)
  expected <- sum(coef(regression) * c(1, colMeans(candidates)))
  expect_equal(score_one_stage(y, stays, candidates)$estimate, expected, tolerance = 1e-6)
})

test_that("calibration ignores reversed, constant and repeated candidates", {
  set.seed(2)
  good <- rnorm(500)
  y <- good + rnorm(500)
  stays <- runif(500) < 0.5
  expect_equal(score_one_stage(y, stays, cbind(-good, 3))$estimate, mean(y[stays]))
  expect_equal(score_one_stage(y, stays, 1e-6 * good)$estimate, mean(y[stays]), tolerance = 1e-6)
  expect_equal(
    score_one_stage(y, stays, cbind(good, good, -good)), score_one_stage(y, stays, good),
    tolerance = 0.01
  )
})

test_that("the corrected variance is unbiased in a small linear model", {
  set.seed(3)
  runs <- replicate(4000, {
    candidates <- normal_matrix(40, 3)
    y <- rowSums(candidates) + rnorm(40, sd = 2)
    unlist(score_one_stage(y, 1:40 <= 15, candidates, small_sample = TRUE))
  })
  expect_equal(sqrt(mean(runs["se", ]^2)), sd(runs["estimate", ]), tolerance = 0.05)
})

test_that("unadjusted effects are Welch's t test", {
  data <- small_panel(30, periods = 1, prob = c(0.7, 0.3))
  ours <- tidy(dyadj(y ~ 1 | w, data, method = "empirical"), method = "t")
  welch <- t.test(data$y[data$w == 1], data$y[data$w == 0])
  expect_equal(c(ours$conf.low, ours$conf.high), c(welch$conf.int))
  expect_equal(ours$p.value, welch$p.value)
})

test_that("a useless dynamic model costs nothing at any branch", {
  data <- small_panel(1200, rerandomize = 3)
  nonsense <- dyadj_learner(function(x, y) NULL, function(model, x) 50 * sin(1e4 * x[, "x1"]))
  errors <- function(...) tidy(dyadj(y ~ . | w, data, seed = 1, ...))$std.error[7:9]
  ours <- errors(outcome = nonsense, transition = "var")
  expect_true(all(ours < 1.01 * errors(method = "baseline")))
  # The first contrast's paths part in period 3, where only that branch's own fits can help.
  expect_lt(ours[1], 0.7 * errors(method = "baseline")[1])
})

test_that("one wild covariate value does no harm", {
  data <- small_panel(100)
  data$x1[1] <- 1e9
  adjusted <- tidy(dyadj(y ~ . | w, data, seed = 1))
  unadjusted <- tidy(dyadj(y ~ . | w, data, method = "empirical"))
  expect_true(all(adjusted$std.error < 1.15 * unadjusted$std.error))
})

test_that("clusters of one unit give Welch's test, in whatever order they are named", {
  data <- within(small_panel(20, periods = 1, prob = c(0.7, 0.3)), ward <- (7 * id) %% 20)
  ours <- tidy(dyadj(y ~ 1 | w, data, method = "empirical", cluster = "ward"), method = "t")
  expect_equal(ours$p.value, t.test(y ~ w, data)$p.value)
})

test_that("completers are reweighted within their stratum, also where it has only one arm", {
  counts <- function(...) cbind(c(2, 2, 1, 4), c(2, 2, 0, 4)) * c(...)
  point <- list(units = counts(1), whole = counts(0.5, 0, 1, 1))
  point$rate <- point$kept <- counts(0.5, 0, 1, 1) / point$units
  expected <- cbind(c(2, 0, 1, 1), c(2, 0, 0, 1))
  expect_equal(reweighted_strata(point, c(TRUE, TRUE, TRUE, FALSE)), expected)
})
