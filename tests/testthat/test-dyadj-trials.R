load_trial <- function(name, package) {
  testthat::skip_if_not_installed(package)
  found <- new.env()
  utils::data(list = name, package = package, envir = found)
  found[[name]]
}

expect_sensible <- function(fit, units, rows) {
  effects <- summary(fit)$effects
  testthat::expect_equal(c(nobs(fit), nrow(effects)), c(units, rows))
  testthat::expect_true(all(effects$std.error < 1.2 * effects$unadjusted.std.error))
  testthat::expect_true(all(effects$std.error > 0.3 * effects$unadjusted.std.error))
}

test_that("epil runs", {
  expect_sensible(dyadj(y ~ base + age | trt, load_trial("epil", "MASS"), seed = 1), 59, 4)
})

test_that("respiratory runs, and agrees with estimatr by centre", {
  trial <- load_trial("respiratory", "geepack")
  run <- function(...) {
    dyadj(
      outcome ~ baseline + sex + age | treat, trial,
      id = c("center", "id"), strata = "center", reference = "P", seed = 1, ...
    )
  }
  expect_sensible(run(), 111, 4)
  skip_if_not_installed("estimatr")
  theirs <- do.call(rbind, lapply(split(trial, trial$visit), function(visit) {
    tidy(estimatr::difference_in_means(outcome ~ treat, visit, center, condition1 = "P"))
  }))
  ours <- tidy(run(method = "empirical", missing = "mcar"))
  expect_equal(ours$estimate, theirs$estimate)
  expect_equal(ours$std.error, theirs$std.error, tolerance = 0.01)
})

test_that("BtheB is within half a standard error of a mixed model for repeated measures", {
  trial <- reshape(
    load_trial("BtheB", "HSAUR3"),
    direction = "long", varying = 5:8, v.names = "bdi", timevar = "month", times = c(2, 3, 5, 8)
  )
  run <- function(...) {
    dyadj(
      bdi ~ bdi.pre + drug + length | treatment, trial,
      time = "month", missing = "mar", seed = 1, ...
    )
  }
  expect_sensible(run(), 100, 4)
  skip_if_not_installed("nlme")
  trial$visit <- match(trial$month, c(2, 3, 5, 8))
  mixed <- nlme::gls(
    bdi ~ factor(visit) / (bdi.pre + drug + length + treatment), trial,
    correlation = nlme::corSymm(form = ~ visit | id),
    weights = nlme::varIdent(form = ~ 1 | visit), na.action = na.omit
  )
  theirs <- tail(summary(mixed)$tTable, 4)
  ours <- coef(run(outcome = "ols", transition = "var"))
  expect_lt(max(abs(ours - theirs[, 1]) / theirs[, 2]), 0.5)
})

test_that("toenail runs, with its gaps", {
  trial <- load_trial("toenail", "HSAUR3")
  fit <- dyadj(outcome ~ 1 | treatment, trial, time = "visit", start = 2, missing = "mar", seed = 1)
  expect_sensible(fit, 294, 6)
  expect_equal(colSums(fit$analyses[[1]]$counts$seen), c(288, 283, 272, 263, 244, 264))
})

test_that("pbcseq runs, with covariates measured along with the outcome", {
  skip_if_not_installed("survival")
  trial <- within(survival::pbcseq, year <- ifelse(day == 0, 0, pmax(round(day / 365), 1)))
  trial <- trial[trial$year <= 4 & !duplicated(trial[c("id", "year")], fromLast = TRUE), ]
  # The sickest patients had little chance of being seen, which gives a warning.
  fit <- suppressWarnings(dyadj(
    log(bili) ~ age + sex + albumin + log(chol) + platelet + protime | trt, trial,
    time = "year", start = 1, timing = "after", missing = "mar", seed = 1
  ))
  expect_sensible(fit, 312, 4)
})

test_that("STAR runs by assigned class type", {
  pupils <- within(load_trial("STAR", "AER"), assigned <- stark)
  pupils <- pupils[!is.na(pupils$assigned) & pupils$schoolidk != "14", ]
  grades <- c("k", 1:3)
  trial <- reshape(
    pupils,
    direction = "long", v.names = c("read", "attended"),
    varying = list(paste0("read", grades), paste0("star", grades))
  )
  fit <- dyadj(
    read ~ gender + ethnicity + birth + lunchk | assigned, trial,
    strata = "schoolidk", missing = "mar", outcome = "ols", transition = "var", folds = 2, seed = 1
  )
  expect_sensible(fit, 6291, 8)
  expect_gt(tidy(fit)$conf.low[1], 0)
  # Pupils who left have no class type, so the type attended cannot stand in for the arm.
  expect_refusal(dyadj(read ~ lunchk | attended, trial), "arm", "no row gives it")
})
