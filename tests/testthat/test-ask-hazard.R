colon <- subset(survival::colon, etype == 2)
two_arms <- droplevels(subset(colon, rx != "Lev"))

hazards <- function(formula, data = two_arms, ..., by = NULL, at = 2) {
  fit <- dyadj(formula, data, at = at, method = "linear", ...)
  found <- tidy(dyadj_contrast(fit, scale = "hazard", by = by))
  cbind(log = log(found$estimate), error = found$std.error / found$estimate, z = found$statistic)
}

test_that("with no covariates it is Cox's, with the log-rank test, also with ties and strata", {
  strata <- survival::strata
  for (data in list(two_arms, within(two_arms, time <- ceiling(time / 365)))) {
    for (data in list(within(data, extent <- 1), data)) {
      formula <- survival::Surv(time, status) ~ rx + strata(extent)
      cox <- survival::coxph(formula, data)
      found <- hazards(Surv(time, status) ~ 1 | rx, data, strata = "extent")
      expect_equal(found[[1]], stats::coef(cox)[[1]])
      expect_equal(found[[2]], sqrt(cox$var[1]), tolerance = 0.02)
      expect_equal(found[[3]]^2, survival::survdiff(formula, data)$chisq)
    }
  }
})

test_that("weights, clusters, subgroups and further arms give Cox's robust results", {
  cox <- function(data, ...) {
    fit <- survival::coxph(survival::Surv(time, status) ~ w, data, weight, cluster = cluster)
    c(stats::coef(fit)[[1]], sqrt(fit$var))
  }
  set.seed(1)
  rows <- survival_rows(validity_cell(outcome = "plain", clusters = TRUE, weights = TRUE), 2000)
  rows$even <- rows$id %% 2
  found <- hazards(
    Surv(time, status) ~ 1 | w, rows, cluster = "cluster", weights = "weight", by = "even", at = 1
  )
  expected <- unname(t(vapply(split(rows, rows$even), cox, numeric(2))))
  expect_equal(found[, 1], expected[, 1])
  expect_equal(found[, 2], expected[, 2], tolerance = 0.02)
  expect_equal(
    hazards(Surv(time, status) ~ 1 | rx, colon)[2, ], hazards(Surv(time, status) ~ 1 | rx)[1, ],
    tolerance = 0.002
  )
})

test_that("adjusted, it agrees with RobinCar2 0.2.4 on the colon trial", {
  found <- hazards(Surv(time, status) ~ age + sex + node4 + extent | rx)
  expect_lt(max(abs(found / c(-0.3570, 0.1123, -3.177) - 1)), 0.01)
})

test_that("censoring that depends on a covariate is weighted for", {
  skip_on_cran()
  cell <- validity_cell(outcome = "censored")
  set.seed(1)
  rows <- survival_rows(cell, 20000)
  truth <- log(survival_truth(cell)[["hazard"]])
  z <- function(found) abs(found[[1]] - truth) / found[[2]]
  expect_gt(z(hazards(Surv(time, status) ~ x | w, rows, at = 1, missing = "mcar")), 5)
  expect_lt(z(hazards(Surv(time, status) ~ x | w, rows, at = 1)), 2.5)
  expect_output(
    print(dyadj_contrast(survival_fit(cell, rows, method = "linear"), scale = "hazard")), "inverse"
  )
})

test_that("a margin gets Wald's test, and an arm with no events an error", {
  ratio <- dyadj_contrast(dyadj(Surv(time, status) ~ 1 | rx, two_arms), scale = "hazard")
  found <- tidy(ratio, null = 1.2)
  expect_equal(found$statistic, with(found, log(estimate / 1.2) * estimate / std.error))
  expect_lt(abs(tidy(ratio, method = "randomization")$conf.high - found$conf.high), 0.02)
  expect_refusal(hazards(Surv(time, status * (rx == "Obs")) ~ age | rx), "no_events", "risk")
})

test_that("a date of entry that fixes the censoring needs no weights", {
  set.seed(1)
  rows <- data.frame(entry = stats::runif(1000, 0, 14), w = 0:1, event = stats::rexp(1000, 0.1))
  rows <- within(rows, time <- pmin(event, 14 - entry))
  cox <- survival::coxph(survival::Surv(time, event == time) ~ w, rows)
  expect_lt(abs(hazards(Surv(time, event == time) ~ entry | w, rows)[1] - stats::coef(cox)), 0.02)
})
