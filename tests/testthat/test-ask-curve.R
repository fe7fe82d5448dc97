# Simulated, with independent periods and a standard error of 0.1 in each.
course_trial <- function(effects, seed = 1, times = seq_along(effects), n = 400) {
  set.seed(seed)
  data <- expand.grid(period = seq_along(effects), id = seq_len(n))
  data$w <- data$id %% 2
  data$y <- 10 + stats::rnorm(nrow(data)) + data$w * effects[data$period]
  data.frame(data[c("id", "w", "y")], time = times[data$period], group = data$id %% 4 < 2)
}

course_fit <- function(..., formula = y ~ 1 | w) classical(course_trial(...), formula = formula)

bump <- 2 * c(0, 0, 0.1, 0.7, 1, 0.7, 0.1, 0, 0, 0)

test_that("one process has the posterior and the likelihood of the textbook", {
  set.seed(1)
  at <- c(1, 2, 4, 7, 8)
  noise <- diag(rexp(5))
  estimate <- rnorm(5)
  prior <- matern(abs(outer(at, at, `-`)) / 3, 3 / 2)
  fit <- fit_process(estimate, sqrt(diag(noise)), rep(1, 5), prior, sizes = c(0.5, 2))
  direct <- lapply(c(0.5, 2), function(size) {
    wide <- size^2 * prior + 1e6
    gain <- wide %*% solve(wide + noise)
    list(
      mean = c(gain %*% estimate), covariance = gain %*% noise,
      evidence = -(log(det(wide + noise)) + sum(estimate * solve(wide + noise, estimate))) / 2
    )
  })
  found <- process_moments(fit, c(0, 1), c(0, 20000))
  covariance <- found$square - found$shift %o% found$shift
  expect_equal(estimate + found$shift, direct[[2]]$mean, tolerance = 1e-4)
  expect_equal(covariance, direct[[2]]$covariance, tolerance = 1e-4)
  expect_equal(cov(t(found$draws)), covariance, tolerance = 0.03)
  expect_equal(diff(fit$evidence), direct[[2]]$evidence - direct[[1]]$evidence, tolerance = 1e-4)
})

test_that("the timing follows its definitions, for either sign", {
  curves <- cbind(c(1, 5, 10, 4, 9), -c(4, 5, 6, 10, 5), c(-9, 1, 10, 9, 0))
  expect_equal(unname(timing_of(curves)), rbind(c(2, 3, 4), c(2, 4, 6), c(3, 3, 5)))
})

test_that("a clear course is timed, said and drawn", {
  fit <- course_fit(bump)
  curve <- dyadj_curve(fit)
  expect_equal(curve$timing, data.frame(
    contrast = "1 vs 0", term = c("onset", "peak", "end"),
    estimate = c(4, 5, 7), conf.low = c(4, 5, 7), conf.high = c(4, 5, 7)
  ))
  expect_equal(tidy(curve)[c("time", "contrast")], tidy(fit)[c("time", "contrast")])
  expect_equal(unname(sqrt(diag(vcov(curve)))), tidy(curve)$std.error)
  expect_true(all(is.na(c(tidy(curve)$p.value, glance(curve)$p.value))))
  expect_output(print(curve), "peaked at time 5.*below.*half at time 7.*confirmatory")
  expect_output(print(summary(curve)), "smoothed.*confirmatory")
  said <- function(effects) dyadj_curve(course_fit(effects))$notes[[1]]
  expect_match(said(c(3, 3, 0, 0, 2.5, 2.5)), "time 2, and positive from time 5 to time 6")
  expect_match(said(c(0.5, 0.5, 0, 9, 9)), "positive from time 1 to time 2, and positive")
  expect_match(said(c(-0.5, -0.5, 9, 9)), "negative from time 1 to time 2, and positive")
  expect_gt(min(confint(curve)[, 1] - confint(curve, simultaneous = TRUE)[, 1]), 0)
  expect_equal(dyadj_curve(course_fit(-bump))$timing, curve$timing)
  before <- .Random.seed
  expect_identical(dyadj_curve(fit), curve)
  expect_identical(.Random.seed, before)
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  drawn <- plot(curve)
  expect_equal(drawn$value, unname(c(coef(curve), coef(fit))))
  expect_silent(print(ggplot2::autoplot(curve)))
})

test_that("a curve lowers the error, covers, and claims no more than the data show", {
  skip_on_cran()
  runs <- function(effects) {
    rowMeans(vapply(1:20, function(seed) {
      fit <- course_fit(effects, seed, n = 100)
      curve <- dyadj_curve(fit)
      c(
        curve = mean((coef(curve) - effects)^2), by_period = mean((coef(fit) - effects)^2),
        covers = mean(confint(curve)[, 1] < effects & effects < confint(curve)[, 2]),
        timed = !is.na(curve$timing$estimate[1]), ended = is.finite(curve$timing$estimate[3])
      )
    }, numeric(5)))
  }
  none <- runs(numeric(10))
  flat <- runs(rep(0.5, 10))
  ramp <- runs(1:10 / 15)
  expect_lte(none[["timed"]], 0.15)
  expect_equal(flat[c("timed", "ended")], c(timed = 1, ended = 0))
  expect_lt(sqrt(ramp[["curve"]] / ramp[["by_period"]]), 0.7)
  expect_gt(ramp[["covers"]], 0.9)
})

