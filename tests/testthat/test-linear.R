test_that("on complete data it is ANCOVA, with errors near HC2", {
  data <- level_trial()
  fit <- classical(data, formula = y ~ x + group | w)
  expect_equal(unname(coef(fit)), lm_effects(~ w + x + group, data), tolerance = 1e-10)
  expect_output(print(fit), "Linear model (ANCOVA)", fixed = TRUE)
  skip_if_not_installed("estimatr")
  robust <- estimatr::lm_robust(y ~ w + x + group, data[data$time == 4, ])
  expect_equal(tidy(fit)$std.error[4], robust$std.error[["w"]], tolerance = 0.005)
})

test_that("every baseline period is a covariate, and slopes are common to three arms", {
  data <- level_trial(120, 5, arms = 3)
  y <- wide(data, "y")
  first <- data[data$time == 1, ]
  plain <- stats::lm(y[, 4:5] ~ factor(first$w) + first$x + y[, 1:3])
  expect_equal(unname(coef(classical(data, start = 4))), c(coef(plain)[2:3, ]), tolerance = 1e-10)
})

test_that("with dropout and gaps it is the maximum likelihood MMRM", {
  skip_if_not_installed("nlme")
  data <- with_gaps(with_dropout(level_trial(80, 3)))
  seen <- within(data[!is.na(data$y), ], visit <- factor(time))
  mmrm <- nlme::gls(
    y ~ 0 + visit + visit:w + visit:x, seen,
    correlation = nlme::corSymm(form = ~ time | id), weights = nlme::varIdent(form = ~ 1 | visit),
    method = "ML"
  )
  fit <- classical(data)
  expect_equal(unname(coef(fit)), unname(coef(mmrm)[4:6]), tolerance = 1e-4)
  expect_equal(tidy(fit)$std.error, unname(sqrt(diag(vcov(mmrm)))[4:6]), tolerance = 0.1)
  expect_output(print(fit), "Linear model (MMRM)", fixed = TRUE)
})

test_that("a covariate that changes is carried through the chain", {
  data <- level_trial(200, 2)
  data$z <- stats::rnorm(400) + data$w * (data$time == 2)
  data$y <- data$y + data$z
  data$y[data$time == 2 & data$z + stats::rnorm(400) > 1.5] <- NA
  y <- wide(data, "y")
  z <- wide(data, "z")
  w <- wide(data, "w")[, 1]
  first <- coef(stats::lm(y[, 1] ~ w + z[, 1]))
  between <- coef(stats::lm(z[, 2] ~ w + z[, 1] + y[, 1]))
  second <- coef(stats::lm(y[, 2] ~ w + z[, 1] + y[, 1] + z[, 2]))
  on_z <- between[[2]] + between[[4]] * first[[2]]
  expect_equal(
    unname(coef(classical(data, formula = y ~ z | w))),
    c(first[[2]], second[[2]] + second[[4]] * first[[2]] + second[[5]] * on_z)
  )
})

test_that("each design gives its weighted regression", {
  data <- designed_panel()
  data$chance <- ifelse(data$w == 1, 1, -1) * 0.03 * sin(data$id) + 0.5
  data$inverse <- 1 / data$chance
  effects <- function(...) unname(coef(classical(data, ...)))
  expect_equal(effects(weights = "size"), lm_effects(~ w + x, data, "size"))
  expect_equal(effects(prob = "chance"), lm_effects(~ w + x, data, "inverse"))
  few <- data[data$pair <= 100, ]
  expect_equal(
    unname(coef(classical(few, strata = "pair"))), lm_effects(~ w + x + factor(pair), few)
  )
  data$balance <- with(data, stats::ave(y, region, FUN = length) / ave(y, region, w, FUN = length))
  by_region <- lm_effects(~ w + x + region, data, "balance")
  expect_equal(effects(strata = "region", cluster = NA), by_region)

  skip_if_not_installed("estimatr")
  data$w <- data$by_school
  robust <- estimatr::lm_robust(y ~ w + x, data[data$time == 2, ], clusters = school)
  last <- tidy(classical(data, cluster = "school"))[2, ]
  expect_equal(last$estimate, coef(robust)[["w"]])
  expect_equal(last$std.error, robust$std.error[["w"]], tolerance = 0.01)
})

test_that("after a second draw of arms, effects are those of the chained regressions", {
  data <- small_panel(200, 2, rerandomize = 2)
  y <- wide(data, "y")
  w <- wide(data, "w")
  x <- wide(data, "x1")
  first <- coef(stats::lm(cbind(y[, 1], x[, 2]) ~ w[, 1] + x[, 1]))[2, ]
  second <- coef(stats::lm(y[, 2] ~ factor(2 * w[, 1] + w[, 2]) + y[, 1] + x[, 2] + x[, 1]))
  all_paths <- tidy(classical(data, formula = y ~ x1 | w))
  expect_equal(utils::tail(all_paths$estimate, 1), second[[4]] + sum(second[5:6] * first))
})

