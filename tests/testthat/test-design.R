unadjusted <- function(data, ...) {
  tidy(dyadj(y ~ 1 | w, data, method = "empirical", missing = "mcar", ...))
}

test_that("simple, clustered and weighted designs agree with estimatr", {
  skip_if_not_installed("estimatr")
  set.seed(1)
  school <- rep(1:30, 2 + rpois(30, 8))
  data <- linear_trial(school %% 2, periods = 2, level = rnorm(30)[school])
  data$school <- school[data$id]
  data <- with_dropout(data)
  theirs <- function(...) {
    tidy(estimatr::difference_in_means(y ~ w, data[data$time == 2, ], ...))
  }
  columns <- c("estimate", "std.error", "conf.low", "conf.high")
  alone <- unadjusted(data, cluster = NA)
  expect_equal(alone[2, columns], theirs()[columns], ignore_attr = TRUE)
  clustered <- unadjusted(data, cluster = "school")[2, ]
  expect_equal(clustered$estimate, theirs(clusters = school)$estimate)
  expect_equal(clustered$std.error, theirs(clusters = school)$std.error, tolerance = 0.002)
  expect_equal(clustered$conf.high, theirs(clusters = school)$conf.high, tolerance = 0.02)

  chance <- runif(400, 0.2, 0.8)
  data <- linear_trial(rbinom(400, 1, chance), periods = 2, level = 3 * chance)
  data$p <- ifelse(data$w == 1, chance[data$id], 1 - chance[data$id])
  expect_equal(
    unadjusted(data, prob = "p")[2, columns[1:2]], theirs(weights = 1 / p)[columns[1:2]],
    tolerance = 0.002, ignore_attr = TRUE
  )
})

test_that("blocked designs agree with estimatr, plus the variance of effects between blocks", {
  skip_if_not_installed("estimatr")
  set.seed(2)
  block <- rep(1:12, 6 + 1:12)
  treated <- ave(block, block, FUN = seq_along) <= 2 + block %/% 2
  data <- linear_trial(treated + 0, periods = 1, level = block, effect = block / 4)
  data$block <- block
  theirs <- estimatr::difference_in_means(y ~ w, data, blocks = block)
  within <- sapply(split(data, block), function(part) {
    unlist(estimatr::difference_in_means(y ~ w, part)[c("coefficients", "std.error", "nobs")])
  })
  n <- nrow(data)
  size <- within[3, ]
  between <- sum(size * (within[1, ] - theirs$coefficients)^2) - sum(size * within[2, ]^2)
  ours <- unadjusted(data, strata = "block")
  expect_equal(ours$estimate, theirs$coefficients[[1]])
  expect_equal(ours$std.error^2, (theirs$std.error[[1]]^2 + between / n^2) * n / (n - 1))

  pairs <- linear_trial(rep(0:1, 20), periods = 1, level = rep(1:20, each = 2))
  pairs$pair <- rep(1:20, each = 2)
  columns <- c("estimate", "std.error", "conf.low", "conf.high")
  expect_equal(
    unadjusted(pairs, strata = "pair")[columns],
    as.data.frame(tidy(estimatr::difference_in_means(y ~ w, pairs, blocks = pair)))[columns]
  )
})

test_that("copying each unit within a cluster adds no information", {
  data <- with_folds(small_panel(80))
  data$family <- data$id
  tripled <- rbind(data, within(data, id <- id + 100), within(data, id <- id + 200))
  run <- function(data) fit_ols_var(data, cluster = "family", folds = "fold")
  expect_equal(tidy(run(tripled)), tidy(run(data)))
  band <- function(data) {
    confint(run(data), method = "bootstrap", multiplier = "rademacher", simultaneous = TRUE)
  }
  expect_equal(band(tripled), band(data))
  fold <- learnt_of(fit_ols_var(tripled[names(tripled) != "fold"], cluster = "family"))$state$fold
  expect_equal(fold[1:80], fold[81:160])
})

test_that("known probabilities cover re-randomization that depends on response", {
  set.seed(3)
  n <- 6000
  y1 <- rnorm(n)
  chance <- ifelse(y1 > 0, 0.2, 0.8)
  w <- rbind(rbinom(n, 1, 0.5), rbinom(n, 1, chance))
  data <- data.frame(
    id = rep(1:n, each = 2), time = 1:2, w = c(w), y = c(rbind(y1, y1 + w[2, ] + rnorm(n))),
    p = c(rbind(0.5, ifelse(w[2, ] == 1, chance, 1 - chance)))
  )
  for (method in c("empirical", "dynamic")) {
    effects <- tidy(fit_ols_var(data, prob = "p", method = method))[4:6, ]
    expect_lt(max(abs(effects$estimate - c(1, 0, 1)) / effects$std.error), 3)
  }
  expect_refusal(fit_ols_var(data[1:4]), "responsive", "depends on `y`")
  expect_silent(fit_ols_var(small_panel(400, rerandomize = 2)))

  mistaken <- within(data, p <- c(rbind(0.5, chance)))
  expect_refusal(fit_ols_var(mistaken, prob = "p"), "prob")
  certain <- within(data, p[time == 1 & w == 0 & id < 9] <- 1)
  expect_refusal(fit_ols_var(certain, prob = "p"), "design", "no chance of following")
})

