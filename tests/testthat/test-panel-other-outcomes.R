test_that("a responder's dropout is explained by its score", {
  set.seed(1)
  w <- rep(0:1, 10000)
  first <- stats::rnorm(20000) - 0.5 * w
  second <- 0.85 * first + stats::rnorm(20000, sd = 0.5)
  seen <- replace(second, stats::runif(20000) < stats::plogis(1.8 * first - 1.2), NA)
  data <- data.frame(id = 1:20000, time = rep(1:2, each = 20000), w, y = c(first, seen))
  bias <- function(formula) {
    fit <- fit_ols_var(data, formula = formula, missing = "mar", control = dyadj_control())
    max(abs(coef(fit, "mean")[3:4] - tapply(second <= 1, w, mean)))
  }
  data$made <- data$y <= 1
  expect_lt(suppressWarnings(bias(I(y <= 1) ~ 1 | w)), 0.015)
  expect_gt(bias(made ~ 1 | w), 0.025)
})

test_that("a score is found in any comparison, and one of several columns has no baseline", {
  found <- comparisons_in(quote(as.numeric(a - b <= 2 & c > 0)))
  expect_equal(found, list(quote(a - b <= 2), quote(c > 0)))
  data <- with_dropout(level_trial(40, 3))
  first <- function(formula) {
    classical(data, formula = formula, start = 2)$dataset$sample$panels[[1]]$evolving[[1]][, 1]
  }
  expect_equal(first(I(y > 0) ~ 1 | w), data$y[data$time == 1])
  expect_length(unique(first(I(y > x) ~ 1 | w)), 1)
})

test_that("with the linear method, an outcome does not depend on the others", {
  data <- with_dropout(within(level_trial(), other <- y + stats::rnorm(400)))
  both <- tidy(classical(data, formula = cbind(y, other) ~ x | w, start = 2))
  alone <- tidy(classical(data, start = 2))
  columns <- c("estimate", "std.error", "conf.low")
  expect_equal(both[both$outcome == "y", columns], alone[columns])
})

test_that("in blocks, a responder's score is lagged as it is in memory", {
  data <- with_dropout(level_trial(3000, 2))
  fit <- function(...) numbers(classical(data, formula = I(y <= 0) ~ 1 | w, ...))
  expect_equal(fit(control = in_blocks()), fit(), tolerance = 0.002)
})
