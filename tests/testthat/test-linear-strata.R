# Simulated: 60 sites of 8, whose level sets the outcome and, in opposite ways by arm, the dropout.
site_trial <- function(seed = 1, sites = 60, size = 8) {
  set.seed(seed)
  site <- rep(seq_len(sites), each = size)
  level <- stats::rnorm(sites)[site]
  data <- linear_trial(seq_along(site) %% 2, level = level)
  data$site <- site[data$id]
  push <- (2 * data$w - 1) * level[data$id]
  leaves <- data$time > 1 & stats::runif(nrow(data)) < stats::plogis(push - 2)
  data[stats::ave(leaves, data$id, FUN = cumsum) == 0, ]
}

fit_sites <- function(data, ...) {
  control <- dyadj_control(...)
  fit_ols_var(data, formula = y ~ x | w, strata = "site", missing = "mar", control = control)
}

test_that("each stratum counts by its randomized size, however many of it are seen", {
  data <- site_trial(sites = 40, size = 12)
  data <- data[data$time == 1 | (data$time == 2 & data$site + data$w > 1), ]
  data$y <- data$y + data$w * data$site / 10
  units <- stats::reshape(data, v.names = "y", direction = "wide")
  first <- stats::lm(y.1 ~ w + x + factor(site), units)
  second <- stats::lm(y.2 ~ w + x + y.1 + factor(site), units, na.action = stats::na.exclude)
  left <- tapply(stats::resid(second), units[c("site", "w")], mean, na.rm = TRUE)
  expect_true(anyNA(left))
  effects <- c(coef(first)[["w"]], coef(second)[["w"]] + diff(colSums(left, na.rm = TRUE)) / 40)
  expected <- c(effects[1], effects[2] + coef(second)[["y.1"]] * effects[1])
  expect_equal(unname(coef(classical(data, strata = "site"))), unname(expected))
})

test_that("absorbed strata give the same with gaps, in blocks and in subgroups", {
  data <- site_trial(sites = 120, size = 12)
  gapped <- within(data, y[time == 2 & id %% 11 == 0] <- NA)
  for (rows in list(data, gapped)) {
    absorbed <- classical(rows, strata = "site")
    columns <- classical(rows, formula = y ~ x + factor(site) | w)
    expect_equal(coef(absorbed), coef(columns), tolerance = 0.02)
    blocks <- classical(as_files(rows), strata = "site", control = in_blocks())
    expect_true(is_in_blocks(blocks))
    expect_equal(numbers(blocks), numbers(absorbed), tolerance = 0.01)
  }
  halves <- dyadj_contrast(classical(data, strata = "site"), by = ~ site > 60)
  alone <- classical(data[data$site > 60, ], strata = "site")
  expect_equal(unname(coef(halves)[c(2, 4, 6)]), unname(coef(alone)))
})

test_that("their standard errors are the actual errors, in pairs and in strata of four", {
  skip_on_cran()
  for (size in c(2, 4)) {
    fit <- function(seed) {
      suppressWarnings(classical(site_trial(seed, 240 / size, size), strata = "site"))
    }
    expect_equal(mean(error_ratio(fit, cumsum(0.7^(0:2)), 250)), 1, tolerance = 0.12)
  }
})

test_that("a covariate that the strata all but hold leaves the arms' means sound", {
  data <- site_trial(sites = 200, size = 2)
  data$matched <- data$site + stats::rnorm(400, sd = 1e-3)[data$id]
  fit <- function(formula) suppressWarnings(classical(data, formula = formula, strata = "site"))
  expected <- coef(fit(y ~ x | w), "mean")
  expect_equal(coef(fit(y ~ x + matched | w), "mean"), expected, tolerance = 0.001)
})

test_that("where the effect and the dropout both differ by stratum, both methods are right", {
  set.seed(1)
  site <- rep(0:1, each = 2000)
  data <- linear_trial(rep(0:1, 2000), periods = 2, effect = 2 * site - 1)
  data$site <- site[data$id]
  data <- data[data$time == 1 | stats::runif(8000) > 0.1 + 0.5 * data$site, ]
  expect_gt(abs(tidy(classical(data, formula = y ~ x + site | w))$statistic[2]), 3)
  expect_lt(abs(tidy(classical(data, strata = "site"))$statistic[2]), 2)
  expect_lt(abs(tidy(fit_sites(data))$statistic[2]), 2)
})

