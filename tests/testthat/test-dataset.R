test_that("unadjusted means in blocks are the plain means and errors", {
  data <- large_panel()
  data$y[runif(nrow(data)) < 0.2] <- NA
  fit <- fit_blocks(data, method = "empirical", missing = "mcar")
  expect_true(is_in_blocks(fit))
  cells <- split(data$y, data[c("w", "time")])
  error <- function(y) sqrt(sum((y - mean(y))^2)) / length(y)
  expect_equal(unname(coef(fit, "mean")), unname(sapply(cells, mean, na.rm = TRUE)))
  expect_equal(tidy(fit, "mean")$std.error, unname(sapply(lapply(cells, na.omit), error)))
})

test_that("with a fixed model, blocks give the closed-form estimate", {
  data <- large_panel()
  fixed <- dyadj_learner(function(x, y) NULL, function(fitted, x) sin(x[, "x2"] * x[, "x3"] / 3))
  fit <- fit_blocks(data, method = "baseline", outcome = fixed, control = in_blocks("paper"))
  gamma <- sin(wide(data, "x2") * wide(data, "x3") / 3)[, 1]
  treated <- wide(data, "w")[, 1] == 1
  residual <- wide(data, "y") - gamma
  means <- function(arm) colMeans(residual[arm, ])
  variance <- function(arm) colMeans(scale(residual[arm, ], scale = FALSE)^2) / sum(arm)
  expect_equal(unname(coef(fit)), means(treated) - means(!treated))
  expect_equal(tidy(fit)$std.error, sqrt(variance(treated) + variance(!treated)), tolerance = 0.005)
})

test_that("sums over blocks agree with scoring all units at once", {
  data <- with_dropout(large_panel(4000, rerandomize = 3), seed = 2)
  at_once <- function(fit) {
    fit$dataset$reader$training_rows <- Inf
    dataset <- replace(open_dataset(fit, ""), "census", list(NULL))
    estimator <- dynamic_estimator(dataset, "y", learnt_of(fit))
    estimator$small_sample <- FALSE
    estimate_means(dataset, list(estimator))[[1]]
  }
  fit <- fit_blocks(data, control = in_blocks("paper", recursion = "full", training_rows = 4000))
  expect_equal(unname(coef(fit, "mean")), at_once(fit)$estimate)
  expect_equal(fit$estimates$mean$terms, at_once(fit)$terms)
  expect_equal(crossprod(influence(fit)) / nobs(fit)^2, vcov(fit))
  # With no covariates, the first stage has no candidates, but later ones do.
  for (fit in list(fit, fit_blocks(data, formula = y ~ 1 | w))) {
    expect_equal(tidy(fit, "mean")$std.error, at_once(fit)$std_error, tolerance = 0.02)
  }
})

test_that("retention weights come from all units, not from the sample", {
  set.seed(1)
  data <- linear_trial(rbinom(20000, 1, 0.5), periods = 2)
  first <- wide(data, "y")[, 1]
  w <- wide(data, "w")[, 1]
  stays <- runif(20000) < plogis(1 + 0.5 * first - 0.5 * w)
  fit <- fit_blocks(data[data$time == 1 | stays[data$id], ], method = "empirical")
  weight <- stays / fitted(glm(stays ~ w * (first + wide(data, "x")[, 1]), binomial))
  expected <- sapply(0:1, function(arm) weighted.mean(wide(data, "y")[, 2], weight * (w == arm)))
  means <- tidy(fit, "mean")[3:4, ]
  expect_lt(max(abs(means$estimate - expected) / means$std.error), 0.6)
})

test_that("a sample costs little precision", {
  data <- large_panel(4000)
  capped <- dyadj(y ~ . | w, data, seed = 1, control = dyadj_control(training_rows = 4000))
  whole <- dyadj(y ~ . | w, data, seed = 1)
  expect_output(print(summary(capped)), "learnt from 1333 units")
  expect_equal(tidy(capped)$std.error, tidy(whole)$std.error, tolerance = 0.08)
  expect_lt(max(abs(coef(capped) - coef(whole)) / tidy(whole)$std.error), 1.5)
})

