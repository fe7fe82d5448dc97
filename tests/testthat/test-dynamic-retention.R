test_that("logistic regression agrees with glm(), and selects what matters", {
  set.seed(1)
  x <- normal_matrix(5000, 6, mean = 3)
  y <- rbinom(5000, 1, plogis(x[, 1] - x[, 5]))
  model <- new_model("", "logistic", function(rows) list(forced = 2, prior_variance = 2))
  expected <- unname(fitted(glm(y ~ x[, c(1, 2, 5)], family = binomial)))
  expect_equal(c(predict_engine(fit_engine(model, x, y), x)), expected, tolerance = 2e-3)
  separated <- predict_engine(fit_engine(model, x, (x[, 1] > 3) + 0), x)
  expect_gt(mean((separated > 0.5) == (x[, 1] > 3)), 0.99)
})

test_that("with dropout, the score is the formula's in plain R", {
  data <- with_folds(with_dropout(small_panel(300, periods = 2)))
  first <- data[data$time == 1, ]
  second <- data[data$time == 2, ][match(first$id, data$id[data$time == 2]), ]
  x1 <- as.matrix(first[c("x1", "x2", "x3")])
  x2 <- as.matrix(second[c("x1", "x2", "x3")])
  treated <- first$w == 1
  stays <- treated & !is.na(second$y)
  start <- half <- numeric(300)
  for (k in 1:3) {
    trained <- function(x, y, use) least_squares(x[use, ], as.matrix(y)[use, ])
    next_y <- trained(x1, first$y, treated & first$fold != k)
    next_x <- trained(cbind(x1, first$y), x2, stays & first$fold != k)
    outcome <- trained(cbind(x1, first$y, x2), second$y, stays & first$fold != k)
    roll <- function(y) outcome(cbind(x1, y, next_x(cbind(x1, y))))[first$fold == k]
    start[first$fold == k] <- roll(next_y(x1))
    half[first$fold == k] <- roll(first$y)
  }
  expected <- mean(start) + mean((half - start)[treated]) + mean((second$y - half)[stays])
  fit <- fit_ols_var(data, folds = "fold", missing = "mcar")
  expect_equal(coef(fit, "mean")[[4]], expected)
})

test_that("either a right retention model or a right outcome model removes the bias", {
  set.seed(2)
  data <- with_dropout(linear_trial(rep(0:1, 10000)))
  error <- function(...) {
    fit <- dyadj(y ~ x | w, data, seed = 1, control = dyadj_control("paper"), ...)
    mean <- tidy(fit, "mean")[6, ]
    abs(mean$estimate - (1 + 0.7 + 0.49)) / mean$std.error
  }
  useless <- dyadj_learner(function(x, y) NULL, function(model, x) numeric(nrow(x)))
  expect_gt(error(method = "empirical", missing = "mcar"), 10)
  # "mcar" is a retention model with a constant chance, which is wrong here.
  expect_lt(error(outcome = "ols", transition = "var", missing = "mcar"), 3)
  expect_lt(suppressWarnings(error(method = "empirical", missing = "mar")), 3)
  expect_lt(suppressWarnings(error(outcome = useless, transition = "var", missing = "mar")), 3)
})

test_that("a gap does not discard later outcomes", {
  set.seed(3)
  data <- linear_trial(rep(0:1, 100))
  gaps <- data[!(data$time == 2 & data$id <= 80), ]
  run <- function(data, ...) numbers(fit_ols_var(data, missing = "mar", ...))
  expect_equal(run(gaps, method = "empirical")[-2, ], run(data, method = "empirical")[-2, ])
  expect_equal(run(gaps, method = "baseline")[-2, ], run(data, method = "baseline")[-2, ])
  expect_equal(run(gaps)$std.error[3], run(data)$std.error[3], tolerance = 0.05)
})

test_that("missingness may depend on a covariate that is always recorded", {
  set.seed(4)
  data <- linear_trial(rep(0:1, 3000), periods = 2)
  data$z <- data$y + rnorm(12000)
  data$z[data$time == 1] <- 0
  data$y[data$time == 2 & runif(12000) > plogis(1 + 0.4 * data$z)] <- NA
  mean <- tidy(fit_ols_var(data, missing = "mar"), "mean")[3, ]
  expect_lt(abs(mean$estimate), 3 * mean$std.error)
})

test_that("extreme weights are capped, with a warning", {
  set.seed(5)
  data <- linear_trial(rep(0:1, 500), periods = 2)
  data <- data[data$time == 1 | data$x > -0.5, ]
  expect_warning(fit_ols_var(data, missing = "mar"), class = "dyadj_warning_weights")
  chance <- cbind(c(1e-6, rep(1, 9)), 0.5)
  panel <- list(seen = chance > 0, last_active = 2, ids = data.frame(id = 1:10), times = 1:2)
  panel$is_due <- panel$seen
  ones <- chance^0
  chances <- list(early_stay = chance, early_attend = ones, late_stay = ones, late_attend = ones)
  expect_warning(bounded <- bounded_chances(chances, panel), "id 1")
  expect_equal(bounded$early_stay[1:2, ], rbind(c(0.05, 1), c(1, 0.5)))
})

