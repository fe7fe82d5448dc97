read_fixture <- function(name, version) {
  readRDS(testthat::test_path("fixtures", sprintf("%s-format-%d.rds", name, version)))
}

# Forests and simulated chances use floats, whose last digits depend on the processor.
# Questions that go back to the units get today's method. So those that it has `corrected` must
# be `within` a share of a standard error of the saved answers, or of those of a fit made `today`.
expect_answers <- function(found, saved, label, corrected = character(), today = NULL,
                           within = 0.01) {
  asked <- setdiff(names(Filter(Negate(is.null), saved)), "printout")
  # The layout of a printout may change, but not what it says of the design and the models.
  facts <- "^ *([0-9]+ units|Units per|Design|Missing|Outcome model|Transition|Cross-fitting)"
  said <- trimws(grep(facts, saved$printout, value = TRUE))
  testthat::expect_equal(setdiff(said, trimws(found$printout)), character(), label = label)
  for (question in intersect(corrected, asked)) {
    effects <- lapply(list(found, saved, today), function(answers) {
      as.matrix(answers[[question]]$summary$effects[c("estimate", "std.error")])
    })
    testthat::expect_equal(is.na(effects[[1]]), is.na(effects[[2]]))
    testthat::expect_false(all(is.na(effects[[1]][, 1])))
    moved <- function(k) max(abs(effects[[1]] - effects[[k]]) / effects[[k]][, 2], na.rm = TRUE)
    testthat::expect_lt(min(moved(2), moved(3)), within, label = paste(label, question))
    asked <- setdiff(asked, question)
  }
  for (question in asked) {
    answer <- saved[[question]]
    if (!is.null(today) && !is.null(answer[["band"]])) {
      expect_drawn_band(found[[question]]$band, answer$band)
      answer$band <- answer$summary$effects$p.adjusted <- NULL
    }
    testthat::expect_equal(
      parts_in(found[[question]], answer), parts_in(answer, answer),
      tolerance = 1e-5, label = paste(label, question)
    )
  }
}

# Before format 5, a band's critical value came from 2000 draws.
expect_drawn_band <- function(found, saved) {
  testthat::expect_equal(is.na(found), is.na(saved))
  testthat::expect_equal(found - rowMeans(saved), saved - rowMeans(saved), tolerance = 0.06)
}

# Later versions add parts, and move columns.
parts_in <- function(found, saved) {
  if (!is.list(saved) || is.null(names(saved))) {
    return(found)
  }
  saved <- Filter(Negate(is.null), as.list(saved))
  Map(function(name, part) parts_in(found[[name]], part), names(saved), saved)
}

# Those of format 2 did not pool their degrees of freedom.
without_joint_tests <- function(answers) {
  for (question in intersect(names(answers), names(fixture_results))) {
    answers[[question]]$summary$tests <- answers[[question]]$glance$p.value <- NULL
  }
  answers
}

# The questions that go back to the units, and whose method has changed since a format.
corrected_since <- function(version, name) {
  if (version < 5) c("shares", "subgroups", "median", "leavers", if (name == "redrawn") "lift")
}

expect_stored_answers <- function(name, version) {
  saved <- read_fixture(name, version)
  label <- paste(name, "in format", version)
  if (version == 2) {
    saved$answers <- without_joint_tests(saved$answers)
  }
  # The check of balance now allows for sampling weights.
  saved$answers[if (version < 5 && name == "survey") "diagnostics"] <- NULL
  today <- if (version < 5) read_fixture(name, 5)$answers
  found <- fixture_answers(saved$fit)
  # This fit's stored model of dropout saw its strata in another way.
  within <- if (name == "survey") 0.2 else 0.01
  expect_answers(found, saved$answers, label, corrected_since(version, name), today, within)
  derived <- lapply(saved$derived, result_answers)
  expect_answers(derived, saved$answers[names(derived)], label, today = today)
}

test_that("a saved fit and its results give their stored answers, in every format", {
  for (version in 2:5) {
    expect_stored_answers("strata", version)
  }
})

test_that("so do those of every other design", {
  skip_on_cran()
  for (version in 2:5) {
    later <- c(if (version == 2) c("survey", "linear", "several"), if (version < 5) "survival")
    for (name in setdiff(names(fixture_calls), c("strata", later))) {
      expect_stored_answers(name, version)
    }
  }
})

test_that("the paper preset keeps its numbers until units leave", {
  saved <- read_fixture("paper", 2)$answers$fit$summary$means
  found <- tidy(fit_fixture("paper"), "mean")
  columns <- c("estimate", "std.error", "conf.low", "conf.high")
  expect_equal(found[found$time == 1, columns], saved[saved$time == 1, columns])
})

test_that("an upgraded fit has the fields of a new one, and can be saved again", {
  for (name in c("strata", "blocks", "files")) {
    old <- upgrade(read_fixture(name, 2)$fit)
    new <- fit_fixture(name)
    expect_identical(upgrade(old), old)
    filled <- names(Filter(Negate(is.null), unclass(new)))
    optional <- c("linear", "given", "warnings")
    expect_equal(setdiff(filled, c(names(old), optional)), character())
  }
  expect_refusal(dyadj_diagnose(old), "units", "saved without")
})

test_that("a fit saved in format 1 opens whole", {
  saved <- readRDS(test_path("fixtures", "fit-format-1.rds"))
  fit <- saved$fit
  expect_equal(as.data.frame(fit), saved$effects)
  expect_equal(as.data.frame(fit, type = "mean"), saved$means)
  expect_equal(confint(fit, simultaneous = TRUE, method = "bootstrap"), saved$band)
  expect_equal(crossprod(influence(fit)) / nobs(fit)^2, vcov(fit))
  expect_output(print(summary(fit)), "Mean under")
  expect_equal(tidy(saved$total), tidy(aggregate(fit)))
  subgroups <- as.data.frame(dyadj_contrast(fit, by = ~ x1 > 4), method = "t")
  expect_equal(subgroups, saved$subgroups, tolerance = 0.002)
  shares <- as.data.frame(dyadj_distribution(fit, thresholds = 2))
  expect_equal(shares[1:6], saved$shares[1:6], tolerance = 0.02)
  expect_s3_class(dyadj_diagnose(fit), "dyadj_diagnostics")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_s3_class(plot(fit), "data.frame")
  fit$format_version <- 99L
  expect_refusal(tidy(fit), "format", "newer")
})

test_that("a fit saved in format 2 opens whole", {
  saved <- readRDS(test_path("fixtures", "fit-format-2.rds"))
  for (fit in saved[c("frame", "files")]) {
    expect_equal(as.data.frame(fit), saved$effects)
    expect_equal(as.data.frame(aggregate(fit)), saved$total)
    expect_equal(confint(fit, simultaneous = TRUE, method = "bootstrap"), saved$band)
    expect_output(print(summary(fit)), "learnt from")
  }
  subgroups <- as.data.frame(dyadj_contrast(saved$frame, by = ~ x1 > 4), method = "t")
  expect_equal(subgroups, saved$subgroups, tolerance = 1e-4)
})

test_that("a fit from before sensitivity analyses gives the one that a new fit would", {
  jump <- function(fit) coef(dyadj_sensitivity(fit, "J2R")) / coef(fit)
  for (name in c("strata", "dropout")) {
    expect_equal(jump(read_fixture(name, 2)$fit), jump(read_fixture(name, 3)$fit))
  }
})
