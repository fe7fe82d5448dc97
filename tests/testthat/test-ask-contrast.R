test_that("weighted differences follow from the means' covariance", {
  fit <- fit_ols_var(small_panel(180, arms = 0:2))
  expect_equal(tidy(dyadj_contrast(fit)), tidy(fit))
  expect_weights <- function(result, arms, periods) {
    weights <- c(arms %o% periods)
    expect_equal(unname(coef(result)), sum(weights * coef(fit, "mean")))
    expect_equal(c(vcov(result)), c(weights %*% vcov(fit, "mean") %*% weights))
  }
  expect_weights(dyadj_contrast(fit, c(2, 1), 3), c(0, -1, 1), c(0, 0, 1))
  expect_weights(dyadj_contrast(fit, c(1, 0), list(2:3, 1)), c(-1, 1, 0), c(-1, 0.5, 0.5))
  pooled <- dyadj_contrast(fit, c(`1` = 0.5, `2` = 0.5, `0` = -1), c(`3` = 2, `1` = 1))
  expect_weights(pooled, c(-1, 0.5, 0.5), c(1, 0, 2))
  expect_equal(tidy(pooled)$contrast, "0.5 * (1) + 0.5 * (2) vs 0")
})

test_that("ratios agree with finite differences, and odds ratios with glm()", {
  fit <- fit_ols_var(small_panel(300))
  means <- unname(coef(fit, "mean"))
  change_in_lift <- function(m) 100 * (sum(m[c(4, 6)]) / sum(m[c(3, 5)]) - m[2] / m[1])
  slope <- sapply(1:6, function(j) {
    step <- 1e-6 * (1:6 == j)
    (change_in_lift(means + step) - change_in_lift(means - step)) / 2e-6
  })
  lift <- dyadj_contrast(fit, periods = list(2:3, 1), scale = "lift")
  expect_equal(unname(coef(lift)), change_in_lift(means))
  expect_equal(c(vcov(lift)), c(slope %*% vcov(fit, "mean") %*% slope), tolerance = 1e-6)
  ratio <- tidy(dyadj_contrast(fit, scale = "ratio"))
  expect_equal(ratio$p.value, tidy(dyadj_contrast(fit, scale = "lift"))$p.value)

  data <- within(small_panel(300, periods = 1), y <- y > 1.2)
  odds <- dyadj_contrast(fit_ols_var(data, method = "empirical"), scale = "odds_ratio")
  logistic <- glm(y ~ w, binomial, data)
  expect_equal(c(confint(odds)), unname(exp(confint.default(logistic)[2, ])), tolerance = 1e-5)
  expect_equal(tidy(odds)$p.value, summary(logistic)$coefficients[2, 4], tolerance = 1e-4)
  expect_refusal(dyadj_contrast(fit, scale = "odds_ratio"), "argument", "between 0 and 1")
})

test_that("a denominator near zero is flagged", {
  data <- within(small_panel(), y <- y - (time == 2) * mean(y[time == 2 & w == 0]))
  expect_warning(lift <- dyadj_contrast(fit_ols_var(data), scale = "lift"), "near zero.*, at 2")
  expect_equal(tidy(lift)$flagged, c(FALSE, TRUE, FALSE))
  expect_output(print(lift), "unstable")
})

test_that("an unadjusted subgroup effect is that of the subgroup's own data", {
  data <- with_dropout(within(small_panel(300), sex <- c("f", "m", NA)[id %% 3 + 1]))
  run <- function(data) dyadj(y ~ x1 | w, data, method = "empirical", missing = "mcar")
  result <- dyadj_contrast(run(data), by = "sex")
  table <- tidy(result)
  expect_equal(unique(table$subgroup), c("sex = f", "sex = m", "sex = NA"))
  women <- table[table$subgroup == "sex = f", -c(3, 10, 11)]
  expect_equal(women, as.data.frame(run(data[data$sex %in% "f", ])), ignore_attr = TRUE)

  last <- table[table$time == 3, ]
  precision <- 1 / last$std.error^2
  cochran <- sum(precision * (last$estimate - weighted.mean(last$estimate, precision))^2)
  test <- summary(result, method = "t")$tests[3, ]
  expect_equal(test$statistic, cochran / 2 * test$df.residual / (test$df.residual + 1))
  expect_equal(nrow(summary(aggregate(result))$tests), 1)
})

