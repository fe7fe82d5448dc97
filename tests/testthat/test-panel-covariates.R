test_that("formula terms of every kind work", {
  data <- within(small_panel(150), {
    site <- c("north", "south", "east")[id %% 3 + 1]
    x3[id %% 10 == 0] <- NA
  })
  spelled_out <- with(data, data.frame(
    id, time, w, y,
    a = log(x1), b = x1 * x2, c = site == "north", d = site == "south", e = !is.na(x3)
  ))
  expect_equal(
    numbers(fit_ols_var(data, formula = y ~ log(x1) + x1:x2 + factor(site) + (!is.na(x3)) | w)),
    numbers(fit_ols_var(spelled_out))
  )
})

test_that("redundant covariates change nothing, and too many still give a valid fit", {
  data <- small_panel()
  redundant <- within(data, {
    constant <- 2
    copy <- x1
    sum <- x1 + x2
    empty <- NA
  })
  expect_equal(numbers(fit_ols_var(redundant)), numbers(fit_ols_var(data)))

  set.seed(1)
  data <- cbind(small_panel(30), noise = normal_matrix(90, 60))
  data$rare <- ifelse(data$id == 1, "seen once", "usual")
  effects <- summary(dyadj(y ~ . | w, data, seed = 1))$effects
  expect_true(all(abs(effects$std.error / effects$unadjusted.std.error - 1) < 0.25))
})

test_that("the default rescales and shifts with the outcome", {
  data <- small_panel(60)
  run <- function(change) numbers(dyadj(y ~ . | w, within(data, y <- change(y)), seed = 1))
  expect_equal(run(function(y) y * 1e9) / 1e9, run(identity))
  expect_equal(run(function(y) y * 1e-9) * 1e9, run(identity))
  expect_equal(run(function(y) y + 1e9), run(identity), tolerance = 1e-4)
})

test_that("a missing covariate is filled, with an indicator, and the unit is kept", {
  data <- within(small_panel(), age <- ifelse(id == 2, NA, id))
  data$x1[c(1, 5)] <- NA
  panel <- panel_of(y ~ x1 + age | w, data)
  x1 <- wide(data, "x1")
  expect_equal(panel$evolving$x1[1:2, 1:2], rbind(c(mean(x1[-1, 1]), x1[1, 2]), x1[2, c(1, 1)]))
  expect_equal(which(panel$evolving$x1_missing == 1), c(1, 122))
  expect_equal(panel$carried[2, ], c(age = mean(c(1, 3:120)), age_missing = 1))
  expect_equal(nobs(dyadj(y ~ . | w, data, seed = 1)), 120)
})

test_that("a value first recorded after treatment is never moved back to baseline", {
  data <- within(small_panel(), late <- ifelse(time == 3, y, NA))
  panel <- panel_of(y ~ late | w, data)
  expect_equal(ncol(panel$carried), 0)
  expect_equal(sd(panel$evolving$late[, 1]), 0)
})

test_that("`timing = \"after\"` is the same as lagging by hand", {
  data <- small_panel(periods = 4)
  after <- within(data, x1 <- ave(x1, id, FUN = function(x) c(x[-1], 0)))
  after <- rbind(after, within(data[data$time == 1, ], {
    time <- 0
    y <- NA
  }))
  lagged <- fit_ols_var(after, formula = y ~ x1 | w, start = 1, timing = "after")
  expect_equal(numbers(lagged), numbers(fit_ols_var(data, formula = y ~ x1 | w)))
  once <- data[data$time == 1, ]
  expect_refusal(fit_ols_var(once, formula = y ~ x1 | w, timing = "after"), "covariate")
})

test_that("covariates measured after treatment are refused, and `timing` removes the bias", {
  set.seed(1)
  data <- linear_trial(rep(0:1, 200))
  data$marker <- data$y + rnorm(1200, sd = 0.3)
  expect_refusal(fit_ols_var(data, formula = y ~ x + marker | w), "covariate", "`marker`")
  expect_silent(lagged <- fit_ols_var(data, timing = "after"))
  expect_lt(abs(coef(lagged)[[1]] - 1), 3 * tidy(lagged)$std.error[1])
})

test_that("under `timing = \"after\"` a single measurement is lagged too", {
  data <- within(small_panel(), marker <- ifelse(time == 1, y + x1, NA))
  expect_equal(colnames(panel_of(y ~ marker | w, data)$carried), "marker")
  expect_equal(sd(panel_of(y ~ marker | w, data, timing = "after")$evolving$marker[, 1]), 0)
})

test_that("poly() copes with a missing value", {
  data <- within(small_panel(), x1[5] <- NA)
  expect_equal(
    numbers(fit_ols_var(data, formula = y ~ poly(x1, 2) | w)),
    numbers(fit_ols_var(data, formula = y ~ x1 + I(x1^2) | w))
  )
})
