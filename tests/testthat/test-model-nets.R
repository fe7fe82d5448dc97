# The net's loss from its formulas, in double precision: 3 inputs, 16 hidden units, and a
# Gaussian, a binary and a zero-inflated output.
reference_heads <- function(weights, x) {
  sizes <- list(first = c(8, 16), second = c(16, 16), last = c(16, 16), skip = c(8, 16))
  parts <- split(weights, rep(seq_along(sizes), sapply(sizes, prod)))
  w <- Map(function(size, part) matrix(part, size[1], byrow = TRUE), sizes, parts)
  silu <- function(z) z * plogis(z)
  x <- cbind(x, 1, 0, 0, 0, 0)
  first <- silu(x %*% w$first)
  first[, 16] <- 1
  silu(first %*% w$second) %*% w$last + x %*% w$skip
}

# With `frozen` weights, each normal term is weighted by the variance that those give.
reference_loss <- function(weights, x, target, frozen = NULL) {
  head <- reference_heads(weights, x)
  normal <- function(y, at) {
    weight <- if (is.null(frozen)) 1 else (exp(reference_heads(frozen, x)[, at + 1]) + 0.02)^2
    weight * (dnorm(y, head[, at], exp(head[, at + 1]) + 0.02, log = TRUE) + log(2 * pi) / 2)
  }
  event <- function(y, at) dbinom(y, 1, plogis(head[, at]), log = TRUE)
  positive <- target[, 3] > -1e29
  -sum(
    normal(target[, 1], 1), event(target[, 2], 3), event(positive, 4),
    normal(target[, 3], 5)[positive]
  )
}

test_that("gradients agree with finite differences in every kernel", {
  set.seed(1)
  x <- normal_matrix(13, 3)
  target <- cbind(rnorm(13), rbinom(13, 1, 0.5), ifelse(runif(13) < 0.4, -1e30, rnorm(13)))
  weights <- rnorm(768, sd = 0.25)
  differences <- sapply(seq_along(weights), function(i) {
    step <- 1e-5 * (seq_along(weights) == i)
    loss <- function(at) reference_loss(at, x, target, frozen = weights)
    (loss(weights + step) - loss(weights - step)) / 2e-5
  })
  for (result in each_kernel(function() .Call(C_net_gradient, x, target, 0:2, 16, weights))) {
    expect_equal(result[1], reference_loss(weights, x, target), tolerance = 1e-5)
    expect_lt(max(abs(result[-1] - differences)), 1e-4 * max(abs(differences)))
  }
})

test_that("every kernel trains and predicts as the baseline does", {
  set.seed(2)
  x <- normal_matrix(301, 19)
  y <- sin(2 * x[, 1]) + x[, 2] + rnorm(301, sd = 0.1)
  results <- each_kernel(function() {
    list(
      linear = predict_engine(fit_engine(builtin_models$linear, x, y), x),
      forest = predict_engine(fit_engine(builtin_models$forest, x, y), x),
      net = predict_engine(fit_engine(builtin_models$mlp, x, y, settings = list(steps = 60)), x)
    )
  })
  for (result in results[-1]) {
    expect_equal(result$linear, results[[1]]$linear, tolerance = 1e-12)
    expect_equal(result$forest, results[[1]]$forest, tolerance = 0.02)
    expect_equal(result$net, results[[1]]$net, tolerance = 1e-3)
  }
})

test_that("the Gaussian net learns a mean and a variance", {
  set.seed(3)
  x <- normal_matrix(4000, 4)
  y <- sin(2 * x[, 1]) + 3 * x[, 3] + rnorm(4000, sd = ifelse(x[, 2] > 0, 0.6, 0.2))
  fitted <- fit_engine(builtin_models$mlp, x, y)
  new <- normal_matrix(500, 4, sd = 0.8)
  expect_lt(rmse(predict_engine(fitted, new), sin(2 * new[, 1]) + 3 * new[, 3]), 0.1)
  spread <- function(x2) sd(sample_engine(fitted, matrix(c(0, x2, 0, 0), 5000, 4, byrow = TRUE)))
  expect_equal(spread(-1), 0.2, tolerance = 0.2)
  expect_equal(spread(1), 0.6, tolerance = 0.2)
})

test_that("early stopping keeps a net from fitting noise", {
  set.seed(4)
  x <- normal_matrix(300, 10)
  fitted <- fit_engine(builtin_models$mlp, x, rnorm(300), settings = list(sparsity = 0))
  expect_lt(sd(predict_engine(fitted, normal_matrix(1000, 10))), 0.35)
})

test_that("a net stays finite far outside its data, and keeps a constant", {
  set.seed(5)
  x <- normal_matrix(200, 2)
  fitted <- fit_engine(builtin_models$mlp, x, cbind(x[, 1]^2, 0.3))
  draws <- sample_engine(fitted, cbind(c(1e300, -1e9, 0), 1))
  expect_true(all(abs(draws[, 1]) < 2 * max(x^2)))
  expect_identical(draws[, 2], rep(0.3, 3))
})

test_that("binary, zero-inflated and count heads recover their laws", {
  set.seed(6)
  x <- normal_matrix(6000, 2)
  chance <- plogis(2 * x[, 1])
  amount <- (runif(6000) < chance) * exp(1 + 0.5 * x[, 2] + rnorm(6000, sd = 0.5))
  y <- cbind(3 + 2 * (runif(6000) < chance), amount, ceiling(amount))
  fitted <- fit_engine(builtin_models$typed_mlp, x, y, family = 1:3)
  at <- matrix(c(0.5, 1), 20000, 2, byrow = TRUE)
  means <- predict_engine(fitted, at)[1, ]
  expect_equal(means[1:2], c(3, 0) + plogis(1) * c(2, exp(1.5 + 0.125)), tolerance = 0.07)
  draws <- sample_engine(fitted, at)
  expect_equal(colMeans(draws), means, tolerance = 0.03)
  expect_setequal(draws[, 1], c(3, 5))
  expect_equal(mean(draws[, 2] > 0), plogis(1), tolerance = 0.07)
  expect_equal(sd(log(draws[draws[, 2] > 0, 2])), 0.5, tolerance = 0.1)
  expect_identical(draws[, 3], round(draws[, 3]))
})