test_that("a visit at which no stratum shows two arms has no estimate", {
  pairs <- site_trial(sites = 100, size = 2)
  broken <- pairs[pairs$time < 3 | pairs$w == pairs$site %% 2, ]
  for (fit in suppressWarnings(list(classical(broken, strata = "site"), fit_sites(broken)))) {
    expect_equal(unname(is.na(coef(fit))), c(FALSE, FALSE, TRUE))
  }
})

test_that("a subgroup that splits matched pairs has errors of the right size", {
  skip_on_cran()
  fit <- function(seed) {
    set.seed(seed)
    data <- linear_trial(rep(0:1, 100), periods = 1, level = rep(stats::rnorm(100), each = 2))
    data[c("site", "half")] <- list((data$id + 1) %/% 2, stats::runif(200) < 0.5)
    dyadj_contrast(classical(data, strata = "site"), by = "half")
  }
  expect_equal(mean(error_ratio(fit, c(1, 1), 400)), 1, tolerance = 0.12)
})

test_that("strata that empty leave no method biased by the few that stay in another", {
  set.seed(1)
  site <- rep(1:40, each = 40)
  data <- linear_trial(rep(0:1, 800), periods = 2, effect = 0)
  data$site <- site[data$id]
  data$y <- data$y + 6 * (data$site == 5 & data$time == 2)
  is_gone <- data$site <= 4 | (data$site == 5 & data$w == 0 & data$id > 161)
  data <- data[data$time == 1 | !is_gone, ]
  for (blend in c(TRUE, FALSE)) {
    expect_lt(abs(coef(suppressWarnings(fit_sites(data, blend = blend)))[2]), 0.25)
  }
})

test_that("sampling weights that depend on the arm explain dropout, and absorb no effect", {
  set.seed(1)
  w <- rep(0:1, 3000)
  takes <- stats::runif(6000) < c(0.2, 0.5)[w + 1]
  units <- data.frame(id = 1:6000, w, weight = ifelse(takes, 1, 2))
  truth <- diff(tapply(takes * units$weight, w, sum) / tapply(units$weight, w, sum))
  data <- rbind(cbind(units, time = 1, y = stats::rnorm(6000)), cbind(units, time = 2, y = takes))
  data <- data[data$time == 1 | stats::runif(12000) > 0.6 * takes, ]
  fit <- function(...) {
    fit_ols_var(data, formula = y ~ 1 | w, weights = "weight", missing = "mar", ...)
  }
  expect_equal(coef(fit(method = "linear"))[[2]], truth[[1]], tolerance = 1e-6)
  expect_equal(coef(fit(control = dyadj_control()))[[2]], truth[[1]], tolerance = 0.1)
  expect_equal(coef(fit())[[2]], truth[[1]], tolerance = 0.15)
  expect_refusal(fit(method = "gformula"), "method", "bias the g-formula")
})

test_that("the level of a stratum that lacks an arm does not enter the effect", {
  data <- within(level_trial(240, 2), site <- (id - 1) %/% 6)
  data$w[data$site == 0] <- 1
  for (method in c("linear", "empirical")) {
    fit <- function(data) numbers(dyadj(y ~ x | w, data, strata = "site", method = method))
    expect_warning(found <- fit(within(data, y <- y + 50 * (site == 0))), "stand for 6 of")
    expect_equal(found, fit(data[data$site > 0, ]), tolerance = 1e-4)
  }
})

test_that("subgroups of small strata with very different levels have errors of the right size", {
  skip_on_cran()
  fit <- function(seed) {
    set.seed(seed)
    data <- linear_trial(rep(0:1, 120), periods = 1, level = rep(stats::rnorm(40, 0, 5), each = 6))
    data[c("site", "half")] <- list((data$id - 1) %/% 6, stats::runif(240) < 0.5)
    dyadj_contrast(classical(data, strata = "site"), by = "half")
  }
  expect_equal(mean(error_ratio(fit, c(1, 1), 200)), 1, tolerance = 0.12)
})
