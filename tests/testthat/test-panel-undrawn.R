# Simulated: only those with a low first outcome are drawn again, and a second arm of 1 adds 2.
two_stage_trial <- function(n = 600, seed = 1) {
  set.seed(seed)
  first <- stats::rbinom(n, 1, 0.5)
  y <- stats::rnorm(n) + first
  second <- ifelse(y < 0.5, stats::rbinom(n, 1, 0.5), NA)
  later <- y + stats::rnorm(n) + 2 * (second %in% 1)
  data.frame(id = 1:n, time = rep(1:2, each = n), w = c(first, second), y = c(y, later))
}

test_that("units that were not drawn again count for every path that they began", {
  data <- two_stage_trial()
  stages <- split(data, data$time)
  regime <- function(first, second) {
    begun <- stages[[1]]$w == first
    y <- stages[[2]]$y[begun]
    drawn <- stages[[2]]$w[begun]
    mean(ifelse(is.na(drawn), y, mean(y[drawn %in% second])))
  }
  expect_message(
    fit <- dyadj(y ~ 1 | w, data, method = "empirical"), class = "dyadj_message_undrawn"
  )
  expect_equal(unname(coef(fit, "mean")[5:8]), mapply(regime, c(0, 0, 1, 1), c(0, 1, 0, 1)))
  expect_output(print(fit), "were not drawn again")

  known <- transform(data, p = ifelse(is.na(w), 1, 0.5))
  continued <- within(known, w[is.na(w)] <- stages[[1]]$w[id[is.na(w)]])
  with_prob <- function(data) suppressMessages(fit_ols_var(data, formula = y ~ 1 | w, prob = "p"))
  expect_equal(coef(with_prob(continued)), coef(with_prob(known)))
  expect_refusal(
    suppressMessages(classical(data, formula = y ~ 1 | w)), "method", "only some units"
  )
})

test_that("the default finds the regimes' true means, with the right errors", {
  truth <- c(2 * stats::pnorm(0.5), 1, 1 + 2 * stats::pnorm(-0.5))
  ratio <- error_ratio(function(seed) {
    fit <- suppressMessages(
      fit_ols_var(two_stage_trial(300, seed), formula = y ~ 1 | w, control = dyadj_control())
    )
    dyadj_contrast(fit, periods = 2)
  }, truth, 40)
  expect_true(all(ratio > 0.8 & ratio < 1.5))
})

test_that("many units with no rows after a draw get a warning", {
  data <- stats::na.omit(two_stage_trial())
  data <- data[data$time == 1 | data$id %% 2 == 0, ]
  found <- testthat::capture_warnings(
    dyadj(y ~ 1 | w, data, method = "empirical", missing = "mcar")
  )
  expect_match(found, "taken as dropouts", all = FALSE)
})
