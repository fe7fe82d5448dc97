test_that("settings and names come from the formula's environment, as in lm()", {
  set.seed(1)
  data <- clean_panel()
  settings <- list(cutoff = 0, all = data$x)
  name <- "y"
  limit <- 1000
  same <- function(formula, plain) {
    expect_equal(coef(quick_fit(data, formula = formula)), coef(quick_fit(data, formula = plain)))
  }
  same(y ~ I(x > settings$cutoff) | w, y ~ I(x > 0) | w)
  same(get(name) ~ x | w, y ~ x | w)
  same(.data[[name]] ~ x | w, y ~ x | w)
  same(I(limit < y) ~ x | w, I(y > 1000) ~ x | w)
  same(y ~ ave(x, id, FUN = max) | w, y ~ ave(x, id, FUN = function(v) max(v)) | w)
  same(stats::update(x ~ sex | w, y ~ .), y ~ sex | w)
  expect_refusal(quick_fit(data, formula = y ~ settings$all | w), "column", "settings\\$all")
})

test_that("what would mean something else here is refused by name", {
  set.seed(1)
  data <- clean_panel()
  fit <- function(formula, ...) quick_fit(data, formula = formula, ...)
  expect_refusal(fit(y ~ stats::lag(x) | w), "formula", "lag")
  expect_refusal(fit(I(y - lag(y)) ~ x | w), "formula", "lag")
  expect_refusal(fit(y ~ c(NA, diff(x)) | w), "formula", "diff")
  expect_silent(fit(y ~ I(x / diff(range(x))) | w))
  expect_refusal(fit(y ~ x + (time | id) | w), "formula", "random effect")
  expect_refusal(fit(y ~ x + (1 | sex) | w), "formula", "random effect")
  expect_refusal(fit(stats::update(y ~ x | w, . ~ . + sex)), "formula", "outside brackets")
  expect_silent(fit(y ~ (x > 0) + I(x + time > 1) | w))
  data$orders <- stats::rpois(120, 2)
  data <- data[data$orders > 0, ]
  expect_refusal(fit(y / orders ~ 1 | w, missing = "zero"), "ratio")
  expect_silent(fit(y / 100 ~ 1 | w, missing = "zero"))
})

test_that("covariates that give the outcome away are refused, and changing ones are listed", {
  set.seed(1)
  data <- within(clean_panel(100), base <- stats::rnorm(100, 1000, 300)[id])
  expect_message(quick_fit(within(data, change <- y - base), formula = y ~ . | w), "`change`")
  data$twin <- data$y + stats::rnorm(300, sd = 10)
  expect_refusal(quick_fit(data, formula = y ~ twin | w), "covariate", "determine")
  after <- expect_silent(quick_fit(data, formula = y ~ twin | w, timing = "after"))
  expect_false(any(grepl("taken to precede", capture.output(print(after)))))
  expect_output(print(quick_fit(data)), "taken to precede each period's treatment: x")
})
