# Simulated, with ties if `digits` is small.
censored_rows <- function(seed, outcome = "censored", size = 300, digits = 8, ...) {
  set.seed(seed)
  rows <- survival_rows(validity_cell(outcome = outcome, ...), size)
  within(
    rows[c("id", "w", "x", "time", "status", "weight", "stratum")], time <- round(time, digits)
  )
}

test_that("with no covariates, risks and restricted means are Kaplan and Meier's", {
  for (seed in 1:6) {
    rows <- censored_rows(seed, digits = c(8, 1)[1 + seed %% 2], weights = seed > 4)
    method <- c("linear", "dynamic", "empirical")[1 + seed %% 3]
    fit <- dyadj(
      Surv(time, status) ~ 1 | w, rows, at = c(0.5, 1), weights = "weight", method = method
    )
    curves <- survival::survfit(survival::Surv(time, status) ~ w, rows, weight, robust = TRUE)
    expected <- summary(curves, times = 1, rmean = 1)
    found <- subset(tidy(fit, "mean"), time == 1)
    expect_equal(found$estimate, unname(c(1 - expected$surv, expected$table[, "rmean"])))
    if (seed <= 4) {
      errors <- c(expected$std.err, expected$table[, "se(rmean)"])
      expect_lt(max(abs(found$std.error / errors - 1)), 0.02)
    }
  }
})

test_that("with competing risks they are Aalen and Johansen's", {
  for (digits in c(8, 1)) {
    rows <- within(censored_rows(digits, "competing", digits = digits), status <- factor(status))
    found <- tidy(dyadj(Surv(time, status) ~ 1 | w, rows, at = 1, method = "linear"), "mean")
    expected <- summary(survival::survfit(survival::Surv(time, status) ~ w, rows), times = 1)
    expect_equal(found$estimate, c(expected$pstate[, -1]))
    expect_lt(max(abs(found$std.error / c(expected$std.err[, -1]) - 1)), 0.02)
  }
})

test_that("with no censoring, the pseudo-outcomes are the outcomes", {
  rows <- censored_rows(1)
  fit <- dyadj(Surv(time) ~ x | w, rows, at = 0.5, method = "linear")
  plain <- dyadj(cbind(time <= 0.5, pmin(time, 0.5)) ~ x | w, rows, method = "linear")
  columns <- c("estimate", "std.error", "conf.low", "conf.high")
  expect_equal(tidy(fit)[columns], tidy(plain)[columns])
})

test_that("censoring that depends on a covariate causes no bias, in memory or in blocks", {
  skip_on_cran()
  rows <- censored_rows(1, size = 60000)
  truth <- survival_truth(validity_cell(outcome = "censored"))[1:2]
  errors <- function(data, ...) {
    found <- tidy(dyadj(Surv(time, status) ~ x | w, data, at = 1, method = "linear", ...))
    abs(found$estimate - truth) / found$std.error
  }
  expect_gt(errors(rows, missing = "mcar")[1], 6)
  expect_lt(max(errors(rows), errors(as_files(rows), control = in_blocks())), 3)
})

test_that("frames, files and tables in blocks agree", {
  skip_on_cran()
  skip_if_not_installed("RSQLite")
  rows <- censored_rows(2, "competing", 5000, strata = "few")
  fit <- function(data, control = in_blocks()) {
    formula <- Surv(time, factor(status, 0:2)) ~ x | w
    dyadj(formula, data, at = 1, strata = "stratum", method = "linear", control = control)
  }
  found <- fit(rows)
  whole <- fit(rows, dyadj_control())
  expect_false(found$dataset$is_whole)
  expect_lt(max(abs(coef(found) - coef(whole)) / tidy(whole)$std.error), 0.3)
  hazards <- function(fit) tidy(dyadj_contrast(fit, scale = "hazard", by = ~ x > 0))
  for (source in list(as_files(rows), dyadj_table(as_database(rows), "panel"))) {
    expect_equal(numbers(fit(source)), numbers(found))
    expect_equal(hazards(fit(source)), hazards(whole))
  }
})

test_that("each subgroup has its own curves, and none beyond its follow-up", {
  rows <- within(censored_rows(3), high <- x > 0)
  fit <- dyadj(Surv(time, status) ~ 1 | w, rows, at = 1, method = "linear")
  curves <- survival::survfit(survival::Surv(time, status) ~ high + w, rows)
  expected <- diff(summary(curves, times = 1)$surv)[c(1, 3)]
  expect_equal(unname(coef(dyadj_contrast(fit, by = "high", outcome = "risk"))), -expected)
  rows <- within(rows, status[high & time > 0.7] <- 0)
  fit <- dyadj(Surv(ifelse(high, pmin(time, 0.7), time), status) ~ high | w, rows, at = c(0.5, 1))
  expect_warning(found <- dyadj_contrast(fit, by = "high", outcome = "risk"), "high = TRUE")
  expect_identical(unname(is.na(coef(found))), c(FALSE, FALSE, FALSE, TRUE))
})

test_that("an arm with no events has a risk of zero, with an upper limit", {
  rows <- within(censored_rows(4), status <- status * w)
  found <- tidy(dyadj(Surv(time, status) ~ 1 | w, rows, at = 1, method = "linear"), "mean")
  expect_equal(found$estimate[c(1, 3)], c(0, 1))
  expect_true(found$conf.high[1] > 0.01 && found$conf.high[1] < 0.05)
})

test_that("a covariate that fixes the end of follow-up leaves the standard errors honest", {
  skip_on_cran()
  found <- vapply(1:200, function(seed) {
    set.seed(seed)
    rows <- data.frame(w = 0:1, is_late = rep(0:1, each = 300))
    event <- stats::rexp(600, 0.1 * (1 + rows$is_late / 2))
    end <- ifelse(rows$is_late == 1, 4, 12)
    fit <- dyadj(
      Surv(pmin(event, end), event <= end) ~ is_late | w, cbind(rows, event, end), at = 10,
      method = "linear"
    )
    unlist(tidy(fit, "mean")[1, c("estimate", "std.error")])
  }, numeric(2))
  expect_equal(mean(found[2, ]) / stats::sd(found[1, ]), 1, tolerance = 0.13)
  expect_lt(abs(mean(found[1, ]) - mean(1 - exp(-c(1, 1.5)))) / stats::sd(found[1, ]), 0.3)
})

test_that("a curve that reaches one has no error left", {
  rows <- censored_rows(5, size = 600)
  rows$status[rows$time == stats::ave(rows$time, rows$w, FUN = max)] <- 1
  found <- tidy(dyadj(Surv(time, status) ~ 1 | w, rows, at = 3, method = "linear"), "mean")
  expect_equal(c(found$estimate[1:2], found$std.error[1:2]), c(1, 1, 0, 0))
})

test_that("score residuals are those of survival, with ties, weights, strata and pieces", {
  set.seed(1)
  rows <- data.frame(
    start = sample(-1:3, 300, TRUE), is_event = runif(300) < 0.6, side = c(-1, 1),
    stratum = sample(3, 300, TRUE), weight = rexp(300)
  )
  rows$time <- rows$start + sample(6, 300, TRUE)
  strata <- survival::strata
  formula <- survival::Surv(start, time, is_event) ~ I(side > 0) + strata(stratum)
  for (ties in c("efron", "breslow")) {
    model <- survival::coxph(formula, rows, weight, ties = ties, robust = FALSE, x = TRUE)
    found <- score_residuals(rows, model$y, coef(model), ties == "efron")
    expect_equal(found, unname(residuals(model, "score")))
  }
})