test_that("a subgroup gets its own regression", {
  data <- level_trial()
  found <- tidy(dyadj_contrast(classical(data), by = "group"))
  own <- lm_effects(~ w + x, data[data$group == "b", ])
  expect_equal(found$estimate[found$subgroup == "group = b"], own)
})

test_that("neither the seed nor the units' numbers matter, and R's random stream is not used", {
  data <- with_gaps(with_dropout(level_trial()))
  stream <- .Random.seed
  fit <- classical(data)
  expect_identical(.Random.seed, stream)
  expect_identical(tidy(classical(data, seed = 2)), tidy(fit))
  expect_equal(numbers(classical(within(data, id <- (37 * id) %% 101))), numbers(fit))
})

test_that("blocks give the fit of the data read whole, in every design", {
  data <- with_gaps(designed_panel(), 0.1)
  for (design in c(list(list()), block_designs[c("everything", "pairs", "strata")])) {
    fit <- function(data, ...) numbers(fit_design(data, design, method = "linear", ...))
    whole <- fit(data, control = dyadj_control())
    found <- fit(as_files(data))
    expect_lt(max(abs(found$estimate - whole$estimate) / whole$std.error), 0.01)
    expect_equal(found$std.error, whole$std.error, tolerance = 0.02)
  }
})

test_that("too many columns are shrunk, and it says so", {
  data <- level_trial(40, 1)
  data[paste0("noise", 1:50)] <- stats::rnorm(40 * 50)
  expect_message(fit <- classical(data, formula = y ~ . | w), class = "dyadj_message_shrunk")
  expect_output(print(fit), "Slopes are shrunk")
  expect_lt(abs(coef(fit) - 1) / tidy(fit)$std.error, 2.5)
  expect_equal(tidy(fit)$std.error, tidy(fit_ols_var(data, method = "empirical"))$std.error,
    tolerance = 0.25
  )
  expect_silent(classical(data))
})

test_that("a level that nobody is left in gets a warning, unless it is rare", {
  data <- level_trial(200, 2)
  fit <- function(last) {
    data$site <- ifelse(data$id <= last, "north", "south")
    classical(data[data$id > last | data$time == 1, ], formula = y ~ x + site | w)
  }
  expect_warning(fit(60), "time 2", class = "dyadj_warning_extrapolated")
  expect_silent(fit(4))
})

test_that("a visit at which all have one value shows no effect, whatever its gaps", {
  data <- with_gaps(within(level_trial(), y <- (y > 1) * (time != 2)))
  expect_identical(unlist(numbers(classical(data))[2, ], use.names = FALSE), c(0, 0))
  data$y[data$time == 2 & data$group == "a" & data$id %% 3 == 0] <- 1
  by_group <- numbers(dyadj_contrast(classical(data), by = "group"))
  expect_identical(unlist(by_group[4, ], use.names = FALSE), c(0, 0))
})

test_that("columns that others determine upset neither EM nor the means", {
  data <- within(level_trial(200, seed = 2), age <- round(50 + 10 * x, 1) + time / 12)
  data <- data[stats::runif(800) > 0.15 | data$time == 1, ]
  expect_silent(fit <- classical(data, formula = y ~ age | w))
  expect_equal(coef(fit), coef(classical(data)), tolerance = 0.02)

  # The early cohort has one baseline period, which then fills the other.
  data <- within(with_gaps(level_trial(3000, 5)), start <- 2 + (id %/% 2) %% 2)
  data$y <- data$y - data$w * (data$time < data$start)
  means <- tidy(classical(data, start = "start"), "mean")
  expect_lt(max(abs(means$estimate - 0:1), means$std.error), 0.15)
})

test_that("later questions work, and distributions are refused by name", {
  fit <- classical(with_dropout(level_trial()))
  expect_equal(crossprod(influence(fit)) / nobs(fit)^2, vcov(fit))
  expect_equal(coef(aggregate(fit))[[1]], sum(coef(fit)))
  expect_s3_class(dyadj_diagnose(fit), "dyadj_diagnostics")
  expect_true(all(dyadj_power(fit, effect = 1)$n > 10))
  expect_refusal(dyadj_distribution(fit, thresholds = 0), "method", "linear")
})

test_that("an outcome that is constant among those seen has no effect, however many they are", {
  data <- data.frame(id = 1:1e5, time = rep(1:2, each = 1e5), w = 0:1, y = c(sin(1:1e5), 1:1e5 * 0))
  data$y[data$time == 2] <- c(0.37, 0.37, NA)[1 + 1:1e5 %% 3]
  found <- tidy(classical(data, formula = y ~ 1 | w))[2, ]
  expect_equal(c(found$estimate, found$std.error, found$p.value), c(0, 0, NA))
})
