# The largest of `count` t statistics with one correlation, by integration.
exchangeable_tail <- function(t, count, correlation, df) {
  normal <- function(t) {
    any_beyond <- function(common) {
      tail <- function(x) stats::pnorm((x * sqrt(correlation) - t) / sqrt(1 - correlation))
      -expm1(count * log1p(-pmin(tail(common) + tail(-common), 1))) * stats::dnorm(common)
    }
    2 * sum(any_beyond(seq(0.005, 30, 0.01))) * 0.01
  }
  if (df == Inf) {
    return(normal(t))
  }
  scale <- seq(0.0025, 3, 0.005)
  sum(vapply(t * scale, normal, 0) * stats::dchisq(df * scale^2, df) * 2 * df * scale) * 0.005
}

test_that("adjusted p-values are the multivariate t's, to two digits however small", {
  for (df in c(12, Inf)) {
    for (correlation in c(0, 0.5, 0.95)) {
      law <- multivariate_t_law(correlation + diag(1 - correlation, 6), df, 2, 0.95)
      t <- c(1, 2.7, 6.3, 14)
      expected <- vapply(t, exchangeable_tail, 0, 6, correlation, df)
      found <- vapply(-stats::qnorm(stats::pt(-t, df)), law$p_value, 0)
      expect_lt(max(abs(found / expected - 1)), 0.01)
      critical <- same_tail(law$critical, df)
      expect_equal(exchangeable_tail(critical, 6, correlation, df), 0.05, tolerance = 0.01)
    }
  }
})

test_that("one side gives Sidak's rule for independent estimates, and none for equal ones", {
  z <- c(-1, 0.5, 3, 8)
  apart <- multivariate_t_law(diag(4), rep(Inf, 4), 1, 0.95)$p_value(z)
  expect_lt(max(abs(apart / -expm1(4 * stats::pnorm(z, log.p = TRUE)) - 1)), 0.01)
  same <- multivariate_t_law(matrix(1, 4, 4), c(5, 9, 30, Inf), 1, 0.95)
  expect_equal(same$p_value(z), stats::pnorm(-z), tolerance = 1e-6)
})

test_that("a fit's adjusted p-values lie between its own and Bonferroni's", {
  fit <- classical(datasets::chickwts, formula = weight ~ 1 | feed)
  ratio <- tidy(fit, simultaneous = TRUE)$p.value / tidy(fit)$p.value
  expect_true(all(ratio > 1 & ratio <= 5))
  expect_gt(ratio[1], 4)
})
