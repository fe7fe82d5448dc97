test_that("numbers read as text are refused", {
  data <- small_panel()
  commas <- within(data, x1 <- chartr(".", ",", x1))
  expect_refusal(fit_linear(commas), "value", "`x1` holds numbers as text")
  for (spelling in c("\u00a3%.2f", "%.2f kg", "%.1f%%")) {
    expect_refusal(fit_linear(within(data, x1 <- sprintf(spelling, x1))), "value", "as text")
  }
  expect_refusal(fit_linear(within(data, y <- ifelse(y > 2, "1", "n/a"))), "value", "as text")
  expect_equal(nobs(fit_linear(within(data, x1 <- paste(10 * id %% 3, "mg")))), 120)
  gap <- within(data, y <- factor(replace(y, 4, "n/a")))
  expect_refusal(fit_linear(gap), "value", "`y` holds numbers as text.*n/a")
})

test_that("a two-level outcome becomes 0 and 1, and the printout says which is 1", {
  data <- within(small_panel(), y <- as.numeric(y > 2))
  expected <- numbers(fit_linear(data))
  expect_equal(numbers(fit_linear(within(data, y <- y == 1))), expected)
  fit <- fit_linear(within(data, y <- factor(y, 0:1, c("poor", "good"))))
  expect_equal(numbers(fit), expected)
  expect_output(print(fit), "1 if y is good")
  expect_refusal(fit_linear(within(data, y <- letters[time])), "value", "3 levels")
})

test_that("text, factor and logical covariates are indicators", {
  data <- within(small_panel(), x3 <- id %% 2)
  expected <- numbers(fit_linear(data))
  for (x3 in list(data$x3 == 1, letters[data$x3 + 1], factor(data$x3, 0:2), scale(data$x3))) {
    data$x3 <- x3
    expect_equal(numbers(fit_linear(data)), expected)
  }
})