test_that("the chance of treatment is told from the chance of the arm received", {
  set.seed(5)
  data <- linear_trial(rbinom(300, 1, c(0.3, 0.7)), periods = 1)
  data$p <- c(0.3, 0.7)
  expect_refusal(unadjusted(data, prob = "p"), "prob")
  expect_silent(unadjusted(within(data, p <- ifelse(w == 1, p, 1 - p)), prob = "p"))
  data$w <- rbinom(300, 1, 0.8)
  expect_silent(unadjusted(within(data, p <- ifelse(w == 1, 0.8, 0.2)), prob = "p"))

  # Only the treated are drawn again, and the others repeat their probability.
  data <- within(linear_trial(rbinom(600, 1, 0.5), periods = 2), p <- 0.5)
  data$w <- data$w * ifelse(data$time == 2, sample(2, 1200, TRUE), 1)
  expect_silent(unadjusted(data, prob = "p"))
})

test_that("repeated rows of unnamed units are refused", {
  chicks <- setNames(as.data.frame(ChickWeight), c("weight", "age", "chick", "diet"))
  expect_refusal(dyadj(weight ~ . | diet, chicks, method = "empirical"), "cluster", "same `chick`")
})

test_that("strata, clusters, probabilities and dropout combine", {
  set.seed(4)
  site <- rep(1:4, each = 60)
  chance <- c(0.3, 0.5, 0.6, 0.7)[site]
  arm <- rbinom(240, 1, chance)
  group <- rep(1:240, 4)
  data <- linear_trial(arm[group], level = 0.5 * site[group] + rnorm(240, sd = 0.3)[group])
  data$group <- group[data$id]
  data$site <- site[data$group]
  data$p <- ifelse(arm == 1, chance, 1 - chance)[data$group]
  fit <- dyadj(
    y ~ x | w, with_dropout(data),
    cluster = "group", strata = "site", prob = "p", missing = "mar", folds = 3, seed = 1
  )
  expect_lt(max(abs(coef(fit) - cumsum(0.7^(0:2))) / tidy(fit)$std.error), 3)
  expect_output(print(fit), "240 clusters (group), 4 strata (site), known", fixed = TRUE)
})

test_that("designs that cannot be valid are refused by name", {
  data <- with_folds(small_panel())
  data$pair <- (data$id + 1) %/% 2
  data$group <- 2 * (data$id %% 10) + data$w
  data$p <- 0.5
  refused <- function(pattern, data, ..., kind = "design") {
    expect_refusal(fit_ols_var(data, formula = y ~ x1 | w, ...), kind, pattern)
  }
  refused("`cluster` must have the same arm", data, cluster = "pair")
  refused("same stratum", data, cluster = "group", strata = "fold")
  refused("keep each `cluster` together", data, cluster = "group", folds = "fold")
  refused("same probability", within(data, p <- fold / 4), cluster = "group", prob = "p")
  refused("`strata` must hold every arm", data, strata = "group")
  refused("changes in a period", within(data, p <- time / 4), prob = "p")
  refused("needs 2", within(data, group <- w), cluster = "group", kind = "small_path")
  refused("constant within each unit", data, strata = "x2", kind = "value")
  refused("above 0", within(data, p[7] <- 50), prob = "p", kind = "value")
  refused("centre", data, cluster = "centre", kind = "column")
})

test_that("a stratum that lacks an arm is left out, with a warning", {
  data <- within(small_panel(), site <- ifelse(id == 1, 0, 1))
  expect_warning(found <- unadjusted(data, strata = "site"), "site 0")
  expect_equal(found[3:4], unadjusted(data[data$id > 1, ])[3:4])
})

test_that("small strata with unequal shares stay valid in part of the sample", {
  set.seed(6)
  block <- rep(1:300, each = 8)
  data <- linear_trial(+(1:8 <= ifelse(block %% 2, 6, 2)), 1, level = 3 * block %% 2, effect = 0)
  data$block <- block
  data$g <- rbinom(2400, 1, 0.3)
  expect_no_effect <- function(result) expect_lt(max(abs(tidy(result)$statistic)), 3)
  for (method in c("empirical", "dynamic")) {
    fit <- fit_ols_var(data, strata = "block", method = method)
    expect_no_effect(dyadj_contrast(fit, by = "g"))
  }
  expect_false(any(dyadj_diagnose(fit)$checks$flagged))
  data$y[runif(2400) < 0.3] <- NA
  expect_no_effect(fit_ols_var(data, strata = "block", method = "empirical", missing = "mcar"))

  switched <- within(small_panel(240, rerandomize = 2), block <- id %% 20)
  expect_match(capture_warnings(fit_ols_var(switched, strata = "block")), "pooled", all = FALSE)
})
