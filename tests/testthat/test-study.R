coin <- function() data.frame(w = rep(0:1, 20), y = rnorm(40) + rep(0:1, 20))
plain <- list(Plain = list(method = "empirical"))

coin_study <- function(generator = coin, estimators = plain, replications = 12, ..., seed = 1) {
  dyadj_study(generator, estimators, replications, formula = y ~ 1 | w, truth = 1, seed = seed, ...)
}

test_that("the measures are those of the runs, and match theory", {
  skip_on_cran()
  study <- coin_study(replications = 300, level = 0.9)
  runs <- study$runs
  table <- tidy(study)
  error <- runs$estimate - 1
  covers <- runs$conf.low <= 1 & runs$conf.high >= 1
  expect_equal(c(table$bias, table$bias.mc), c(mean(error), sd(error) / sqrt(300)))
  expect_equal(c(table$rmse, table$coverage), c(sqrt(mean(error^2)), mean(covers)))
  expect_equal(table$coverage.mc, sqrt(mean(covers) * mean(!covers) / 300))
  expect_equal(table$rmse.mc, sqrt(0.1 / 600), tolerance = 0.2)
  expect_lt(abs(table$rmse - sqrt(0.1)), 3 * table$rmse.mc)
  expect_lt(abs(table$coverage - 0.9), 3 * table$coverage.mc)
  expect_equal(table$length, 2 * qt(0.95, 38) * sqrt(0.1), tolerance = 0.03)
})

test_that("simulated panels bring their truth, for each estimator's reference", {
  estimators <- c(plain, list(Reversed = list(method = "empirical", reference = 1)))
  generator <- function() sim_lorenz96(40, 2, 3)
  table <- tidy(dyadj_study(generator, estimators, 4, seed = 1))
  expect_equal(table$truth, c(1, -1) %x% true_effects(generator())$effect, ignore_attr = TRUE)
  expect_equal(table$bias[1:2], -table$bias[3:4])
  changing <- function() sim_lorenz96(40, 2, 3, rotation = "random")
  expect_refusal(dyadj_study(changing, plain, 3), "argument", "one truth")
  expect_refusal(dyadj_study(coin, plain), "argument", "`truth`")
})

test_that("results depend on the seed alone, not on the plan or the other estimators", {
  estimators <- c(plain, list(Default = list()))
  set.seed(5)
  before <- .Random.seed
  expected <- coin_study(estimators = estimators)
  expect_identical(.Random.seed, before)
  expect_equal(coin_study(estimators = estimators[2])$runs$estimate, expected$runs$estimate[13:24])
  expect_identical(with_workers(coin_study(estimators = estimators)), expected)
})

test_that("a study resumes where it stopped, and refuses another study's file", {
  file <- tempfile(fileext = ".rds")
  calls <- 0
  halt <- structure(list(), class = c("halt", "condition"))
  stopping <- function() {
    if ((calls <<- calls + 1) == 9) signalCondition(halt)
    coin()
  }
  tryCatch(coin_study(stopping, file = file), halt = identity)
  expect_identical(coin_study(stopping, file = file, seed = NULL), coin_study())
  # Each call first looks at two data sets. The second repeats one fit, and the six saved data sets.
  expect_equal(calls, (2 + 7) + (2 + 1 + 6 + 6))
  expect_identical(coin_study(replications = 20, file = file), coin_study(replications = 20))
  expect_refusal(coin_study(file = file, seed = 2), "ledger", "`seed`")
  expect_refusal(coin_study(file = file, level = 0.5), "ledger", "no longer gives")
  expect_refusal(coin_study(function() coin()[-1, ], file = file), "ledger", "no longer gives")
  reversed <- list(Plain = list(method = "empirical", reference = 1))
  expect_refusal(coin_study(estimators = reversed, file = file), "ledger", "Plain")
  saveRDS(1:3, file)
  expect_refusal(coin_study(file = file), "ledger", "not the progress")
  expect_identical(readRDS(file), 1:3)
})