test_that("subgroups find a real difference, and must precede treatment", {
  set.seed(1)
  data <- linear_trial(rep(0:1, 400))
  data <- within(data, {
    y <- y + 2 * w * (x > 0)
    later <- y
    responded <- ave(y, id) > 1
  })
  fit <- fit_ols_var(data, formula = y ~ x | w)
  cut <- 0
  result <- dyadj_contrast(fit, periods = 1, by = ~ x > cut)
  expect_lt(max(abs(coef(result) - c(1, 3)) / tidy(result)$std.error), 3)
  expect_lt(summary(result)$tests$p.value, 1e-6)
  expect_refusal(dyadj_contrast(fit, by = "responded"), "balance", "before treatment")
  expect_refusal(dyadj_contrast(fit, by = ~ later > 0), "column", "precede treatment")
  expect_refusal(dyadj_contrast(fit, by = "x"), "argument", "cut")
})

test_that("a subgroup that is too thin in an arm gets NA there, and the others their estimates", {
  data <- level_trial(120, periods = 2)
  data$part <- ifelse(data$id <= 3, "few", data$group)
  for (method in c("linear", "dynamic", "empirical")) {
    fit <- dyadj(y ~ x | w, data, method = method, seed = 1, control = dyadj_control(repeats = 1))
    expect_warning(result <- dyadj_contrast(fit, by = "part"), "arm 1 for part = few")
    table <- tidy(result)
    expect_equal(is.na(table$estimate), table$subgroup == "part = few")
    expect_true(all(table$std.error[table$subgroup != "part = few"] > 0))
  }
  expect_warning(dyadj_contrast(fit, periods = 2, by = "part"), "given at time 2 in arm 1")
  rows <- data[data$part == "a", ]
  expect_equal(table$estimate[table$subgroup == "part = a"], lm_effects(y ~ w, rows))
})

test_that("bad contrasts are named", {
  fit <- fit_ols_var(small_panel())
  bad <- list(
    arms = c(1, 5), arms = c(a = 1), arms = list(), periods = c(-1, 0, 1), periods = list(1, 2, 3),
    periods = list(1, 1), scale = "log", by = 1
  )
  for (i in seq_along(bad)) {
    expect_refusal(do.call(dyadj_contrast, c(list(fit), bad[i])), "argument", names(bad)[i])
  }
  expect_refusal(dyadj_contrast(tidy(fit)), "argument", "fit")
})

test_that("a lift keeps the effect's sign, and labels show the weights that were used", {
  fit <- fit_ols_var(within(small_panel(), y <- y - 10 + w))
  expect_warning(lift <- dyadj_contrast(fit, scale = "lift"), "negative")
  expect_equal(unname(coef(lift)), unname(100 * coef(fit) / -coef(fit, "mean")[c(1, 3, 5)]))
  fit <- fit_ols_var(small_panel())
  ratio <- dyadj_contrast(fit, c(`1` = 2, `0` = -1), c(`1` = -1, `3` = 2), "ratio")
  expect_named(coef(ratio), "1 vs 0 @ 3 vs 1")
  expect_output(print(ratio), "difference between periods")
})

test_that("subgroup variables are crossed, and periods are matched by value", {
  midnight <- as.POSIXct("2026-01-01", "UTC")
  fit <- fit_ols_var(within(small_panel(200), {
    a <- id %% 2
    b <- id %/% 2 %% 2
    time <- midnight + 43200 * (time - 1)
  }))
  result <- tidy(dyadj_contrast(fit, periods = midnight, by = ~ a + b))
  expect_equal(result$subgroup, c("a = 0, b = 0", "a = 0, b = 1", "a = 1, b = 0", "a = 1, b = 1"))
  expect_equal(tidy(dyadj_contrast(fit, periods = midnight, by = ~ a:b)), result)
})

test_that("a list of characteristics takes each in turn, after the overall effect", {
  data <- within(level_trial(2400, periods = 2), is_old <- id %% 3 == 0)
  for (control in list(dyadj_control(), in_blocks())) {
    fit <- classical(data, control = control)
    found <- dyadj_contrast(fit, by = list(Age = "is_old", ~ x > 0))
    alone <- lapply(list(NULL, "is_old", ~ x > 0), function(by) dyadj_contrast(fit, by = by))
    columns <- c("estimate", "std.error", "p.value")
    expect_equal(tidy(found)[columns], do.call(rbind, lapply(alone, function(x) tidy(x)[columns])))
    expect_equal(found$tests$p.value, c(alone[[2]]$tests$p.value, alone[[3]]$tests$p.value))
    expect_identical(unique(found$tests$characteristic), c("Age", "x > 0"))
    expect_equal(glance(found)$p.value, glance(fit)$p.value)
    expect_equal(coef(aggregate(found))[2:3], coef(aggregate(alone[[2]])))
  }
  expect_refusal(vcov(found), "units", "between characteristics")
  expect_refusal(dyadj_contrast(fit, by = list("is_old", ~is_old)), "argument", "twice")
})
