# Simulated: the effect is 1 + m / 2 in both periods. Only `x` is a covariate.
moderated_trial <- function(units = 400, seed = 1) {
  set.seed(seed)
  rows <- data.frame(id = seq_len(units), x = stats::rnorm(units), m = stats::rexp(units))
  shop <- (rows$id - 1) %/% 4
  rows <- cbind(rows, shop, w = shop %% 2, site = shop %/% 10, weight = 1 + rows$id %% 3)
  mean <- rows$x + 2 * rows$m + sin(rows$site) + rows$w * (1 + rows$m / 2)
  cbind(merge(rows, data.frame(time = 1:2)), y = mean + stats::rnorm(2 * units))
}

slopes <- function(data, ..., along = ~m, cluster = NA) {
  tidy(dyadj_contrast(classical(data, formula = y ~ x | w, cluster = cluster, ...), along = along))
}

test_that("on complete data, slopes are those of lm_robust()", {
  skip_if_not_installed("estimatr")
  data <- moderated_trial()
  last <- data[data$time == 2, ]
  agrees <- function(found, model, tolerance = 1e-6) {
    expected <- subset(tidy(model), term == "w:m", c(estimate, std.error))
    expect_equal(found[2, names(expected)], expected, ignore_attr = TRUE, tolerance = tolerance)
  }
  agrees(slopes(data), estimatr::lm_robust(y ~ w * m + x, last))
  agrees(slopes(data, cluster = "shop"), estimatr::lm_robust(y ~ w * m + x, last, clusters = shop))
  agrees(
    slopes(data, strata = "site", cluster = "shop"),
    estimatr::lm_robust(y ~ w * m + x + factor(site), last, clusters = shop)
  )
  data$m <- sqrt(data$site)
  last$m <- sqrt(last$site)
  agrees(slopes(data, strata = "site"), estimatr::lm_robust(y ~ w + w:m + x + factor(site), last))
  agrees(slopes(data, weights = "weight"), estimatr::lm_robust(y ~ w * m + x, last, weight), 0.01)
  expect_identical(slopes(data, along = ~ m + I(x > 0))$moderator[1:2], c("m", "I(x > 0)TRUE"))
})

test_that("dropout that depends on the moderator and the outcome causes no bias", {
  data <- moderated_trial(20000)
  first <- data$y[data$time == 1]
  data$y[data$time == 2] <- data$y[data$time == 2] + (first - 2 * data$m[data$time == 1])^2 / 8
  truth <- slopes(data)$estimate[2]
  chance <- stats::plogis(first / 2 - data$m[data$time == 1] - 1)
  data$y[data$time == 2][stats::runif(20000) < chance] <- NA
  found <- slopes(data, missing = "mar")[2, ]
  expect_lt(abs(found$estimate - truth), found$std.error)
  completers <- stats::coef(stats::lm(y ~ w * m + x, data[data$time == 2, ]))[["w:m"]]
  expect_gt(abs(completers - truth), 2 * found$std.error)
})

test_that("blocks and files give the same slopes, and sets of periods their mean", {
  data <- with_gaps(moderated_trial(2000))
  expected <- slopes(data, missing = "mar")
  expect_equal(slopes(data, missing = "mar", control = in_blocks()), expected, tolerance = 0.01)
  expect_equal(
    slopes(as_files(data), missing = "mar", control = in_blocks()), expected, tolerance = 0.01
  )
  fit <- classical(data, formula = y ~ x | w, cluster = NA, missing = "mar")
  both <- dyadj_contrast(fit, along = "m", periods = list(1:2))
  expect_equal(unname(coef(both)), mean(expected$estimate))
})

test_that("the scores have the arms' means, and their regression the slope", {
  fit <- classical(moderated_trial(2000), formula = y ~ x | w, cluster = NA)
  scores <- predict(fit, type = "scores", along = ~m)
  expect_named(scores, c("id", "time", "arm", "score"))
  last <- matrix(scores$score[scores$time == 2], ncol = 2, byrow = TRUE)
  expect_lt(abs(diff(colMeans(last)) - 1.5), 0.15)
  m <- moderated_trial(2000)$m[1:2000]
  slope <- stats::coef(stats::lm(last[, 2] - last[, 1] ~ m))[[2]]
  expect_equal(slope, coef(dyadj_contrast(fit, along = ~m))[[2]], tolerance = 0.01)
})

test_that("moderators from after treatment, and those with gaps, are refused", {
  data <- within(moderated_trial(), {
    took <- (w + stats::rnorm(400))[id]
    later <- m + time * stats::rnorm(800)
    copy <- y[time == 2][id]
    gappy <- ifelse(id == 3, NA, m)
  })
  expect_refusal(slopes(data, along = ~took), "balance", "before treatment")
  expect_refusal(slopes(data, along = ~copy), "balance", "before treatment")
  expect_refusal(slopes(data, along = ~later), "column", "precede treatment")
  expect_refusal(slopes(data, along = ~gappy), "value", "missing")
  expect_refusal(slopes(data, along = ~ m + I(2 * m)), "column", "vary apart")
})
