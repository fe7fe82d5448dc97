test_that("labels and level order do not change the numbers", {
  data <- small_panel()
  expected <- numbers(fit_ols_var(data))
  relabel <- function(control, treated) within(data, w <- c(control, treated)[w + 1])
  versions <- list(
    relabel(1, 2), relabel(FALSE, TRUE), relabel("Placebo", "Active"), relabel("a {x}", "b %s"),
    within(data, w <- factor(w, c(5, 0, 1), c("unused", "z", "a")))
  )
  for (version in versions) {
    expect_equal(numbers(fit_ols_var(version)), expected)
  }
  expect_equal(tidy(fit_ols_var(data, reference = 1))$estimate, -expected$estimate)
})

test_that("chosen paths are named, and keep their estimates", {
  data <- small_panel(300, rerandomize = 3)
  all_paths <- tidy(fit_ols_var(data))
  paths <- list(late = c(0, 0, 1), never = 0)
  chosen <- tidy(fit_ols_var(data, paths = paths))
  expect_equal(chosen$contrast, rep("late vs never", 3))
  expect_equal(chosen$estimate, all_paths$estimate[all_paths$contrast == "0>0>1 vs 0>0>0"])
  for (reference in list("late", c(0, 0, 1))) {
    expect_equal(
      tidy(fit_ols_var(data, paths = paths, reference = reference))$estimate, -chosen$estimate
    )
  }
})

test_that("unusable arms and paths are refused", {
  data <- small_panel()
  expect_refusal(fit_ols_var(within(data, w <- 1)), "arm", "one arm")
  expect_refusal(fit_ols_var(within(data, w <- time)), "arm", "same treatment path")
  expect_refusal(fit_ols_var(within(data, w <- x1)), "arm", "continuous")
  spelled <- within(data, w <- c("Control", "control ", "drug")[id %% 3 + 1])
  expect_refusal(fit_ols_var(spelled), "arm", "\"Control\", \"control\"")
  expect_refusal(fit_ols_var(data, reference = "none"), "argument", "reference")
  expect_refusal(fit_ols_var(data, paths = list(0, 1)), "argument", "paths")
  expect_refusal(fit_ols_var(data, paths = list(a = 0, b = 2)), "path", "unknown arm")
  expect_refusal(fit_ols_var(data, paths = list(a = 0, b = c(1, 1))), "path", "each of the 3")
  expect_refusal(fit_ols_var(data, paths = list(a = 0, b = 0)), "path", "repeats")
  expect_refusal(fit_ols_var(data, paths = list(a = 0, b = c(0, 1, 1))), "small_path", "\"b\"")
  expect_refusal(fit_ols_var(within(data, w <- id == 1)), "small_path", "needs 2")
})

test_that("a path too small to cross-fit gets no learned model, with one warning", {
  data <- within(small_panel(), w <- ifelse(id <= 3, 2, w))
  control <- dyadj_control(blend = FALSE)
  warnings <- capture_warnings(fit <- dyadj(y ~ . | w, data, seed = 1, control = control))
  expect_length(warnings, 1)
  expect_match(warnings, "Path \"2\" is too small")
  means <- summary(fit)$means
  expect_equal(means$estimate[means$arm == "2"], colMeans(wide(data, "y")[1:3, ]))
  expect_lt(means$std.error[7], means$unadjusted.std.error[7])
  expect_refusal(dyadj(y ~ . | w, data, method = "gformula"), "small_path")
})

test_that("a path that one unit strayed onto is left out, with a warning", {
  data <- within(small_panel(), w[3] <- 1 - w[3])
  expect_warning(fit <- fit_ols_var(data), class = "dyadj_warning_lone_path")
  expect_equal(rownames(fit$paths), c("0>0>0", "1>1>1"))
})
