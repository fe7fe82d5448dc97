test_that("least squares agrees with lm(), whatever the rank, scale and offset", {
  set.seed(1)
  x <- normal_matrix(60, 3)
  y <- x %*% c(1, -2, 0.5) + rnorm(60)
  awkward <- cbind(x[, 1] + 1e7, x[, 2] * 1e-9, 0.1, x[, 3], x[, 2] - x[, 3], x[, 3])
  fitted <- fit_engine(builtin_models$linear, awkward, y)
  expect_equal(c(predict_engine(fitted, awkward)), unname(fitted(lm(y ~ x))), tolerance = 1e-7)

  more_columns <- normal_matrix(8, 20)
  fitted <- fit_engine(builtin_models$linear, more_columns, y[1:8])
  expect_equal(c(predict_engine(fitted, more_columns)), y[1:8])
})

test_that("the VAR draws with the residuals' full covariance", {
  set.seed(2)
  x <- normal_matrix(300, 2)
  noise <- normal_matrix(300, 2) %*% rbind(c(1, 0.8, 1.8), c(0, 0.5, 0.5))
  y <- x %*% normal_matrix(2, 3) + noise
  fitted <- fit_engine(builtin_models$linear, x, y)
  draws <- sample_engine(fitted, matrix(0, 50000, 2))
  expect_equal(cov(draws), unname(crossprod(resid(lm(y ~ x))) / 297), tolerance = 0.02)
})

test_that("the forest's out-of-sample error is within 5% of ranger's", {
  skip_if_not_installed("ranger")
  set.seed(3)
  signals <- list(
    function(x) sin(2 * x[, 1] * x[, 2]) + x[, 3]^2,
    function(x) x %*% seq(-1, 1, length.out = 8),
    function(x) 2 * (x[, 1] > 0) * x[, 8]
  )
  for (signal in signals) {
    x <- cbind(normal_matrix(3500, 7), rpois(3500, 1))
    colnames(x) <- letters[1:8]
    y <- c(signal(x)) + rnorm(3500, sd = 0.5)
    train <- 1:500
    ours <- predict_engine(fit_engine(builtin_models$forest, x[train, ], y[train]), x[-train, ])
    theirs <- ranger::ranger(
      x = x[train, ], y = y[train], num.trees = 100, mtry = 8, min.node.size = 1, num.threads = 1
    )
    theirs <- predict(theirs, x[-train, ], num.threads = 1)$predictions
    expect_lt(abs(rmse(ours, y[-train]) / rmse(theirs, y[-train]) - 1), 0.05)
  }
})

test_that("the forest copes with a wild value, no inputs and many rows", {
  set.seed(4)
  x <- cbind(c(1e12, runif(4999)))
  fitted <- fit_engine(builtin_models$forest, x, (x > 0.5) + 0, settings = list(trees = 10))
  expect_equal(c(predict_engine(fitted, cbind(c(0.49, 0.51)))), c(0, 1), tolerance = 1e-5)
  fitted <- fit_engine(builtin_models$forest, x[-1, 0], x[-1, ])
  expect_equal(c(predict_engine(fitted, matrix(0, 1, 0))), mean(x[-1]), tolerance = 0.01)
})

test_that("a damaged model is an error", {
  set.seed(5)
  x <- normal_matrix(50, 2)
  for (model in builtin_models[c("linear", "forest", "mlp")]) {
    fitted <- fit_engine(model, x, rnorm(50))
    expect_error(predict_engine(fitted, x[, 1, drop = FALSE]), "invalid `x`")
    expect_error(predict_engine(within(fitted, reals <- reals[-1]), x), "invalid `model`")
    expect_error(predict_engine(within(fitted, kind <- "other"), x), "invalid `kind`")
  }
  forest <- fit_engine(builtin_models$forest, x, rnorm(50))
  forest$words[3] <- 65000L
  expect_error(predict_engine(forest, x), "invalid `model`")
})

test_that("ridge is the textbook fit at some penalty, and shrinks noise away", {
  set.seed(6)
  x <- normal_matrix(40, 12) * rep(10^(1:12), each = 40)
  y <- c(scale(x) %*% rep(0.3, 12)) + rnorm(40)
  ours <- predict_engine(fit_engine(builtin_models$ridge, x, y), x)
  z <- scale(x) / sqrt(39)
  textbook <- lapply(10^seq(-7, 3, by = 0.25), function(penalty) {
    hat <- z %*% solve(crossprod(z) + penalty * diag(12), t(z))
    fitted <- mean(y) + hat %*% (y - mean(y))
    list(fitted = fitted, score = sum((y - fitted)^2) / (39 - 1.2 * sum(diag(hat)))^2)
  })
  expect_equal(ours, textbook[[which.min(sapply(textbook, `[[`, "score"))]]$fitted)
  spreads <- replicate(20, sd(predict_engine(fit_engine(builtin_models$ridge, x, rnorm(40)), x)))
  expect_lt(median(spreads), 0.15)
})

test_that("boosting learns a known function, and stops on noise", {
  set.seed(7)
  x <- normal_matrix(3000, 5)
  signal <- 2 * (x[, 1] > 0) * (x[, 2] > 0) + sin(x[, 3])
  train <- 1:2000
  y <- 100 + signal[train] + rnorm(2000, sd = 0.5)
  fitted <- fit_engine(builtin_models$boost, x[train, ], y)
  expect_lt(rmse(predict_engine(fitted, x[-train, ]), 100 + signal[-train]), 0.2)
  fitted <- fit_engine(builtin_models$boost, x[train, ], rnorm(2000))
  expect_lt(sd(predict_engine(fitted, x[-train, ])), 0.15)
})

test_that("the lasso finds a sparse signal among more columns than rows", {
  skip_if_not_installed("glmnet")
  set.seed(8)
  x <- normal_matrix(600, 150, mean = 5)
  signal <- 3 * x[, 1] - 2 * x[, 2]
  task <- list(unit = 1:100)
  fitted <- fit_lasso(x[1:100, ], signal[1:100] + rnorm(100), task)
  expect_lt(rmse(predict_engine(fitted, x[-(1:100), ]), signal[-(1:100)]), 0.7)
  expect_equal(c(predict_engine(fit_lasso(x[1:100, ], rep(2, 100), task), x[1:2, ])), c(2, 2))
  fit <- dyadj(y ~ x1 | w, small_panel(), outcome = "lasso", folds = 2, seed = 1)
  expect_equal(learnt_of(fit)$labels[["outcome"]], "lasso")
})
