holdout <- function(y, controls = nrow(y) / 10) {
  id <- c(row(y))
  data.frame(id, time = c(col(y)), w = (id > controls) + 0, y = c(y), half = id %% 2)
}

fit_plain <- function(data, ...) classical(data, formula = y ~ 1 | w, ...)

test_that("the slope is the skewness that pooled residuals give a difference", {
  set.seed(1)
  data <- holdout(cbind(stats::rexp(500)))
  n <- c(50, 450)
  left <- (data$y - stats::ave(data$y, data$w)) * sqrt(n / (n - 1))[data$w + 1]
  effects <- fit_plain(data)$estimates$effect
  expected <- mean(left^3) / mean(left^2) * sum(c(-1, 1) / n^2) / sum(1 / n) / effects$std_error
  expect_equal(effects$skew[[1, "slope"]], expected)
})

test_that("equal arms, the paper's method and `method = \"t\"` give Student's limits", {
  set.seed(1)
  y <- matrix(stats::rexp(600), 200)
  student <- function(table) table$estimate + stats::qt(0.975, table$df) * table$std.error
  equal <- fit_plain(holdout(y, 100))
  unequal <- fit_plain(holdout(y))
  paper <- dyadj(y ~ 1 | w, holdout(y), method = "paper", outcome = "ols", transition = "var")
  tables <- list(tidy(equal), tidy(aggregate(equal)), tidy(paper), tidy(unequal, method = "t"))
  for (table in tables) {
    expect_equal(table$conf.high, student(table))
  }
  expect_true(all(tidy(unequal)$conf.low < tidy(unequal, method = "t")$conf.low))
  hotelling <- sum(coef(unequal) * solve(vcov(unequal), coef(unequal)))
  test <- summary(unequal, method = "t")$tests[1, ]
  expect_equal(test$statistic * 3 * (test$df.residual + 2) / test$df.residual, hotelling)
})

test_that("the long side has the limit of a Poisson count, even of zero", {
  skew <- cbind(slope = c(0.2, 1, 30), pooled = 1e6, own = 0)
  count <- skew[, "slope"]^-2
  exact <- (stats::qgamma(0.975, count + 0.5) - count) * skew[, "slope"]
  expect_equal(skewed_critical(stats::qnorm(0.975), skew), exact, tolerance = 0.03)
})

test_that("p-values agree with the limits, for every kind of result", {
  set.seed(1)
  y <- matrix(stats::rpois(1800, 0.2), 600)
  fit <- fit_plain(holdout(y))
  results <- list(
    fit, aggregate(fit), dyadj_contrast(fit, scale = "lift"), dyadj_contrast(fit, by = "half"),
    fit_plain(holdout(pmin(y, 1)))
  )
  for (result in results) {
    for (limit in c("conf.low", "conf.high")) {
      found <- tidy(result, null = tidy(result)[[limit]])$p.value
      expect_equal(found, rep(0.05, length(found)), tolerance = 1e-6)
    }
  }
})

test_that("a rare event in a holdout keeps every test's level", {
  skip_on_cran()
  set.seed(1)
  rejects <- replicate(150, {
    fit <- fit_plain(holdout(2 * outer(stats::rexp(600, 0.012), 1:4, `<`)))
    p_values <- c(glance(fit)$p.value, tidy(aggregate(fit))$p.value, tidy(fit)$p.value[2])
    c(p_values, glance(fit, method = "t")$p.value) < 0.05
  })
  expect_lt(max(rowMeans(rejects)[1:3]), 0.08)
  expect_gt(mean(rejects[4, ]), 0.4)
})

test_that("blocks find the skewness of data read whole, however they are split", {
  set.seed(1)
  data <- holdout(matrix(stats::rlnorm(12000) * (stats::runif(12000) < 0.03), 4000))
  whole <- fit_plain(data)$estimates$effect$skew
  found <- lapply(list(data, as_files(data, data$id %% 3)), function(data) {
    fit_plain(data, control = in_blocks())$estimates$effect$skew
  })
  expect_equal(found[[1]], found[[2]])
  expect_equal(found[[1]], whole, tolerance = 0.02)
})

test_that("a ratio with no events in an arm has the conditional score limit", {
  data <- data.frame(w = rep(0:1, each = 60), y = rep(1:0, c(7, 113)))
  ratio <- function(scale = "ratio", ...) {
    tidy(suppressWarnings(dyadj_contrast(fit_plain(data, ...), scale = scale)))
  }
  share <- suppressWarnings(stats::prop.test(0, 7, correct = FALSE))
  odds <- share$conf.int[2] / (1 - share$conf.int[2])
  expect_equal(c(ratio()$conf.low, ratio()$conf.high), c(0, odds), tolerance = 0.02)
  expect_equal(ratio()$p.value, share$p.value, tolerance = 0.08)
  expect_equal(ratio("lift")$conf.high, 100 * (ratio()$conf.high - 1))
  expect_equal(ratio("odds_ratio")$conf.high, ratio()$conf.high * 53 / 60)
  reversed <- ratio(reference = 1)
  expect_equal(c(reversed$conf.low, reversed$conf.high), c(1 / ratio()$conf.high, Inf))
})

test_that("such a ratio is not passed over by a joint test or a curve", {
  set.seed(1)
  data <- holdout(matrix(stats::rbinom(2400, 1, 0.1), 600), 300)
  data$y[data$w == 1 & data$time == 2] <- 0
  ratio <- suppressWarnings(dyadj_contrast(fit_plain(data), scale = "ratio"))
  expect_equal(summary(ratio)$tests$p.value, c(NA_real_, NA_real_))
  expect_refusal(dyadj_curve(ratio), "denominator", "no events")
})
