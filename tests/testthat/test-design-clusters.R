# Simulated: two schools of 100 pupils, and ten of 10.
unequal_schools <- function(seed = 1) {
  set.seed(seed)
  data <- data.frame(id = 1:300, time = 1, school = rep(1:12, c(100, 100, rep(10, 10))))
  data$w <- data$school %% 2
  data$x <- stats::rnorm(300) + stats::rnorm(12)[data$school]
  data$urban <- data$school > 6
  data$y <- stats::rnorm(12, sd = 0.5)[data$school] + data$x + stats::rnorm(300)
  data
}

test_that("unequal clusters get CR2 itself, with or without covariates, and in subgroups", {
  skip_if_not_installed("estimatr")
  data <- unequal_schools()
  cr2 <- function(formula, data) {
    estimatr::lm_robust(formula, data, clusters = school)$std.error[["w"]]
  }
  found <- function(formula, ...) dyadj(formula, data, cluster = "school", ...)
  expect_equal(tidy(found(y ~ 1 | w, method = "empirical"))$std.error, cr2(y ~ w, data))
  expect_equal(tidy(found(y ~ 1 | w, method = "linear"))$std.error, cr2(y ~ w, data))
  fit <- found(y ~ x + urban | w, method = "linear")
  expect_equal(tidy(fit)$std.error, cr2(y ~ w + x + urban, data))
  by_sign <- tidy(dyadj_contrast(fit, by = ~ x > 0))
  expect_equal(by_sign$std.error[2], cr2(y ~ w + x + urban, data[data$x > 0, ]))
  data <- data.frame(id = 1:9000, school = rep(1:4500, 2), x = stats::rnorm(9000))
  data[c("w", "y")] <- list(data$school %% 2, stats::rnorm(9000))
  fit <- found(y ~ x | w, method = "linear")
  expect_equal(tidy(fit)$std.error, cr2(y ~ w + x, data), tolerance = 1e-6)
})

test_that("subgroups of whole clusters are compared with Welch's degrees of freedom", {
  found <- dyadj_contrast(classical(unequal_schools(), cluster = "school"), by = "urban")
  parts <- tidy(found)
  expect_equal(
    summary(found)$tests$df.residual,
    sum(parts$std.error^2)^2 / sum(parts$std.error^4 / parts$df)
  )
})

test_that("unequal clusters in many small strata give the mean over units", {
  set.seed(1)
  homes <- data.frame(home = 1:12000, block = rep(1:1000, each = 12), w = rep(0:1, c(10, 2)))
  homes$size <- sample(c(1, 4), 12000, TRUE)
  data <- homes[rep(homes$home, homes$size), ]
  data$id <- seq_len(nrow(data))
  data$y <- (data$size == 1) + stats::rnorm(nrow(data), sd = 0.1)
  plain <- diff(tapply(data$y, data$w, mean))[[1]]
  # The blocks are independent, and so are their sums of the two ratios' residuals.
  parts <- with(data, (y - stats::ave(y, w)) * (2 * w - 1) / table(w)[w + 1])
  for (method in c("empirical", "linear")) {
    for (rows in c(Inf, 10000)) {
      fit <- dyadj(
        y ~ 1 | w, data, cluster = "home", strata = "block", method = method, seed = 1,
        control = dyadj_control(training_rows = rows)
      )
      expect_equal(coef(fit)[[1]], plain)
      expect_equal(tidy(fit)$std.error, sqrt(sum(rowsum(c(parts), data$block)^2)), tolerance = 0.01)
    }
  }
})

test_that("clusters that the call does not name are refused, by every route", {
  data <- within(level_trial(600, periods = 2), {
    class <- (id - 1) %/% 10
    school <- paste("school", class %/% 2)
    w <- class %/% 2 %% 2
  })
  fit <- function(data, ...) classical(data, formula = y ~ 1 | w, ...)
  expect_silent(fit(data))
  data$y <- data$y + 2 * sin(data$class %/% 2)
  for (route in by_every_route(data)) {
    expect_refusal(fit(route), "cluster", "cluster = NA")
    expect_refusal(fit(route, cluster = "class"), "cluster", "\"school\"")
    expect_refusal(fit(route, cluster = c("id", "school")), "cluster", "includes the id")
    expect_silent(fit(route, cluster = "school"))
    expect_equal(numbers(fit(route, cluster = NA)), numbers(fit(data[c("id", "time", "w", "y")])))
  }
})

test_that("groups that are named as clusters need no likeness", {
  data <- level_trial(200, periods = 1)
  expect_silent(classical(transform(data, batch = id %% 20)))
  expect_refusal(classical(transform(data, ClusterID = id %% 20)), "cluster", "ClusterID")
})
