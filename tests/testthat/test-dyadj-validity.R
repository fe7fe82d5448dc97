# A few large cells of data-raw/study-validity.R, with quick models.
last_z <- function(cell, size = 12000, ..., rows = Inf) {
  set.seed(1)
  data <- validity_data(cell, size)
  fit <- suppressMessages(validity_fit(
    cell, data, outcome = "ols", transition = "var", folds = 2, seed = 1,
    control = dyadj_control(training_rows = rows), ...
  ))
  effect <- tidy(fit)[3, ]
  (effect$estimate - validity_truth(cell, 4.8e5)) / effect$std.error
}

test_that("the default is unbiased where each part of the design bears on effect and dropout", {
  skip_on_cran()
  expect_lt(abs(last_z(validity_cell("few", "count", weights = TRUE, unequal = TRUE))), 3)
  expect_lt(abs(last_z(validity_cell("many", "binary", clusters = TRUE, weights = TRUE))), 3)
  expect_lt(abs(last_z(validity_cell("none", "skewed", unequal = TRUE), rows = 9000)), 3)
  pairs <- validity_cell("tiny", "curved")
  expect_lt(abs(last_z(pairs, rows = 9000)), 3)
  expect_gt(abs(suppressWarnings(last_z(pairs, method = "linear"))), 3)
})

test_that("both methods are unbiased where only the strata or the weights explain dropout", {
  skip_on_cran()
  for (strata in c("tiny", "many")) {
    cell <- validity_cell(strata, "additive", weights = strata == "many")
    expect_lt(abs(last_z(cell)), 3)
    expect_lt(abs(suppressWarnings(last_z(cell, method = "linear"))), 3)
  }
})