test_that("a study that is killed resumes from what it had saved", {
  skip_on_os("windows")
  skip_on_cran()
  file <- tempfile(fileext = ".rds")
  slow <- function() {
    Sys.sleep(0.25)
    coin()
  }
  finished <- function() if (file.exists(file)) length(readRDS(file)$results$Plain) else 0
  child <- parallel::mcparallel(coin_study(slow, replications = 400, file = file))
  for (wait in 1:600) if (finished() == 0) Sys.sleep(0.1)
  tools::pskill(child$pid, tools::SIGKILL)
  suppressWarnings(parallel::mccollect(child))
  count <- finished()
  expect_true(count > 0 && count < 400)
  expect_identical(
    coin_study(replications = count + 3, file = file), coin_study(replications = count + 3)
  )
})

test_that("failures and warnings are counted and shown", {
  flaky <- function() {
    data <- coin()
    if (data$y[3] > 1) warning("odd")
    within(data, w <- w * (y[1] < 0.5))
  }
  expect_warning(study <- coin_study(flaky, replications = 30), "fits failed")
  failed <- sum(study$problems$type == "error")
  expect_gt(failed, 0)
  expect_equal(c(tidy(study)$replications, tidy(study)$failed), c(30 - failed, failed))
  expect_output(print(study), paste0("Plain, ", failed, " failed, [0-9]+ with warnings"))
  expect_refusal(coin_study(estimators = list(a = list(id = "none"))), "study", "12 of 12")
  expect_refusal(coin_study(estimators = list(a = list(methd = "aipw"))), "argument", "`method`")
  expect_refusal(coin_study(estimators = list(method = "aipw")), "argument", "list of lists")
  expect_refusal(coin_study(function() 1), "argument", "data frame")
})

test_that("a study saved in format 3 opens", {
  saved <- readRDS(test_path("fixtures", "study-format-3.rds"))
  expect_equal(tidy(saved$study), saved$table)
})

test_that("a study saved in format 2 opens, prints and plots", {
  saved <- readRDS(test_path("fixtures", "study-format-2.rds"))
  expect_equal(tidy(saved$study), saved$table)
  expect_output(print(saved$study), "coverage")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_equal(plot(saved$study), saved$table)
  file <- tempfile()
  saveRDS(saved$progress, file)
  generator <- function() data.frame(w = rep(0:1, 20), y = sample.int(9, 40, TRUE))
  resumed <- dyadj_study(generator, plain, 5, formula = y ~ 1 | w, truth = 0, file = file)
  expect_equal(resumed$runs, saved$study$runs)
})

test_that("resuming notices a changed variable, and tries failures again", {
  file <- tempfile()
  scaled <- list(Scaled = list(formula = I(y * size) ~ 1 | w, method = "empirical"))
  expect_refusal(coin_study(estimators = scaled, file = file), "study", "size")
  size <- 1
  expect_equal(coin_study(estimators = scaled, file = file)$runs[-1], coin_study()$runs[-1])
  size <- 2
  expect_refusal(coin_study(estimators = scaled, file = file), "ledger")
})

test_that("a truth with names is matched by them, and fixed data are refused", {
  study <- function(truth) dyadj_study(coin, plain, 2, formula = y ~ 1 | w, truth = truth)
  expect_equal(study(c("2 vs 0 @ 1" = 5, "1 vs 0 @ 1" = 1))$runs$truth, c(1, 1))
  expect_refusal(study(c("0 vs 1 @ 1" = -1)), "study", "no effect for 1 vs 0")
  expect_refusal(dyadj_study(function() sim_lorenz96(20, seed = 1)), "argument", "same data")
})

test_that("the default truth is only for the simulator's own outcome and treatment", {
  study <- function(change, ...) {
    dyadj_study(function() change(sim_lorenz96(40, 2, 3)), plain, 2, seed = 1, ...)
  }
  scale_up <- function(data) replace(data, "y", 10 * data$y)
  expect_refusal(study(scale_up), "argument", "`truth`")
  expect_refusal(study(identity, formula = y ~ 1 | I(id %% 2)), "argument", "`truth`")
  expect_equal(study(function(data) data[-c(2, 6), ])$runs$truth, study(identity)$runs$truth)
  expect_equal(tidy(study(scale_up, truth = c("2" = 7, "1" = 3)))$truth, c(3, 7))
})