test_that("it uses the periods' spacing, and times on their own scale", {
  weeks <- c(1:5, 8, 12, 20, 30, 52)
  curve_at <- function(times) dyadj_curve(course_fit(1:10 / 10, times = times))
  numbered <- curve_at(weeks)
  expect_gt(max(abs(coef(numbered) - coef(curve_at(1:10)))), 0.005)
  dates <- as.Date("2025-01-06") + 7 * weeks
  for (times in list(dates, format(dates), paste("Week", weeks), as.POSIXct(dates))) {
    curve <- curve_at(times)
    expect_equal(unname(coef(curve)), unname(coef(numbered)))
    peak <- times[weeks == numbered$timing$estimate[2]]
    expect_equal(as.character(curve$timing$estimate[2]), as.character(peak))
    end <- curve$timing$estimate[3]
    expect_true(if (is.character(times)) end == "not yet" else is.infinite(end))
    expect_match(curve$notes[[1]], "above half|not shown to have")
  }
  stages <- c("start", "early", "middle", "late", "final")
  unspaced <- suppressWarnings(course_fit(1:5, times = factor(stages, stages)))
  expect_output(print(dyadj_curve(unspaced)), "evenly\\s+spaced")
})

test_that("each outcome, subgroup and lift gets the curve that it would alone", {
  data <- within(course_trial(bump / 3), z <- 1000 * (y - 5))
  both <- dyadj_curve(classical(data, formula = cbind(y, z) ~ 1 | w))
  alone <- dyadj_curve(course_fit(bump / 3))
  expect_equal(unname(coef(both)[1:10]), unname(coef(alone)))
  expect_equal(unname(coef(both)[11:20]), 1000 * unname(coef(alone)), tolerance = 0.02)
  expect_equal(both$timing$outcome, rep(c("y", "z"), each = 3))
  expect_gt(min(eigen(cov2cor(vcov(both)))$values), -1e-8)
  fit <- course_fit(bump)
  groups <- dyadj_curve(dyadj_contrast(fit, by = "group", scale = "lift"))
  expect_equal(groups$timing$estimate, rep(c(4, 5, 7), 2))
  lift <- dyadj_curve(dyadj_contrast(fit, scale = "lift"))
  ratio <- dyadj_curve(dyadj_contrast(fit, scale = "ratio"))
  expect_equal(confint(lift), 100 * (confint(ratio) - 1))
  expect_equal(unname(coef(lift)), 10 * bump, tolerance = 0.2)
})

test_that("periods with no estimate or no variance stay as they are", {
  redrawn <- dyadj_curve(suppressWarnings(classical(
    small_panel(300, periods = 7, rerandomize = 3),
    formula = y ~ 1 | w, paths = list(never = 0, late = c(0, 0, 1, 1, 1, 1, 1))
  )))
  expect_equal(numbers(redrawn)[1:2, ], data.frame(estimate = c(0, 0), std.error = c(0, 0)))
  data <- course_trial(bump)
  thin <- suppressWarnings(classical(data[data$time != 2 | data$id == 1, ], formula = y ~ 1 | w))
  curve <- dyadj_curve(thin)
  expect_equal(is.na(coef(curve)), is.na(coef(thin)))
  expect_equal(curve$timing$estimate, c(4, 5, 7))
  expect_output(print(dyadj_curve(course_fit(numeric(6)))), "do not show an effect")
})

test_that("too few periods, totals and curves are refused", {
  fit <- course_fit(bump)
  expect_refusal(dyadj_curve(course_fit(1:3)), "period", "at least 4")
  expect_refusal(dyadj_curve(aggregate(fit)), "argument", "total")
  cumulative <- dyadj_contrast(aggregate(fit, "cumulative"), scale = "lift")
  expect_refusal(dyadj_curve(cumulative), "argument", "total")
  saved <- readRDS(test_path("fixtures", "memory-format-3.rds"))
  expect_refusal(dyadj_curve(saved$derived$total), "argument", "total")
  expect_refusal(dyadj_curve(dyadj_curve(fit)), "argument", "not their curve")
  expect_refusal(dyadj_curve(1:5), "argument", "`x`")
})

test_that("strongly correlated periods keep their whole effect", {
  set.seed(1)
  covariance <- outer(1:20, 1:20, pmin)
  truth <- 2.5 * sqrt(10) * pmin(1:20, 10) / 10
  kept <- replicate(20, {
    estimate <- truth + cumsum(rnorm(20))
    smooth_series(estimate, covariance, 1:20)$mean[10] - estimate[10]
  })
  expect_gt(mean(kept), -0.1 * truth[10])
})

test_that("a curve's band holds a pulse that the curve smooths away", {
  fit <- course_fit(c(0, 0, 0, 0.3, 0, 0, 0, 0), seed = 2)
  curve <- dyadj_curve(fit)
  expect_lt(coef(curve)[[4]], 0.8 * coef(fit)[[4]])
  band <- confint(curve, simultaneous = TRUE)
  expect_true(all(band[, 1] <= confint(fit)[, 1] & confint(fit)[, 2] <= band[, 2]))
})
