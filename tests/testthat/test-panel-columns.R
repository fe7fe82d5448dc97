test_that("numbers read as text are refused", {
  data <- small_panel()
  commas <- within(data, x1 <- chartr(".", ",", x1))
  expect_refusal(fit_ols_var(commas), "value", "`x1` holds numbers as text")
  for (spelling in c("\u00a3%.2f", "%.2f kg", "%.1f%%")) {
    expect_refusal(fit_ols_var(within(data, x1 <- sprintf(spelling, x1))), "value", "as text")
  }
  expect_refusal(fit_ols_var(within(data, y <- ifelse(y > 2, "1", "n/a"))), "value", "as text")
  expect_equal(nobs(fit_ols_var(within(data, x1 <- paste(10 * id %% 3, "mg")))), 120)
  gap <- within(data, y <- factor(replace(y, 4, "n/a")))
  expect_refusal(fit_ols_var(gap), "value", "`y` holds numbers as text.*n/a")
})

test_that("a two-level outcome becomes 0 and 1, and the printout says which is 1", {
  data <- within(small_panel(), y <- as.numeric(y > 2))
  expected <- numbers(fit_ols_var(data))
  expect_equal(numbers(fit_ols_var(within(data, y <- y == 1))), expected)
  fit <- fit_ols_var(within(data, y <- factor(y, 0:1, c("poor", "good"))))
  expect_equal(numbers(fit), expected)
  expect_output(print(fit), "1 if y is good")
  expect_refusal(fit_ols_var(within(data, y <- letters[time])), "value", "3 levels")
})

test_that("text, factor and logical covariates are indicators", {
  data <- within(small_panel(), x3 <- id %% 2)
  expected <- numbers(fit_ols_var(data))
  for (x3 in list(data$x3 == 1, letters[data$x3 + 1], factor(data$x3, 0:2), scale(data$x3))) {
    data$x3 <- x3
    expect_equal(numbers(fit_ols_var(data)), expected)
  }
})

test_that("the event is the level that means one", {
  set.seed(1)
  data <- within(clean_panel(), y <- y > 1300)
  expected <- coef(quick_fit(data))
  pairs <- list(c("no", "Yes"), c("5", "10"), c("Non-responder", "Better"), c("not ill", "ill"))
  for (labels in pairs) {
    expect_equal(coef(quick_fit(within(data, y <- labels[y + 1]))), expected)
    expect_equal(coef(quick_fit(within(data, y <- factor(labels[y + 1])))), expected)
  }
  for (labels in list(c("1 = Yes", "0 = No"), c("1. Yes", "2. No"), c("T", "F"))) {
    expect_equal(coef(quick_fit(within(data, y <- factor(y, c(TRUE, FALSE), labels)))), expected)
  }
  data$y <- factor(data$y, c(TRUE, FALSE), c("Yes", "No"))
  expect_equal(coef(quick_fit(data)), expected)
  expect_equal(coef(quick_fit(within(data, y <- factor(y, labels = 1:0)))), expected)
  typed <- within(data, y <- paste0(ifelse(id < 9, toupper(y), as.character(y)), c("", "\u00a0")))
  expect_equal(coef(quick_fit(typed)), expected)
})

test_that("bands and codes are categories, and what is left out is named", {
  set.seed(1)
  data <- within(clean_panel(), site <- id %/% 2 %% 3 + 1)
  fit <- function(data) coef(quick_fit(data, formula = y ~ site | w))
  expected <- fit(within(data, site <- letters[site]))
  for (labels in list(c("<65", "65-80", ">80"), c("1", "2", "3+"), c("007", "010", "701"))) {
    expect_equal(fit(within(data, site <- labels[site])), expected)
  }
  data[c("blank", "same", "twice")] <- list(NA, 1, 2 * data$x + 1)
  printout <- paste(capture.output(print(quick_fit(data, formula = y ~ . | w))), collapse = " ")
  expect_match(printout, "no values: blank.*nothing to use: same")
})

test_that("slots and labelled codes for missing values give the right numbers", {
  set.seed(1)
  data <- within(clean_panel(), y <- round(abs(y)))
  expected <- coef(quick_fit(data))
  timed <- data
  timed$y <- withr::with_envvar(c(TZ = "UTC"), lubridate::seconds_to_period(data$y))
  expect_equal(coef(quick_fit(timed)), expected)
  coded <- data
  coded$y <- structure(replace(data$y, 5, -99), labels = c("[-99] Refused" = -99))
  data$y[5] <- NA
  fit <- function(data) coef(quick_fit(data, formula = sqrt(y) ~ x | w, missing = "mar"))
  expect_equal(fit(coded), fit(data))
})

test_that("a level is one level however it is typed, but short codes stay apart", {
  data <- within(level_trial(90, periods = 1), z <- c("north", "south east", "west")[id %% 3 + 1])
  fit <- function(data) numbers(classical(data, formula = y ~ z | w))
  typed <- within(data, z[1:3] <- c("south\u00a0east", "West.", " NORTH"))
  expect_equal(fit(typed), fit(data))
  expect_equal(fit(within(data, z <- c("AA", "Aa", "aa")[id %% 3 + 1])), fit(data))
})
