test_that("learned models are kept where they help, and dropped where they do not", {
  set.seed(1)
  data <- linear_trial(rep(0:1, 1500), periods = 2)
  fit <- function(data) dyadj(y ~ x | w, data, seed = 1, control = in_blocks(training_rows = 4000))
  straight <- fit(data)
  expect_true(straight$analyses[[1]]$plan$is_linear_only)
  expect_equal(numbers(straight), numbers(classical(data)), tolerance = 0.002)
  expect_output(print(straight), "added nothing")
  expect_equal(nrow(tidy(dyadj_distribution(straight, thresholds = 0))), 2)

  bent <- fit(within(data, y <- y + 2 * abs(x)))
  expect_false(bent$analyses[[1]]$plan$is_linear_only)
  expect_equal(tidy(bent)$std.error, tidy(straight)$std.error, tolerance = 0.05)
})

test_that("the audition's models are those of the first fold", {
  data <- large_panel(2500, 2)
  heard <- dyadj(y ~ . | w, data, seed = 1, control = in_blocks(training_rows = 3000))
  expect_named(learnt_of(heard)$labels, c("outcome", "transition", "direct"))
  models <- learnt_of(heard)$forecaster$rounds[[1]]$models[["outcome pooled"]]
  expect_length(unique(models), 5)
})

test_that("with late entrants, a model that helps only at a later gate is kept", {
  set.seed(1)
  first <- stats::rnorm(3000)
  fit <- function(later) {
    data <- data.frame(id = 1:3000, time = rep(1:2, each = 3000), w = 0:1, y = c(first, later))
    data$.reached <- 1 + data$id %/% 2 %% 2
    data <- data[data$time <= data$.reached, ]
    dyadj(y ~ 1 | w, data, seed = 1, control = in_blocks(training_rows = 4000))
  }
  expect_true(fit(first + stats::rnorm(3000))$analyses[[1]]$plan$is_linear_only)
  expect_gt(fit(3 * abs(first) + stats::rnorm(3000))$analyses[[1]]$shares[4], 0.5)
})