test_that("draws are cut only where they buy no precision", {
  set.seed(1)
  draws <- function(data, ...) {
    control <- in_blocks(training_rows = 6000, blend = FALSE)
    dyadj(y ~ . | w, data, ..., seed = 1, control = control)$analyses[[1]]$plan$draws
  }
  linear <- linear_trial(rep(0:1, 1500))
  expect_equal(draws(linear), 0)
  # Zeros are no means here, and a sampler in R cannot be asked for those.
  idle <- dyadj_sampler(function(x, y) ncol(y), function(model, x) matrix(0, nrow(x), model))
  expect_equal(draws(linear, transition = idle), 4)
  # The next covariate has a mean of zero, and the outcome depends on its spread.
  first <- normal_matrix(4000, 4)
  later <- first * (0.2 * normal_matrix(4000, 4) + 1) * sample(c(-1, 1), 16000, TRUE)
  x <- rbind(first, later)
  spread <- data.frame(id = 1:4000, time = rep(1:2, each = 4000), w = 0:1, x)
  spread$y <- rowSums(abs(x)) + rnorm(8000, sd = 0.1)
  expect_gt(draws(spread), 0)
})

test_that("a data frame scored in blocks still answers questions about units", {
  data <- large_panel()
  data$group <- data$id %% 2
  fit <- fit_blocks(data, formula = y ~ x1 + log(x2) + x3 | w)
  whole <- fit_blocks(data, formula = y ~ x1 + log(x2) + x3 | w, control = dyadj_control())
  expect_true(all(rapply(unclass(fit), typeof) != "closure"))
  expect_identical(dimnames(influence(fit)), dimnames(influence(whole)))
  expect_gt(min(diag(cor(influence(fit), influence(whole)))), 0.8)
  close_to_whole <- function(ask) {
    expected <- tidy(ask(whole))
    expect_lt(max(abs(coef(ask(fit)) - expected$estimate) / expected$std.error), 1.5)
  }
  close_to_whole(function(fit) dyadj_contrast(fit, by = "group"))
  close_to_whole(function(fit) dyadj_distribution(fit, thresholds = 1.5))
  expect_identical(dyadj_diagnose(fit)$checks$check, dyadj_diagnose(whole)$checks$check)
  fit$dataset$store$data$y[1] <- 0
  expect_refusal(dyadj_diagnose(fit), "changed")
})

test_that("rows without an id are scored in blocks", {
  data <- large_panel(4000, periods = 1)[c("w", "y", "x1")]
  fit <- fit_blocks(data)
  expect_equal(learnt_of(fit)$trained, 2000)
  expect_equal(fit$unadjusted$effect$estimate, unname(coef(lm(y ~ w, data))[2]))
  expect_equal(nrow(tidy(dyadj_contrast(fit, by = ~ x1 > 4))), 2)
})

test_that("what does not suit blocks is read whole, with a message and the cap on training", {
  data <- large_panel()
  read_whole <- function(data, formula, reason) {
    expect_message(
      fit <- dyadj(formula, data, outcome = "ols", transition = "var", control = in_blocks()),
      reason,
      class = "dyadj_message_read_whole"
    )
    expect_false(is_in_blocks(fit))
    expect_output(print(summary(fit)), "learnt from 666 units")
    fit
  }
  set.seed(1)
  read_whole(data, y ~ rank(x1) | w, "6000 rows(.|\n)*`rank\\(x1\\)` in `formula` depends on other")
  rare <- read_whole(within(data, w[id <= 12] <- 2), y ~ . | w, "too small|too rare")
  expect_true(all(learnt_of(rare)$state$trains[1:12]))
  expect_silent(dyadj(y ~ 1 | w, data, method = "empirical", control = in_blocks()))
  expect_refusal(fit_blocks(within(data, time <- as.list(time))), "column", "`time`")
  data$y[5999] <- Inf
  # The attempt in blocks fails too, and must leave no message of its own.
  expect_silent(error <- tryCatch(dyadj(y ~ . | w, data, control = in_blocks()), error = identity))
  expect_s3_class(error, "dyadj_error_value")
  expect_match(conditionMessage(error), "row 5999")
})

