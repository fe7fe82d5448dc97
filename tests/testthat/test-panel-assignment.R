weighted_means <- function(data, ...) {
  fit <- dyadj(y ~ 1 | w, data, weights = "size", method = "empirical", missing = "mcar", ...)
  tidy(fit, "mean")
}

test_that("unadjusted weighted means and errors agree with estimatr", {
  skip_if_not_installed("estimatr")
  data <- designed_panel(periods = 1)
  data <- data[data$id <= 600, ]
  expect_agreement <- function(ours, theirs) {
    expect_equal(ours$estimate, unname(theirs$coefficients))
    expect_equal(ours$std.error, unname(theirs$std.error), tolerance = 0.002)
  }
  expect_agreement(weighted_means(data), estimatr::lm_robust(y ~ 0 + factor(w), data, size))
  data$w <- data$by_school
  expect_agreement(
    weighted_means(data, cluster = "school"),
    estimatr::lm_robust(y ~ 0 + factor(w), data, size, clusters = school)
  )
})

test_that("without the small-sample correction, the error is the linearized one of a ratio", {
  data <- designed_panel(periods = 1)
  control <- function(rows) in_blocks("paper", training_rows = rows)
  expected <- sapply(split(data, data$w), function(arm) {
    mean <- weighted.mean(arm$y, arm$size)
    c(mean, sqrt(sum((arm$size * (arm$y - mean))^2)) / sum(arm$size))
  })
  for (rows in c(Inf, 1000)) {
    found <- weighted_means(as_files(data), control = control(rows))
    expect_equal(rbind(found$estimate, found$std.error), unname(expected))
  }
})

test_that("a weight counts as that many copies, and its scale does not matter", {
  skip_on_cran()
  data <- within(small_panel(150), size <- id %% 4)
  copies <- data[rep(seq_len(nrow(data)), data$size), ]
  copies$id <- copies$id + 1000 * sequence(data$size)
  fixed <- dyadj_learner(function(x, y) NULL, function(fitted, x) x[, "x1"])
  fit <- function(data, ...) {
    control <- dyadj_control("paper")
    dyadj(y ~ x1 | w, data, ..., outcome = fixed, method = "baseline", control = control)
  }
  expect_equal(coef(fit(data, weights = "size"), "mean"), coef(fit(copies, cluster = NA), "mean"))
  default <- function(data, ...) numbers(dyadj(y ~ x1 + x2 | w, data, seed = 1, ...))
  expect_equal(default(within(data, size <- 7), weights = "size"), default(data))
  scaled <- within(data, size <- 1024 * size)
  expect_equal(default(scaled, weights = "size"), default(data, weights = "size"))
})

test_that("every method finds the population's effect from an informative sample, with dropout", {
  set.seed(1)
  # A tenth of the population has an effect of 3, and makes up half of the sample.
  is_rare <- rep(c(TRUE, FALSE), each = 2000)
  data <- linear_trial(rep(0:1, 2000), periods = 2, effect = 3 * is_rare)
  data$size <- ifelse(is_rare, 1, 9)[data$id]
  data <- data[data$time == 1 | (runif(4000) < ifelse(is_rare, 0.9, 0.6))[data$id], ]
  for (method in names(methods)) {
    fit <- fit_ols_var(
      data, formula = y ~ x | w, weights = "size", method = method, missing = "mar"
    )
    expect_lt(max(abs(coef(fit) - 0.3 * c(1, 1.7))), 0.3, label = method)
  }
  expect_output(print(fit), "sampling weights (size)", fixed = TRUE)
})

test_that("quantiles are those of the weighted population", {
  set.seed(2)
  is_rare <- seq_len(8000) <= 7600
  data <- data.frame(w = 0:1, y = rnorm(8000, -6 * is_rare), size = ifelse(is_rare, 1, 171))
  fit <- dyadj(y ~ 1 | w, data, weights = "size", method = "empirical")
  found <- tidy(dyadj_distribution(fit, quantiles = c(0.55, 0.8)), "mean")
  expect_lt(max(abs(found$estimate - qnorm(c(0.45, 0.7) / 0.9)) / found$std.error), 3)
})

test_that("bad weights are named", {
  data <- within(small_panel(), size <- 1 + id %% 3)
  refused <- function(change, pattern, kind = "value") {
    expect_refusal(weighted_means(replace(data, "size", list(change))), kind, pattern)
  }
  refused(replace(data$size, 4:6, -1), "`weights` column `size` has negative(.|\n)*rows 4, 5, 6")
  refused(replace(data$size, 5, NA), "`weights` column `size` has missing(.|\n)*row 5")
  refused(replace(data$size, 5, 9), "`weights` column `size` must be constant(.|\n)*id 2")
  refused(replace(data$size, 1:3, Inf), "infinite")
  refused(data$size * 1e200, "Rescale")
  refused(as.character(data$size), "must hold numbers")
  refused(data$size * data$w, "`weights` are 0", "small_path")
  expect_refusal(dyadj(y ~ x1 | w, data, weights = data$size), "argument", "name of a column")
  expect_refusal(dyadj(y ~ x1 | w, data, weights = size), "argument", "in quotes")
  expect_refusal(dyadj(y ~ x1 | w, data, weights = "mass"), "column", "mass")
  balance <- dyadj_diagnose(fit_ols_var(data, weights = "size"))$details$balance
  expect_setequal(balance$covariate, c("x1", "x2", "x3"))
})
