events_in <- function(events, sizes, ...) {
  data <- data.frame(w = rep(0:1, sizes), y = c(sequence(sizes) <= rep(events, sizes)) + 0)
  dyadj(y ~ 1 | w, data, method = "empirical", ...)
}

test_that("an arm with no events gets Wilson's limits, and its effect Newcombe's", {
  none <- events_in(c(0, 0), c(60, 60))
  wilson <- suppressWarnings(stats::prop.test(0, 60, correct = FALSE))$conf.int
  expect_equal(unname(confint(none, type = "mean")[1, ]), c(wilson))
  expect_equal(c(confint(none)), c(-1, 1) * wilson[2])
  expect_equal(c(confint(none, method = "bootstrap")), c(confint(none)))
  expect_equal(tidy(none)$p.value, 1)
  limits <- function(events, size) stats::prop.test(events, size, correct = FALSE)$conf.int
  gaps <- cbind(abs(limits(560, 700) - 0.8), rev(abs(limits(480, 800) - 0.6)))
  newcombe <- 0.2 + c(-1, 1) * sqrt(rowSums(gaps^2))
  expect_equal(c(confint(events_in(c(480, 560), c(800, 700)))), newcombe, tolerance = 1e-3)
})

test_that("p-values agree with the limits, on either side and in every follow-up", {
  data <- within(level_trial(200, 2), y <- (y > 2.5) + 0)
  fit <- classical(data)
  plain <- dyadj(y ~ 1 | w, small_panel(), method = "empirical")
  shares <- dyadj_distribution(plain, thresholds = 1)
  for (result in list(fit, dyadj_contrast(fit, by = "group"), shares)) {
    table <- tidy(result)
    expect_equal(tidy(result, null = table$conf.high)$p.value, rep(0.05, nrow(table)))
    one_sided <- tidy(result, alternative = "greater", null = table$conf.low, level = 0.975)
    expect_equal(one_sided$p.value, rep(0.025, nrow(table)))
    expect_equal(one_sided$conf.high, rep(1, nrow(table)))
  }
  expect_lte(max(abs(confint(shares, type = "mean", simultaneous = TRUE) - 0.5)), 0.5)
  expect_equal(confint(dyadj_contrast(fit)), confint(fit))
  leaving <- classical(data[data$time == 1 | data$id %% 5 > 0, ])
  expect_equal(confint(dyadj_sensitivity(leaving)), confint(leaving))
  both <- classical(data, formula = cbind(y, x) ~ 1 | w)
  expect_equal(tidy(both)$conf.high[1:2], tidy(classical(data, formula = y ~ 1 | w))$conf.high)
})

test_that("rare events are covered, by exact enumeration", {
  for (chance in c(0.01, 0.05)) {
    counts <- expand.grid(control = 0:9, treated = 0:14)
    weight <- stats::dbinom(counts$control, 60, chance) * stats::dbinom(counts$treated, 120, chance)
    counts <- counts[weight > 2e-3, ]
    limits <- apply(counts, 1, function(events) confint(events_in(events, c(60, 120))))
    covers <- limits[1, ] <= 0 & limits[2, ] >= 0
    expect_gt(stats::weighted.mean(covers, weight[weight > 2e-3]), 0.95)
  }
})

test_that("a ratio to an arm of zeros is NA, with its cause, whatever the adjustment", {
  data <- level_trial(200, 2)
  data$orders <- stats::rpois(400, 1) * (data$time == 2 | data$w == 1)
  data$revenue <- data$orders * stats::rexp(400)
  fit <- classical(data, formula = cbind(revenue, orders) ~ x | w)
  for (per in list(NULL, "orders")) {
    ask <- function(...) dyadj_contrast(fit, outcome = "revenue", per = per, scale = "ratio", ...)
    expect_warning(found <- ask(), "denominator is zero")
    expect_equal(unname(is.na(coef(found))), c(TRUE, FALSE))
    expect_equal(unname(is.na(coef(suppressWarnings(ask(by = "group"))))), 1:4 <= 2)
  }
})

test_that("a cap just above a quantile changes its standard error little", {
  set.seed(4)
  data <- data.frame(y = stats::rnorm(600), w = 0:1)
  error <- function(cap) {
    fit <- dyadj(y ~ 1 | w, data, method = "empirical", cap = cap)
    tidy(dyadj_distribution(fit, quantiles = 0.75))$std.error
  }
  expect_equal(error("81%"), error(NULL), tolerance = 0.25)
})