# Two arms with an effect of 1, and a covariate that is drawn afresh in each period.
fresh_covariate_trial <- function(n, periods) {
  data <- expand.grid(time = seq_len(periods), id = seq_len(n))
  data$w <- data$id %% 2
  data$x <- rnorm(n * periods)
  data$y <- data$w + data$x + rnorm(n * periods, sd = 0.5)
  data
}

expect_unbiased <- function(fit, truth) {
  effects <- generics::tidy(fit)
  testthat::expect_true(all(abs(effects$estimate - truth) <= 3 * effects$std.error))
}

test_that("lost rows and missing outcomes can both occur in one period", {
  set.seed(6)
  data <- fresh_covariate_trial(4000, 2)
  data$y[data$time == 2 & data$w == 1 & runif(8000) > plogis(0.5 + data$x)] <- NA
  for (lost in list(2, seq(2, 3000, by = 2))) {
    for (method in c("dynamic", "empirical")) {
      expect_unbiased(fit_ols_var(data[-lost, ], missing = "mar", method = method), 1)
    }
  }
})

test_that("a unit that keeps showing covariates stays in the study, unless none returns", {
  set.seed(7)
  data <- fresh_covariate_trial(6000, 3)
  misses <- data$w == 1 & runif(18000) > plogis(1 + 0.8 * data$x)
  has_left <- ave(misses, data$id, FUN = cumsum) > 0
  for (is_missing in list(misses, has_left)) {
    panel <- within(data, y[is_missing] <- NA)
    for (method in c("dynamic", "empirical")) {
      expect_unbiased(fit_ols_var(panel, missing = "mar", method = method), 1)
    }
  }
})

test_that("a covariate that stays filled in does not make a lost row look recorded", {
  set.seed(8)
  data <- within(fresh_covariate_trial(2000, 3), {
    age <- id %% 40 + time
    x <- x + w * (time - 1)
    y <- y + w * (time - 1)
  })
  data[data$time > sample(3, 2000, TRUE)[data$id], c("x", "y")] <- NA
  for (missing in c("mar", "mcar")) {
    expect_unbiased(fit_ols_var(data, missing = missing), 1:3)
  }
})

test_that("dropout may depend on the stratum, or on an arm drawn in the same period", {
  set.seed(9)
  data <- fresh_covariate_trial(1500, 1)
  data$site <- (data$id - 1) %/% 30
  level <- rnorm(50)[data$site + 1]
  data$y <- ifelse(runif(1500) < plogis(1 + data$w * level), data$y + level, NA)
  expect_unbiased(fit_ols_var(data, strata = "site", missing = "mar"), 1)

  first <- rep(rnorm(6000), each = 2)
  data <- within(fresh_covariate_trial(6000, 2), {
    w <- rbinom(12000, 1, 0.5)
    y <- first + (time == 2) * rnorm(12000, sd = 0.5)
  })
  data[data$time == 2 & runif(12000) > plogis(1 + 0.8 * data$w * first), c("x", "y")] <- NA
  expect_unbiased(fit_ols_var(data, missing = "mar", method = "empirical"), 0)
})

test_that("a few leavers barely change the weights, and never those of another arm", {
  run <- function(missing) {
    fit <- dyadj(
      weight ~ 1 | Diet, ChickWeight,
      id = "Chick", start = 2, missing = missing, method = "empirical", seed = 3
    )
    tail(coef(fit, "mean"), 4)
  }
  expect_equal(run("mar")[2:3], run("mcar")[2:3])
  expect_equal(run("mar"), run("mcar"), tolerance = 0.005)
})

test_that("units may leave before a second draw with known probabilities", {
  data <- within(with_dropout(small_panel(400, rerandomize = 3)), p <- 0.5)
  fit <- function(...) fit_ols_var(data, formula = y ~ 1 | w, missing = "mar", ...)
  expect_equal(numbers(fit(prob = "p")), numbers(fit()), tolerance = 0.01)
})

test_that("a rare level with one leaver does not upset the weights, and no seed enters them", {
  data <- with_dropout(level_trial(160))
  stayers <- data$id[data$time == 4]
  leaver <- setdiff(data$id, stayers)[1]
  data$site <- ifelse(data$id %in% c(stayers[1:3], leaver), "small", "large")
  fit <- function(formula, seed) {
    coef(dyadj(formula, data, method = "empirical", missing = "mar", seed = seed))
  }
  expect_identical(fit(y ~ x + site | w, 1), fit(y ~ x + site | w, 2))
  expect_equal(fit(y ~ x + site | w, 1), fit(y ~ x | w, 1), tolerance = 0.01)
})

test_that("learned forecasts hold through periods in which few leave", {
  set.seed(1)
  data <- sim_lorenz96(300, periods = 16, d = 3, seed = 1)
  last <- 1 + stats::rgeom(300, 0.015)
  error <- function(data) {
    control <- dyadj_control(repeats = 1)
    fit <- dyadj(y ~ . | w, data, missing = "mar", folds = 2, seed = 1, control = control)
    tidy(fit)$std.error[16]
  }
  # What the leavers showed must be worth something: less is lost than if they had never come.
  expect_lt(error(data[data$time <= last[data$id], ]), error(data) / sqrt(mean(last >= 16)))
})
