# A column for each way to treat `chosen` of `count`.
assignments <- function(count, chosen) {
  utils::combn(count, chosen, function(treated) seq_len(count) %in% treated + 0)
}

# The same for several strata, one below the other.
crossed <- function(...) {
  strata <- list(...)
  picks <- expand.grid(lapply(strata, function(x) seq_len(ncol(x))))
  do.call(rbind, Map(function(x, pick) x[, pick], strata, picks))
}

drawn_again <- function(x, ...) tidy(x, method = "randomization", ...)

test_that("with few draws, the p-value and the limits are those of enumerating Welch's t", {
  set.seed(1)
  data <- data.frame(w = rep(0:1, c(7, 4)), y = stats::rexp(11))
  exact <- function(effect) {
    y <- data$y - effect * data$w
    t <- apply(cbind(data$w, assignments(11, 4)), 2, function(w) t.test(y ~ w)$statistic)
    mean(abs(t[-1]) >= abs(t[1]) - 1e-9)
  }
  fit <- classical(data, formula = y ~ 1 | w)
  found <- drawn_again(fit)
  expect_equal(c(found$p.value, drawn_again(fit, null = 1)$p.value), c(exact(0), exact(1)))
  expect_equal(vapply(found$conf.high + c(-1, 1) * 1e-3, exact, 0) > 0.05, c(TRUE, FALSE))
  expect_equal(vapply(found$conf.low + c(-1, 1) * 1e-3, exact, 0) > 0.05, c(FALSE, TRUE))
  expect_equal(unname(confint(fit, method = "randomization")[1, 2]), found$conf.high)
})

test_that("without covariates it is exact, within strata, in pairs and by cluster", {
  skip_on_cran()
  set.seed(1)
  school <- rep(1:8, c(1, 5, 2, 9, 3, 3, 4, 12))
  units <- data.frame(y = stats::rexp(10)^2, site = rep(1:3, c(4, 3, 3)), pair = rep(1:5, each = 2))
  pupils <- data.frame(y = stats::rexp(39) + stats::rnorm(8)[school], school, site = school > 4)
  designs <- list(
    list(units, crossed(assignments(4, 2), assignments(3, 1), assignments(3, 2)), strata = "site"),
    list(units, do.call(crossed, rep(list(assignments(2, 1)), 5)), strata = "pair"),
    list(pupils, assignments(8, 3)[school, ], cluster = "school"),
    list(
      pupils, crossed(assignments(4, 2), assignments(4, 2))[school, ],
      cluster = "school", strata = "site"
    )
  )
  for (design in designs) {
    p_values <- apply(design[[2]], 2, function(w) {
      data <- cbind(design[[1]], w)
      drawn_again(do.call(classical, c(list(data, formula = y ~ 1 | w), design[-(1:2)])))$p.value
    })
    expect_equal(vapply(p_values, function(p) mean(p_values <= p + 1e-12), 0), p_values)
  }
})

test_that("too few draws give no limits, and arms that do not overlap the least p-value", {
  fit <- classical(data.frame(w = rep(0:1, 3), y = c(0, 5, 1, 7, 2, 6)), formula = y ~ 1 | w)
  found <- drawn_again(fit)
  expect_equal(c(found$p.value, found$conf.low, found$conf.high), c(0.1, -Inf, Inf))
})

test_that("in a large trial it agrees with the usual limits, for each kind of result", {
  data <- within(with_dropout(level_trial(600, 3, arms = 3)), y <- y + 5)
  fit <- fit_ols_var(
    data, formula = y ~ x | w, strata = "group", missing = "mar", control = dyadj_control()
  )
  results <- list(
    fit, aggregate(fit), dyadj_contrast(fit, scale = "ratio"), dyadj_contrast(fit, by = ~ x > 0)
  )
  for (result in results) {
    for (is_band in c(FALSE, TRUE)) {
      usual <- confint(result, simultaneous = is_band)
      drawn <- confint(result, simultaneous = is_band, method = "randomization")
      expect_lt(max(abs(drawn - usual) / (usual[, 2] - usual[, 1])), 0.1)
    }
  }
  expect_equal(drawn_again(fit, alternative = "greater")$conf.high, rep(Inf, 6))
  found <- summary(fit, method = "randomization")
  expect_equal(glance(fit, method = "randomization")$p.value, min(found$effects$p.adjusted))
  expect_output(print(found), "drawing the arms again.*largest t")
})

test_that("what it cannot draw again is refused by name", {
  data <- within(level_trial(1200, 2), chance <- 0.5 + (2 * w - 1) * sin(id) / 50)
  expect_refusal(drawn_again(classical(data), type = "mean"), "argument", "one arm with another")
  expect_refusal(drawn_again(classical(data, prob = "chance")), "argument", "equal chances")
  expect_refusal(drawn_again(classical(data, control = in_blocks())), "argument", "training_rows")
  data$w <- ifelse(data$time == 2, data$id %/% 2 %% 2, data$w)
  expect_refusal(drawn_again(classical(data)), "argument", "do not change")
})

test_that("with ties, an interval holds the values that the test does not reject", {
  data <- data.frame(w = rep(0:1, each = 7), y = c(1:7 <= 1, 1:7 <= 4) + 0)
  found <- drawn_again(classical(data, formula = y ~ 1 | w))
  expect_equal(c(found$p.value > 0.05, found$conf.low <= 0), c(TRUE, TRUE))
})

test_that("an effect that varies between strata widens the interval as it does Wald's", {
  data <- within(level_trial(400, 1), y <- y + 9 * w * (group == "a"))
  fit <- classical(data, strata = "group")
  width <- function(...) diff(c(confint(fit, ...)))
  expect_equal(width(method = "randomization"), width(), tolerance = 0.08)
  mixed <- dyadj_contrast(fit, arms = c(`0` = 0.5, `1` = 0.5))
  expect_refusal(drawn_again(mixed), "argument", "one arm with another")
})

test_that("a subgroup's exact test is that of its own strata alone", {
  withr::local_seed(1)
  for (size in c(2, 4)) {
    units <- data.frame(id = 1:40, block = rep(seq_len(40 / size), each = size))
    units$w <- c(replicate(40 / size, sample(rep(0:1, size / 2))))
    units$half <- units$block %% 2
    rows <- merge(units, data.frame(time = 1:2))
    rows$y <- rnorm(80) + 0.3 * rows$w + rnorm(20)[rows$block]
    fit <- function(rows) dyadj(y ~ 1 | w, rows, strata = "block", method = "empirical")
    found <- drawn_again(dyadj_contrast(fit(rows), by = ~half))
    columns <- c("p.value", "conf.low", "conf.high")
    expect_equal(
      found[found$subgroup == "half = 0", columns],
      drawn_again(fit(rows[rows$half == 0, ]))[columns],
      ignore_attr = TRUE
    )
  }
})
