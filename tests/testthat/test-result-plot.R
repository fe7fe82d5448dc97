test_that("plots draw the fit's own numbers and restore the device", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  data <- within(small_panel(150, arms = 0:2), time <- as.Date("2026-01-01") + time)
  fit <- fit_ols_var(data)
  before <- graphics::par("mfrow", "mar")
  drawn <- split(plot(fit, main = "A title", ylim = c(-2, 2)), ~curve)
  expect_equal(drawn$Adjusted$low, tidy(fit)$conf.low)
  expect_equal(drawn$Unadjusted$value, tidy(fit_ols_var(data, method = "empirical"))$estimate)
  band <- plot(fit, simultaneous = TRUE)
  expect_equal(band$high[1:6], unname(confint(fit, simultaneous = TRUE)[, 2]))
  expect_equal(plot(fit, type = "mean")$value, tidy(fit, "mean")$estimate)
  expect_equal(plot(fit, type = "se")$value[1:6], tidy(fit)$std.error)
  expect_equal(graphics::par("mfrow", "mar"), before)
})

test_that("the bars and the bands on the page are the intervals", {
  heights <- function(fit, level) {
    file <- tempfile()
    grDevices::pdf(file, compress = FALSE)
    drawn <- plot(fit, level = level, ylim = c(-3, 5))
    grDevices::dev.off()
    lines <- readLines(file, warn = FALSE)
    found <- gregexpr("[0-9.]+(?= [ml]\\b)", lines, perl = TRUE, useBytes = TRUE)
    list(page = as.numeric(unlist(regmatches(lines, found))), limits = c(drawn$low, drawn$high))
  }
  for (periods in c(3, 14)) {
    fit <- classical(level_trial(60, periods), formula = y ~ 1 | w)
    wide <- heights(fit, 0.99)
    own <- setdiff(wide$page, heights(fit, 0.5)$page)
    expect_gt(length(own), periods)
    # From the page back to the effect's scale.
    limits <- range(wide$limits)
    found <- stats::approx(range(own), limits, own)$y
    expect_lt(max(vapply(c(confint(fit, level = 0.99)), function(x) min(abs(found - x)), 0)), 0.001)
  }
})

test_that("one period and the g-formula can be plotted", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (type in c("effect", "mean", "se")) {
    expect_equal(nrow(plot(fit_ols_var(small_panel(periods = 1)), type)), 2)
    expect_equal(nrow(plot(fit_ols_var(small_panel(), method = "gformula"), type)), 6)
  }
})

test_that("every kind of result can be printed and plotted, with base graphics and ggplot2", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  fit <- fit_ols_var(within(small_panel(240, arms = 0:2), time <- as.Date("2026-01-01") + time))
  results <- list(
    fit, aggregate(fit), dyadj_contrast(fit, scale = "ratio"), dyadj_contrast(fit, by = ~ x1 > 4),
    dyadj_distribution(fit, quantiles = c(0.25, 0.5)), dyadj_distribution(fit, thresholds = 1:4)
  )
  for (result in results) {
    expect_output(print(summary(result)), "2 vs 0")
    for (type in types_of(result)) {
      expected <- tidy(result, type)
      expect_equal(plot(result, type)$low[seq_len(nrow(expected))], expected$conf.low)
    }
  }
  skip_if_not_installed("ggplot2")
  for (result in results) {
    picture <- ggplot2::autoplot(result, simultaneous = TRUE)
    expect_equal(picture$data$high, plot(result, simultaneous = TRUE)$high)
    expect_silent(print(picture))
  }
  expect_s3_class(ggplot2::autoplot(fit, "mean")$data$time, "Date")
})

test_that("styles are heeded, and long labels can be told apart", {
  data <- within(level_trial(120, periods = 2), age <- 20 + (7 * id) %% 60)
  fit <- classical(data)
  page <- function(x, ...) {
    file <- tempfile()
    grDevices::pdf(file, 5, 4, compress = FALSE, useKerning = FALSE)
    plot(x, ...)
    grDevices::dev.off()
    grep("Date", readLines(file, warn = FALSE), value = TRUE, invert = TRUE, useBytes = TRUE)
  }
  for (style in list(list(col = "black"), list(pch = 0:1), list(lty = "dotted"), list(lwd = 5))) {
    expect_false(identical(do.call(page, c(list(fit), style)), page(fit)))
  }
  named <- page(fit, "mean", col = c(`1` = "red", `0` = "black"))
  expect_identical(named, page(fit, "mean", col = c("black", "red")))
  bands <- page(dyadj_contrast(fit, by = ~ (x > 0) + cut(age, c(0, 40, 65, Inf)), periods = 2))
  expect_match(bands, "(TRUE, \\(40,65]", fixed = TRUE, all = FALSE, useBytes = TRUE)
  long <- paste(paste(rep(c("Usual care", "New"), 3:4), collapse = ">"), "vs never")
  expect_equal(short_paths(c(long, "a>a>b vs a")), c("Usual care x3>New x4 vs never", "a>a>b vs a"))
})

test_that("a forest of many subgroups has its panels side by side, and its labels once", {
  places <- c("United States", "United Kingdom", paste("Country", LETTERS[1:10]))
  data <- within(level_trial(480, periods = 3), country_of_residence <- places[1 + id %/% 2 %% 12])
  result <- dyadj_contrast(classical(data), by = "country_of_residence")
  file <- tempfile()
  grDevices::pdf(file, 5, 4, compress = FALSE, useKerning = FALSE)
  plot(result)
  grDevices::dev.off()
  lines <- readLines(file, warn = FALSE)
  # A PDF gives each text's size, and then its place.
  placed <- function(text) {
    found <- grep(paste0("Tm \\((", text, ")\\) Tj"), lines, value = TRUE, useBytes = TRUE)
    utils::read.table(text = sub(".* Tf (.*) Tm .*", "\\1", found))[c(1, 5, 6)]
  }
  labels <- placed(paste(places, collapse = "|"))
  expect_equal(nrow(labels), 12)
  expect_gt(min(diff(sort(labels[[3]]))), max(labels[[1]]))
  expect_gt(min(labels[[2]]), 0)
  expect_length(unique(round(placed("time [1-3]")[[3]])), 1)

  skip_if_not_installed("ggplot2")
  several <- dyadj(cbind(y, z = -y) ~ 1 | w, data, method = "empirical")
  picture <- ggplot2::autoplot(dyadj_contrast(several, by = "country_of_residence", periods = 3))
  built <- ggplot2::ggplot_build(picture)
  expect_equal(unique(built$layout$layout$SCALE_Y), 1)
  expect_setequal(unlist(ggplot2::layer_scales(picture)$y$get_labels()), places)
})

test_that("a ggplot's notes stay with their points, in every panel", {
  skip_if_not_installed("ggplot2")
  notes <- function(plot) Find(function(x) !is.null(x$label), ggplot2::ggplot_build(plot)$data)
  fit <- classical(within(level_trial(600, 6, arms = 3), y <- y + 3 * (time == 2 * w + 1)))
  saved <- notes(ggplot2::autoplot(fit, "se"))
  saved <- saved[nzchar(saved$label), ]
  effects <- summary(fit)$effects[match(saved$y, tidy(fit)$std.error), ]
  expected <- 100 * (effects$std.error / effects$unadjusted.std.error - 1)
  expect_equal(as.numeric(sub("%", "", saved$label)), round(expected))
  marks <- notes(ggplot2::autoplot(dyadj_curve(fit)))
  expect_equal(marks$x[marks$label == "onset, peak"], c(3, 5))
})
