odd_labels <- c("Placebo", "<b>Low & *", "{High} 100%")

odd_trial <- function() {
  data <- with_gaps(level_trial(150, periods = 3, arms = 3))
  within(data, {
    w <- factor(w, labels = odd_labels)
    y <- y + 20
    id <- paste0("patient", id, "@example.org")
  })
}

page_of <- function(...) {
  testthat::skip_if_not_installed("htmltools")
  testthat::skip_if_not_installed("base64enc")
  testthat::skip_if_not(capabilities("png"))
  file <- withr::local_tempfile(fileext = ".html")
  dyadj_report(..., file = file)
  paste(readLines(file, encoding = "UTF-8"), collapse = "\n")
}

test_that("the table's numbers are those of tidy(), for every kind of result", {
  fit <- classical(odd_trial(), missing = "mar")
  timed <- dyadj(
    Surv(time, status) ~ age | rx, subset(survival::colon, etype == 2), at = 1:2 * 500,
    method = "linear"
  )
  results <- list(
    fit, aggregate(fit), dyadj_contrast(fit, scale = "ratio"), dyadj_contrast(fit, along = ~x),
    dyadj_contrast(fit, by = list(~ x > 0)), dyadj_sensitivity(fit, c("MAR", "J2R")), timed,
    dyadj_contrast(timed, scale = "hazard"), dyadj_curve(classical(level_trial(60))),
    dyadj_distribution(dyadj(y ~ 1 | w, level_trial(200), method = "empirical"), thresholds = 0:1)
  )
  columns <- c("time", "contrast", "estimate", "conf.low", "conf.high", "p.value")
  for (result in results) {
    table <- dyadj_report(result, level = 0.9)
    expect_identical(class(table), "data.frame")
    expect_equal(table[columns], tidy(result, level = 0.9)[columns])
    if (!is.null(table$mean.control)) {
      compare <- if (is.null(result$basis)) `-` else `/`
      expect_equal(compare(table$mean.treated, table$mean.control), table$estimate)
    }
  }
})

test_that("a trial's table counts the units randomized and observed", {
  data <- odd_trial()
  table <- dyadj_report(classical(data, missing = "mar"), periods = 2:3)
  seen <- with(data[!is.na(data$y), ], table(w, time))
  expect_equal(table$observed.treated, c(seen[-1, 2:3]))
  expect_equal(table$observed.control, rep(unname(seen[1, 2:3]), each = 2))
  expect_equal(c(table$randomized.treated, table$randomized.control), rep(50, 8))
})

test_that("each metric has its own direction and margin, and the band decides", {
  set.seed(1)
  data <- data.frame(id = 1:4000, time = rep(1:2, each = 4000), w = 0:1)
  lifts <- c(up = 10, down = -10, flat = 0, slow = 10, thin = 0, marginal = 0)
  data[names(lifts)] <- lapply(lifts, function(lift) 100 + lift * data$w + 40 * stats::rnorm(8000))
  # Between the pointwise and the simultaneous limit.
  data$marginal <- with(data, marginal - stats::ave(marginal, w) + 100 + 2 * w)
  fit <- classical(data, formula = cbind(up, down, flat, slow, thin, marginal) ~ 1 | w)
  better <- c(down = "lower", flat = "lower", slow = "lower", thin = "higher")
  table <- dyadj_report(fit, better = better, margin = c(flat = 6, slow = 5, thin = 0.1))
  expect_identical(table$verdict, c(
    "higher", "better", "guardrail holds", "guardrail breached", "guardrail not shown",
    "no clear change"
  ))
  expect_lt(table$p.value[6], 0.05)
  lifts <- tidy(dyadj_contrast(aggregate(fit), scale = "lift"), simultaneous = TRUE)
  expect_equal(
    table[c("estimate", "band.low")], lifts[c("estimate", "conf.low")], ignore_attr = TRUE
  )
  expect_refusal(
    dyadj_report(fit, scale = "ratio", better = "lower", margin = 1.1), "argument", "from 1"
  )
  expect_refusal(dyadj_report(fit, margin = c(up = 1)), "argument", "direction")
  expect_refusal(dyadj_report(fit, better = c(upp = "higher")), "argument", "named by")
})

test_that("the page is whole by itself, keeps labels as text, and names no unit", {
  skip_on_cran()
  data <- odd_trial()
  data[data$id == data$id[1], c("x", "y")] <- 50
  expect_warning(fit <- classical(data, missing = "mar"), "@example.org")
  page <- page_of(fit, title = "<i>Trial")
  for (text in c("&lt;b&gt;Low &amp; *", "{High} 100%", "&lt;i&gt;Trial", "over half of the")) {
    expect_match(page, text, fixed = TRUE)
  }
  expect_no_match(page, "<b>|<i>|example.org|(src|href)=\"(?!data:)", perl = TRUE)
  small <- classical(
    odd_trial(), formula = cbind(a = 1e4 * y, b = y / 1e4) ~ 1 | w, missing = "mar"
  )
  expect_match(
    page_of(small, scale = "difference", alternative = "less"), "-Inf to -?0.000[0-9]+.*below"
  )
  expect_match(page_of(fit_ols_var(small_panel(), seed = 77)), "The seed was 77")
  expect_refusal(dyadj_report(fit, file.path(tempfile(), "a.html")), "argument", "folder")
})
