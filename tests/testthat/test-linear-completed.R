# Conditional mean imputation from the definitions, for two arms and a covariate `x`. `from` and
# `assume` are by unit, and the model is fitted to the outcomes that are not set aside.
by_definition <- function(data, from, assume) {
  y <- wide(data, "y")
  periods <- ncol(y)
  data$y[data$time >= ifelse(assume == "MAR", Inf, from)[data$id]] <- NA
  data$visit <- factor(data$time)
  model <- nlme::gls(
    y ~ visit * (x + w), data, nlme::corSymm(form = ~ time | id),
    nlme::varIdent(form = ~ 1 | visit), method = "ML", na.action = stats::na.omit
  )
  whole <- which(stats::complete.cases(wide(data, "y")))[1]
  covariance <- unclass(nlme::getVarCov(model, as.character(whole)))
  means <- function(data) matrix(stats::predict(model, data), ncol = periods, byrow = TRUE)
  own <- means(data)
  reference <- means(replace(data, "w", 0))
  for (i in which(!stats::complete.cases(y))) {
    is_after <- seq_len(periods) >= from[i]
    kept <- c(0, own[i, ] - reference[i, ])[min(from[i], periods)]
    mean <- switch(if (any(is_after)) assume[i] else "MAR",
      MAR = own[i, ], CR = reference[i, ], J2R = ifelse(is_after, reference[i, ], own[i, ]),
      CIR = ifelse(is_after, reference[i, ] + kept, own[i, ])
    )
    seen <- !is.na(y[i, ])
    y[i, !seen] <- mean[!seen] + if (any(seen)) {
      covariance[!seen, seen, drop = FALSE] %*% solve(covariance[seen, seen], (y[i, ] - mean)[seen])
    } else {
      0
    }
  }
  first <- as.matrix(data[data$time == 1, c("x", "w")])
  unname(stats::lm.fit(cbind(1, first), y)$coefficients[3, ])
}

test_that("assumptions start at each unit's event, by arm or by unit, with retrieved dropouts", {
  skip_if_not_installed("nlme")
  data <- with_gaps(level_trial(150, periods = 3), 0.2)
  stops <- c(1, 2, 3, NA, NA)[1 + 1:150 %% 5]
  last <- apply(!is.na(wide(data, "y")), 1, function(seen) max(0, which(seen)))
  from <- ifelse(is.na(stops), last + 1, stops)
  events <- stats::na.omit(data.frame(id = 1:150, time = stops, strategy = "policy"))
  fit <- classical(data, intercurrent = events)
  expect_same <- function(given, assume) {
    found <- unname(coef(dyadj_sensitivity(fit, given)))
    expect_equal(found, by_definition(data, from, rep_len(assume, 150)), tolerance = 2e-3)
  }
  for (assume in c("MAR", "J2R", "CR", "CIR")) {
    expect_same(assume, assume)
  }
  expect_same(c(`1` = "CIR"), c("MAR", "CIR"))
  each <- sample(c("MAR", "J2R", "CR", "CIR"), 150, TRUE)
  expect_same(data.frame(id = 1:150, assume = each)[each != "MAR", ], each)
  grid <- tidy(dyadj_sensitivity(fit, c("MAR", "J2R"), delta = 0:1))
  alone <- tidy(dyadj_sensitivity(fit, "J2R", delta = 1))
  expect_equal(grid$std.error[grid$assume == "J2R" & grid$delta == 1], alone$std.error)
  expect_refusal(dyadj_sensitivity(fit, data.frame(id = 151, assume = "CR")), "value", "id 151")
  expect_refusal(dyadj_sensitivity(fit, data.frame(id = 1, assume = "JR")), "argument", "J2R")
  expect_refusal(dyadj_sensitivity(fit, c(`1` = "CR", `7` = "CR")), "argument", "arms")
  expect_refusal(dyadj_sensitivity(fit, c(copy = "CR")), "argument", "not distinct arms")
})

test_that("completing the outcomes gives the MMRM's estimates and errors", {
  data <- with_dropout(level_trial(400, periods = 3))
  dataset <- open_dataset(fit <- classical(data), "This")
  estimator <- completed_estimator(dataset, "y", fit$analyses$y$plan)
  found <- effects_of(estimate_means(dataset, list(estimator))[[1]])
  expect_equal(found$estimate, unname(coef(fit)))
  expect_equal(found$std_error, tidy(fit)$std.error, tolerance = 0.01)
})

test_that("each strategy recovers its truth, with strata and clusters, in memory and in blocks", {
  skip_on_cran()
  cell <- validity_cell("few", "additive", clusters = TRUE)
  for (strategy in strategies) {
    set.seed(1)
    trial <- event_trial(cell, 8000, strategy)
    truth <- event_truth(cell, strategy, 2e5)
    last <- function(...) {
      tidy(suppressWarnings(event_effects(cell, trial, ...)))[3, ]
    }
    linear <- last(method = "linear")
    blocks <- last(method = "linear", control = in_blocks(training_rows = 9000))
    expect_equal(blocks[3:4], linear[3:4], tolerance = 0.02)
    default <- last(
      outcome = "ols", transition = "var", seed = 1, folds = 2,
      control = in_blocks(training_rows = 9000)
    )
    for (found in list(linear, default)) {
      expect_lt(abs(found$estimate - truth) / found$std.error, 3, label = strategy)
    }
  }
})

test_that("the living are forecast from the living, by every method and in subgroups", {
  data <- level_trial(3000, periods = 3)
  dies <- ifelse(data$id %% 10 < 4 - 2 * data$w, 2 + data$id %% 3 %/% 2, Inf)
  complete <- within(data, y[time >= dies] <- -20)
  data$y[data$time > 1 & (stats::runif(3000) < 0.4)[data$id]] <- NA
  events <- unique(data.frame(id = data$id, time = dies, strategy = "composite", value = -20))
  for (method in c("linear", "dynamic", "baseline", "aipw", "empirical")) {
    fit <- function(data, ...) {
      fit_ols_var(data, formula = y ~ x | w, method = method, control = dyadj_control(), ...)
    }
    found <- fit(data, intercurrent = events[events$time < 4, ], missing = "mcar")
    expected <- fit(complete)
    expect_lt(max(abs(coef(found, "mean") - coef(expected, "mean"))), 0.15, label = method)
    # The simpler methods take their weights as known, which overstates the errors.
    room <- if (method %in% c("linear", "dynamic")) 0.02 else 0.15
    expect_equal(tidy(found)$std.error, tidy(expected)$std.error, tolerance = room)
    by_group <- lapply(list(found, expected), dyadj_contrast, by = "group")
    expect_lt(max(abs(coef(by_group[[1]]) - coef(by_group[[2]]))), 0.3, label = method)
    expect_s3_class(dyadj_diagnose(found), "dyadj_diagnostics")
  }
  expect_output(print(found), "composite event: 0 = 600, 1 = 300.*even after they drop out")
})

test_that("a responder analysis counts stopping as a failure, and forecasts the other dropouts", {
  data <- level_trial(4000, periods = 2)
  stops <- data$id[data$time == 1 & data$y < -1 + data$w]
  complete <- within(data, y <- y > 0 & !(time == 2 & id %in% stops))
  data$y[data$time == 2 & stats::runif(8000) < 0.3] <- NA
  events <- data.frame(id = stops, time = 2, strategy = "composite", value = FALSE)
  found <- classical(data, formula = I(y > 0) ~ x | w, intercurrent = events)
  expect_equal(coef(found, "mean"), coef(classical(complete), "mean"), tolerance = 0.02)
})