test_that("each block is read, and its design matrix built, once in a pass", {
  calls <- new.env()
  count <- function(name) {
    calls[[name]] <- 0
    tracer <- bquote(assign(.(name), get(.(name), .(calls)) + 1, .(calls)))
    suppressMessages(trace(name, tracer, print = FALSE, where = asNamespace("dyadj")))
  }
  names <- c("read_outcome", "read_covariates", "make_design")
  lapply(names, count)
  on.exit(for (name in names) suppressMessages(untrace(name, where = asNamespace("dyadj"))))
  counts <- function(formula) {
    list2env(as.list(stats::setNames(numeric(3), names)), calls)
    classical(large_panel(), formula = formula, control = in_blocks())
    unlist(mget(names, calls), use.names = FALSE)
  }
  # The sample, and three blocks in each of two passes. The census has a design too.
  expect_equal(counts(y ~ x1 + x2 + x3 | w), c(7, 7, 8))
  # Narrow blocks are kept from the first pass.
  expect_equal(counts(cbind(y, x2, x3) ~ x1 | w), c(3 * 4, 4, 5))
})

test_that("outcomes with the same gaps in the sample may differ in other blocks", {
  data <- large_panel()
  last <- order(-unit_priorities(list(1:2000), with_seed(1, draw_key())))[1:40]
  data$x3[data$id %in% last & data$time == 3] <- NA
  fit <- function(rows) {
    classical(data, formula = cbind(y, x3) ~ 1 | w, control = in_blocks(training_rows = rows))
  }
  expect_equal(fit(2000)$analyses$x3$counts$absent, 40)
  expect_equal(fit(2000)$unadjusted$mean$estimate, fit(Inf)$unadjusted$mean$estimate)
  expect_equal(numbers(fit(2000))[1:3, ], numbers(fit(Inf))[1:3, ], tolerance = 0.01)
})

test_that("an outcome that does not vary has no error, and the g-formula still forecasts it", {
  data <- within(large_panel(), y[time == 1] <- 0.3)
  means <- tidy(fit_blocks(data), "mean")[1:2, ]
  expect_identical(c(means$estimate, means$std.error), c(0.3, 0.3, 0, 0))
  forecasts <- coef(fit_blocks(data, method = "gformula", control = in_blocks("paper")), "mean")
  expect_equal(unname(forecasts[1:2]), c(0.3, 0.3))
})

test_that("every unit is predicted without its own fold, however the folds are labelled", {
  data <- within(large_panel(), {
    fold <- id %% 12 + 1
    mark <- fold
  })
  strict <- dyadj_learner(function(x, y) unique(x[, "mark"]), function(trained, x) {
    stopifnot(!x[, "mark"] %in% trained)
    x[, "x1"]
  })
  fit <- fit_blocks(data, formula = y ~ x1 + mark | w, folds = "fold", outcome = strict)
  expect_equal(learnt_of(fit)$fold_count, 12)
})

test_that("the longer blocks of a narrow, complete frame give ANCOVA", {
  skip_on_cran()
  data <- within(level_trial(160000, periods = 5), y <- y - w * (time == 1))
  fit <- dyadj(y ~ 1 | w, data, start = 2, method = "linear")
  y <- matrix(data$y, 5)
  w <- data$w[data$time == 1]
  expect_equal(unname(coef(fit)), unname(coef(lm(t(y[-1, ]) ~ w + y[1, ]))["w", ]))
  expect_equal(crossprod(influence(fit)) / 160000^2, vcov(fit))
})
