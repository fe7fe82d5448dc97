# Each hint is followed, and must lead to the right analysis.

test_that("a period is not guessed where each unit has one row", {
  data <- within(level_trial(60, periods = 1), {
    visit <- id %% 3
    time <- NULL
  })
  expect_refusal(classical(data), "column", "`time = NA`.*`time = \"visit\"`")
  expect_refusal(classical(as_files(data)), "column", "`time = NA`")
  expected <- unname(coef(lm(y ~ w + x, data))["w"])
  expect_equal(unname(coef(classical(data, time = NA))), expected)
  expect_equal(unname(coef(classical(as_files(data), time = NA))), expected)
})

test_that("keys that do not fit are refused, and the likeliest come first", {
  data <- level_trial(60, periods = 3)
  expect_refusal(classical(data, id = "time", time = "id"), "column", "swapped")
  stamped <- within(data, time <- format(.POSIXct(86400 * time + seq_along(time), "UTC")))
  expect_refusal(classical(stamped, missing = "zero"), "period", "timestamps")
  renamed <- data.frame(data[c("group", "x", "y", "w")], round = data$time, who = data$id)
  expect_refusal(classical(renamed), "cluster", "same `who`")
  expect_refusal(classical(renamed, id = "who"), "column", "among \"round\"")
  expect_refusal(classical(within(data, w[id > 40] <- NA)), "value", "never randomized")
})

test_that("habits from other formulas get the hint that suits them", {
  data <- within(level_trial(120, periods = 1), {
    b <- (group == "a") + 0
    school <- (id - 1) %/% 20
  })
  expect_refusal(classical(data, formula = y ~ x | w * b), "formula", "interaction\\(w, b, sep")
  expect_refusal(classical(data, formula = y ~ offset(x) | w), "formula", "`per`")
  expect_refusal(classical(data, formula = y ~ x | w | school), "formula", "`strata`")
  expect_refusal(classical(data, formula = y ~ w | school), "formula", "strata = \"school\"")
  expect_length(coef(classical(data, formula = y ~ w | factor(school))), 5)
  fit <- classical(data, formula = y ~ x | interaction(w, b / 2, sep = ":"))
  expect_refusal(dyadj_contrast(fit, by = group), "argument", "by = ~ group")
  skip_if_not_installed("emmeans")
  crossed <- emmeans::contrast(emmeans::emmeans(fit, ~ w * b), interaction = "revpairwise")
  expect_equal(summary(crossed)$estimate, coef(lm(y ~ x + w * b, data))[["w:b"]])
  expect_error(emmeans::ref_grid(fit, at = list(x = 3)), "cannot set \"x\"")
})

test_that("faults are blamed on the right outcome, arm or label", {
  data <- within(level_trial(100, periods = 2), b <- (seq_along(y) == 3) + 1)
  expect_refusal(classical(data, formula = cbind(y, b) ~ x | w, cap = "99%"), "argument", "me `b`")
  checks <- dyadj_diagnose(classical(data), shares = c(`0` = 1, `1` = 1, held = 1))$checks
  expect_match(unlist(checks[checks$check == "sample_ratio", ]), "from \"held\"", all = FALSE)
  data$w <- c("contr\u00f4le", "new")[data$w + 1]
  expected <- tidy(classical(data))
  data$w[data$id == 1] <- "contro\u0302le"
  expect_equal(tidy(classical(data)), expected)
})

test_that("codes for missing values form no subgroup of their own", {
  data <- within(level_trial(90, periods = 1), age <- replace(id, id < 20, NA))
  coded <- within(data, age <- structure(replace(age, id < 20, -99), labels = c(Refused = -99)))
  by_age <- function(data) tidy(dyadj_contrast(classical(data), by = ~ age > 50))
  expect_equal(by_age(coded), by_age(data))
})

test_that("a fit through do.call() keeps no environment", {
  fit_beside <- function(other) do.call(dyadj, list(y ~ x | w, level_trial(20), method = "linear"))
  fit <- fit_beside(numeric(1e6))
  expect_lt(length(serialize(fit, NULL)), 1e6)
  expect_identical(fit$call[[1]], quote(dyadj::dyadj))
  expect_equal(coef(update(fit, level = 0.9)), coef(fit))
})

test_that("a mistake that makes the problem huge is refused, and the limit can be raised", {
  data <- within(level_trial(150, periods = 1), note <- paste("note", pmin(id, 140)))
  expect_refusal(classical(data, formula = y ~ note | w), "limit", "`note`.*labels = 140")
  saved <- options(dyadj.limits = list(labels = 140))
  on.exit(options(saved))
  expect_s3_class(suppressMessages(classical(data, formula = y ~ note | w)), "dyadj")
  rollout <- within(level_trial(480, periods = 50), w <- (time > 1 + id %% 48) + 0)
  expect_refusal(suppressMessages(dyadj(y ~ x | w, rollout)), "limit", "roll-out")
})

test_that("two eyes, sizes by arm and sigma() get the hints that they need", {
  data <- level_trial(60, periods = 2)
  eyes <- rbind(cbind(data, eye = "left"), cbind(data, eye = "right"))
  expect_refusal(classical(eyes), "repeated", 'cluster = "id"')
  fit <- classical(data)
  followed <- classical(eyes, id = c("eye", "id"), cluster = "id")
  expect_equal(numbers(followed), numbers(fit), tolerance = 1e-3)
  expect_refusal(dyadj_power(fit, n = c(`0` = 100, `1` = 200)), "argument", "all arms together")
  expect_refusal(sigma(fit), "argument", "residual")
  expect_refusal(aggregate(fit, by = 1), "argument", "The arguments are")
})

test_that("names and generics that cannot be heeded are refused with a remedy", {
  data <- with_dropout(small_panel())
  fit <- fit_ols_var(data, formula = cbind(y, x1) ~ 1 | w, missing = "mcar", method = "empirical")
  expect_refusal(dyadj_distribution(fit, c(y = 1, x1 = 4)), "argument", "each `outcome`")
  expect_refusal(dyadj_sensitivity(fit, null = c(y = 1, x1 = 4)), "argument", "each `outcome`")
  data$group <- ifelse(data$w == 1, data$id %% 6, NA)
  expect_refusal(classical(data, formula = y ~ 1 | w, cluster = "group"), "value", "of its own")
  skip_if_not_installed("emmeans")
  expect_error(emmeans::emtrends(fit, ~w, var = "time"), "no slope")
  expect_error(emmeans::emmeans(aggregate(fit), ~w), "needs the fit itself")
})