test_that("the default truth is refused for a change in any row or data set", {
  expect_unknown <- function(change, reason, estimators = plain) {
    generator <- function() change(sim_lorenz96(80, 2, 3))
    expect_refusal(dyadj_study(generator, estimators, 4, seed = 1), "argument", reason)
  }
  set <- function(data, name, rows, values) replace(data, name, replace(data[[name]], rows, values))
  expect_unknown(function(data) set(data, "y", 160, 0), "as a simulator")
  expect_unknown(function(data) set(data, "w", 159:160, 1 - data$w[160]), "as a simulator")
  expect_unknown(function(data) set(data, "id", TRUE, data$id + 100), "as a simulator")
  expect_unknown(function(data) data[data$id > 1, ], "population")
  zeros <- list(Zeros = list(method = "empirical", missing = "zero"))
  expect_unknown(function(data) data[-2, ], "absent outcomes", zeros)
  calls <- 0
  expect_unknown(function(data) set(data, "y", (calls <<- calls + 1) > 4, 0), "as a simulator")
  weighted <- list(Weighted = list(method = "empirical", weights = "size"))
  expect_unknown(function(data) replace(data, "size", data$id), "`weights`", weighted)
  # A part of a panel does not carry the rest along.
  expect_lt(length(serialize(sim_lorenz96(2000, seed = 1)[1:7, ], NULL)), 1e4)
})

test_that("a truth that could be matched in more than one way is refused", {
  study <- function(truth, estimators = plain, arms = 0:1) {
    generator <- function() sim_lorenz96(60, 2, 3, arms = arms)
    dyadj_study(generator, estimators, 2, truth = truth, seed = 1)
  }
  both <- c(plain, list(Reversed = list(method = "empirical", reference = 1)))
  expect_refusal(study(1:2, both), "argument", "`reference`")
  expect_equal(tidy(study(0, both))$truth, numeric(4))
  expect_refusal(study(c("2" = 1)), "study", "no effect for 1 vs 0 @ 1")
  expect_equal(tidy(study(c(w = 3)))$truth, c(3, 3))
  expect_refusal(study(c("1" = 1, "2" = 2), arms = 0:2), "study", "several contrasts")
  twice <- data.frame(time = c(1, 2, 2), contrast = "1 vs 0", effect = 1:3)
  expect_refusal(study(twice), "argument", "more than once")
})

test_that("the error of a simulated truth is part of the bias's", {
  truth <- data.frame(time = 1, contrast = "1 vs 0", effect = 1, mc_error = 0.3)
  table <- tidy(dyadj_study(coin, plain, 12, formula = y ~ 1 | w, truth = truth, seed = 1))
  expect_equal(table$bias.mc, sqrt(tidy(coin_study())$bias.mc^2 + 0.3^2))
})

test_that("resuming notices a change in any one data set", {
  file <- tempfile()
  study <- coin_study(file = file)
  last <- study$runs$estimate[12]
  changed <- function() {
    data <- coin()
    if (abs(diff(tapply(data$y, data$w, mean)) - last) < 1e-9) data$y <- data$y + data$w
    data
  }
  expect_refusal(coin_study(changed, file = file), "ledger", "data set 12")
  expect_identical(coin_study(file = file), study)
})

test_that("periods are in order even if the first data set lacks one", {
  for (label in list(identity, function(time) paste("Week", 5 * time))) {
    calls <- 0
    generator <- function() {
      data <- sim_lorenz96(30, 3, 3)
      data <- data[(calls <<- calls + 1) > 3 | data$time != 2, ]
      replace(data, "time", label(data$time))
    }
    table <- tidy(dyadj_study(generator, plain, 3, truth = 0, seed = 1))
    expect_equal(table$time, label(1:3))
    expect_equal(table$replications, c(3, 2, 3))
  }
})

test_that("a generator that reuses one simulated panel is refused", {
  fixed <- sim_lorenz96(60, 2, 3, seed = 1)
  generator <- function() replace(fixed, "noise", rnorm(120))
  expect_refusal(dyadj_study(generator, plain, 2, seed = 1), "study", "same simulated panel")
})
