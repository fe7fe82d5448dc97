# The Monte Carlo error of these ratios is 6 to 9%.

test_that("errors are honest at a visit that few attend", {
  skip_on_cran()
  ratio <- error_ratio(function(seed) {
    data <- level_trial(60, 5, seed)
    suppressWarnings(classical(data[data$time != 2 | data$id <= 18, ]), "dyadj_warning_balance")
  }, rep(1, 5), 60)
  expect_equal(ratio[2], 1, tolerance = 0.18)
})

test_that("errors are honest in a subgroup that leaves few units in each stratum", {
  skip_on_cran()
  ratio <- error_ratio(function(seed) {
    data <- within(level_trial(120, 1, seed), stratum <- (id - 1) %/% 8)
    data$y <- data$y + 3 * stats::rnorm(15)[data$stratum + 1]
    data$is_rare <- stats::runif(120) < 0.3
    suppressMessages(dyadj_contrast(classical(data, strata = "stratum"), by = "is_rare"))
  }, c(1, 1), 150)
  expect_gt(min(ratio), 0.88)
})

test_that("the default's errors are honest with many useless covariates", {
  skip_on_cran()
  ratio <- error_ratio(function(seed) {
    data <- level_trial(40, 2, seed)
    data[paste0("noise", 1:20)] <- matrix(stats::rnorm(800), 40)[data$id, ]
    suppressWarnings(fit_ols_var(data, control = dyadj_control()))
  }, c(1, 1), 150)
  expect_equal(ratio, c(1, 1), tolerance = 0.15)
})
