test_that("covariates that change are lagged if there are baseline rows, unless declared earlier", {
  data <- within(level_trial(400, periods = 3), w <- id %% 2)
  data$z <- stats::rnorm(1200) + 0.2 * data$w * (data$time > 1)
  data$y <- data$y + 2 * data$z
  wide_z <- wide(data, "z")
  later <- data.frame(w = data$w[data$time == 1], y = wide(data, "y"), z = wide_z)
  fit <- function(data, ...) coef(classical(data, formula = y ~ z | w, start = 2, ...))[[1]]
  for (route in by_every_route(data)) {
    expect_equal(fit(route), coef(lm(y.2 ~ w + y.1 + z.1, later))[["w"]])
  }
  expect_equal(fit(data, timing = "before"), coef(lm(y.2 ~ w + y.1 + z.1 + z.2, later))[["w"]])
})

test_that("what cannot precede treatment is left out by `.`, and refused by name", {
  data <- within(level_trial(300, periods = 2), {
    base <- 20 + x
    y <- 20 + y
  })[c("id", "time", "w", "y", "base")]
  late <- with(data, list(
    change = round(y - base, 3), percent = 100 * (y - base) / base, logged = log(y),
    responder = y > 21, setting = ifelse(w == 1, sin(id), NA), doses = 3 * w + cos(id),
    device = ifelse(w == 1, c("mask", "tube")[1 + (id > 150)], "")
  ))
  expected <- numbers(classical(data, formula = y ~ base | w))
  for (values in late) {
    data$z <- values
    for (route in by_every_route(data)) {
      expect_message(fit <- classical(route, formula = y ~ . | w), "leaves out \"z\"")
      expect_equal(numbers(fit), expected)
    }
    expect_refusal(classical(data, formula = y ~ base + z | w), "covariate", "`z")
  }
  expect_output(print(fit), "not from before treatment: z")
})

test_that("a rounded change, a last outcome and a mean of outcomes go, and the baseline stays", {
  data <- within(level_trial(300, periods = 3), {
    base <- 20 + 3 * x
    y <- base + y
  })[c("id", "time", "w", "y", "base")]
  made <- with(data, data.frame(
    chg = round(y - base, 1), pchg = round(100 * (y / base - 1)), log_ratio = log(y / base),
    final = y[time == 3][id], average = stats::ave(y, id)
  ))
  for (rows in list(data$time > 0, data$time == 3)) {
    expected <- numbers(classical(data[rows, ], formula = y ~ base | w))
    for (columns in seq_len(if (all(rows)) 5 else 3)) {
      fit <- suppressMessages(classical(cbind(data, made[columns])[rows, ], formula = y ~ . | w))
      expect_equal(numbers(fit), expected)
    }
  }
})

test_that("a very good baseline is kept, whatever its name", {
  data <- within(level_trial(200, periods = 1), y <- 10 * x + y)
  expect_silent(classical(transform(data, first_ratio = x), formula = y ~ first_ratio | w))
})

test_that("a covariate that is balanced exactly is kept", {
  data <- expand.grid(x = letters[1:3], group = 1:48)
  data[c("w", "y")] <- list(data$group %% 4, sin(1:144))
  expect_silent(classical(data, cluster = "group"))
})

test_that("blocks leave out what their sample did", {
  data <- within(level_trial(1500, periods = 2), group <- y - x)
  for (route in by_every_route(data)) {
    fit <- suppressMessages(classical(route, formula = y ~ . | w, control = in_blocks()))
    expect_true(is_in_blocks(fit))
    expect_equal(unname(coef(fit)), lm_effects(~ w + x, data))
  }
})

test_that("a small trial's covariate of one arm is found, and a very good predictor is kept", {
  data <- level_trial(24, periods = 1)
  data$z <- ifelse(data$w == 1, data$id, NA)
  expect_refusal(classical(data, formula = y ~ z | w), "covariate", "not recorded in all arms")
  data <- within(level_trial(500, periods = 2), y <- y + 100 * x)
  expect_equal(unname(coef(expect_silent(classical(data)))), lm_effects(~ w + x, data))
})

test_that("balance is judged within strata, given `prob` and `weights`, and between clusters", {
  set.seed(1)
  site <- rep(0:1, 1000)
  chance <- 0.2 + 0.6 * site
  data <- data.frame(id = 1:2000, site, w = stats::rbinom(2000, 1, chance), y = stats::rnorm(2000))
  data[c("x", "p")] <- list(site + stats::rnorm(2000) / 4, ifelse(data$w == 1, chance, 1 - chance))
  expect_refusal(classical(data), "covariate", "`strata`")
  expect_silent(classical(data, strata = "site"))
  expect_silent(classical(data, prob = "p"))
  expect_silent(classical(within(data, p <- 1 / p), weights = "p"))
  schools <- within(data, w <- (site <- id %% 12) %% 2)
  expect_silent(classical(within(schools, x <- sin(site)), cluster = "site"))
})
