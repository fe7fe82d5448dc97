test_that("a constructor refuses fields that are unknown, absent, or of the wrong mode or length", {
  listed <- c(a = "numeric by row", b = "character by row?", c = "any")
  make <- function(...) new_object("thing", listed, list(...))
  expect_identical(unclass(make(c = "x", a = 1:2)), list(a = 1:2, b = NULL, c = "x"))
  expect_refusal(make(a = 1, c = 1, d = 1), "internal", '"d"')
  expect_refusal(make(a = 1), "internal", '"c"')
  expect_refusal(make(a = "1", c = 1), "internal", '"a"')
  expect_refusal(make(a = matrix(0, 3, 2), b = c("x", "y"), c = 1), "internal", '"b"')
})

test_that("a fit's panels hold only what was read, whatever the method adds for its models", {
  data <- within(level_trial(200), size <- 1 + id %% 3)
  data$y <- data$y - data$w
  panel <- function(method) {
    control <- dyadj_control(repeats = 1)
    fit <- dyadj(
      y ~ x | w, data,
      start = 4, strata = "group", weights = "size", method = method, control = control
    )
    fit$dataset$sample$panels
  }
  expect_identical(panel("dynamic"), panel("linear"))
})
