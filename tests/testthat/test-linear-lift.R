# Simulated regions, of which three are huge. The first two periods precede treatment.
regions <- function(seed, lift) {
  set.seed(1)
  size <- c(300, 200, 150, stats::rlnorm(57, 1))
  y <- size * exp(matrix(stats::rnorm(180, sd = 0.05), 60))
  set.seed(seed)
  w <- sample(rep(0:1, 30))
  truth <- lift * mean(y[, 3])
  y[, 3] <- y[, 3] * (1 + lift * w)
  structure(data.frame(id = 1:60, time = rep(1:3, each = 60), w, y = c(y)), truth = truth)
}

test_that("the default covers where a few units dominate, with a lift and with none", {
  skip_on_cran()
  for (lift in c(0, 0.3)) {
    covers <- vapply(1:40, function(seed) {
      data <- regions(seed, lift)
      fit <- fit_ols_var(data, start = 3, folds = 2, control = dyadj_control(repeats = 1))
      prod(confint(fit) - attr(data, "truth")) < 0
    }, NA)
    expect_gte(mean(covers), 0.9)
  }
})

test_that("a further slope and its influence are least squares' and the jackknife's", {
  data <- level_trial(40, 1)
  panel <- panel_of(y ~ x | w, data)
  design <- make_design(panel, list(columns = list()))
  model <- fit_linear_model(panel, design, "classical", TRUE)
  rows <- chain_rows(panel, design, model$chain)
  residuals <- rows$values %*% model$fits[[1]]$law$weights * model$chain$spread
  z <- cbind(data$w * data$x)
  found <- further_slope(z, residuals, first_link(model$chain, model$fits[[1]], rows), design)
  expected <- stats::lm(y ~ w + x + z, data)
  expect_equal(found$value, coef(expected)[["z"]])
  expect_equal(c(found$influence), unname(stats::dfbeta(expected)[, "z"]))
})

test_that("the linear method says when it must assume a dominant unit's effect", {
  data <- within(regions(1, 0), y[id == 7] <- 1e5)
  expect_warning(classical(data, formula = y ~ 1 | w, start = 3), "id 7")
})

test_that("a proportional effect on very predictable outcomes is found almost exactly", {
  set.seed(1)
  size <- stats::rlnorm(200, sd = 1.5)
  data <- data.frame(id = 1:200, time = rep(1:4, each = 200), w = 0:1)
  data$y <- size * stats::rlnorm(800, sd = 0.002) * (1 + 0.2 * data$w * (data$time == 4))
  fit <- suppressWarnings(fit_ols_var(data, start = 4, control = dyadj_control()))
  expect_equal(coef(fit)[[1]], 0.2 * mean(size), tolerance = 0.01)
})
