test_that("each multiplier has the estimates' covariance and its own skewness", {
  fit <- fit_ols_var(small_panel())
  set <- estimates_of(fit, "effect")
  for (multiplier in c("gaussian", "rademacher", "mammen")) {
    errors <- bootstrap_errors(set, fit$key, 20001L, multiplier, influence(fit))
    expect_equal(tcrossprod(errors) / 20001, set$vcov, tolerance = 0.03)
    expect_equal(
      confint(fit, method = "bootstrap", multiplier = multiplier, replicates = 20000),
      confint(fit),
      tolerance = 0.03
    )
  }
  third_moment <- function(multiplier) {
    mean(bootstrap_errors(NULL, 1L, 50000L, multiplier, matrix(1))^3)
  }
  expect_lt(abs(third_moment("rademacher")), 0.03)
  expect_lt(abs(third_moment("mammen") - 1), 0.05)
})

test_that("a band over independent estimates has Sidak's width, and skips constants", {
  set.seed(1)
  data <- data.frame(id = rep(1:2000, each = 5), time = 1:5, w = rep(0:1, each = 5))
  data$y <- ifelse(data$time == 3, 7, rnorm(10000))
  fit <- dyadj(y ~ 1 | w, data, method = "empirical", seed = 1)
  critical <- function(...) {
    band <- confint(fit, simultaneous = TRUE, replicates = 20000, ...)
    (band[1, 2] - coef(fit)[[1]]) / tidy(fit)$std.error[1]
  }
  expect_equal(critical(), qnorm((1 + 0.95^(1 / 4)) / 2), tolerance = 0.015)
  expect_equal(critical(parm = 1:2), qnorm((1 + 0.95^(1 / 2)) / 2), tolerance = 0.015)
  expect_equal(unname(confint(fit, simultaneous = TRUE)[3, ]), c(0, 0))
})

test_that("the bootstrap repeats itself and leaves the caller's stream alone", {
  fit <- fit_ols_var(small_panel())
  band <- function(...) confint(fit, method = "bootstrap", simultaneous = TRUE, ...)
  set.seed(1)
  before <- .Random.seed
  expect_identical(band(multiplier = "mammen"), band(multiplier = "mammen"))
  expect_false(identical(band(seed = 2), band()))
  expect_identical(.Random.seed, before)
  expect_refusal(band(parm = 9), "argument", "parm")
  expect_refusal(band(replicate_count = 9), "argument", "replicate_count")
  expect_refusal(confint(fit, multiplier = "mammen"), "argument", "bootstrap")
})
