# The data of the layers that a `geom` draws.
drawn_by <- function(plot, geom) {
  is_it <- vapply(plot$layers, function(layer) inherits(layer$geom, geom), NA)
  do.call(vctrs::vec_rbind, ggplot2::ggplot_build(plot)$data[is_it])
}

test_that("plots draw the fit's own numbers", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  data <- within(small_panel(150, arms = 0:2), time <- as.Date("2026-01-01") + time)
  fit <- fit_ols_var(data)
  drawn <- split(plot(fit, main = "A title", ylim = c(-2, 2)), ~curve)
  expect_equal(drawn$Adjusted$low, tidy(fit)$conf.low)
  expect_equal(drawn$Unadjusted$value, tidy(fit_ols_var(data, method = "empirical"))$estimate)
  band <- plot(fit, simultaneous = TRUE)
  expect_equal(band$high[1:6], unname(confint(fit, simultaneous = TRUE)[, 2]))
  expect_equal(plot(fit, type = "mean")$value, tidy(fit, "mean")$estimate)
  expect_equal(plot(fit, type = "se")$value[1:6], tidy(fit)$std.error)
})

test_that("the bars and the bands that are drawn are the intervals", {
  for (periods in c(1, 3, 14)) {
    result <- dyadj_contrast(classical(level_trial(60, periods), formula = y ~ 1 | w))
    drawn <- drawn_by(
      ggplot2::autoplot(result, level = 0.99), if (periods > 3) "GeomRibbon" else "GeomLinerange"
    )
    limits <- drawn[if (periods == 1) c("xmin", "xmax") else c("ymin", "ymax")]
    expect_equal(as.matrix(limits), confint(result, level = 0.99), ignore_attr = TRUE)
    expect_gt(min(drawn$alpha, drawn$linewidth, na.rm = TRUE), 0.1)
  }
})

test_that("twelve metrics fit one page, under a title in plain words", {
  data <- level_trial(60, periods = 3)
  data[letters[1:12]] <- stats::rexp(12 * nrow(data))
  outcomes <- as.call(c(quote(cbind), lapply(letters[1:12], as.name)))
  fit <- classical(data, formula = eval(bquote(.(outcomes) ~ 1 | w)))
  lifts <- dyadj_contrast(aggregate(fit), scale = "lift")
  folder <- withr::local_tempdir()
  withr::with_pdf(file.path(folder, "%d.pdf"), onefile = FALSE, {
    lapply(list(fit, lifts, dyadj_diagnose(fit)), plot)
  })
  expect_length(list.files(folder), 3)
  plot <- ggplot2::autoplot(lifts)
  expect_identical(plot$labels$title, "Percent lift in the total of each outcome")
  expect_identical(levels(plot$data$row), letters[1:12])
})

test_that("one period and the g-formula can be plotted", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (type in c("effect", "mean", "se")) {
    expect_equal(nrow(plot(fit_ols_var(small_panel(periods = 1)), type)), 2)
    expect_equal(nrow(plot(fit_ols_var(small_panel(), method = "gformula"), type)), 6)
  }
})

test_that("every kind of result can be printed and plotted", {
  skip_on_cran()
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
  for (result in results) {
    picture <- ggplot2::autoplot(result, simultaneous = TRUE)
    expect_equal(picture$data$high, plot(result, simultaneous = TRUE)$high)
    expect_silent(print(picture))
  }
  expect_s3_class(ggplot2::autoplot(fit, "mean")$data$time, "Date")
})

test_that("styles, titles and limits are heeded", {
  data <- within(level_trial(120, periods = 2), age <- 20 + (7 * id) %% 60)
  fit <- classical(data)
  lines <- function(...) {
    unique(drawn_by(ggplot2::autoplot(fit, "mean", ...), "GeomLine")[c("colour", "linetype")])
  }
  expect_identical(lines(col = c(`1` = "red", `0` = "black"))$colour, c("black", "red"))
  expect_identical(lines(lty = "dotted")$linetype, c("dotted", "dotted"))
  expect_length(unique(lines()$linetype), 2)
  expect_identical(ggplot2::autoplot(fit, main = "A title")$labels$title, "A title")
  expect_equal(
    ggplot2::layer_scales(ggplot2::autoplot(fit, ylim = c(-9, 9)))$y$get_limits(), c(-9, 9)
  )
  withr::local_pdf(NULL)
  expect_warning(plot(fit, las = 2), "las")
  long <- paste(paste(rep(c("Usual care", "New"), 3:4), collapse = ">"), "vs never")
  expect_equal(short_paths(c(long, "a>a>b vs a")), c("Usual care x3>New x4 vs never", "a>a>b vs a"))
})

test_that("a forest has an overall row, the units in each arm, and tests of interaction", {
  data <- within(level_trial(240, periods = 2), is_old <- id %% 3 == 0)
  result <- dyadj_contrast(classical(data), periods = 2, by = list(~is_old, ~ x > 0))
  plot <- ggplot2::autoplot(result)
  expect_identical(levels(plot$data$row)[1:3], c("Overall", "is_old = FALSE", "is_old = TRUE"))
  expect_identical(
    ggplot2::layer_scales(plot)$y$secondary.axis$labels[1:3], c("120 / 120", "80 / 80", "40 / 40")
  )
  expect_identical(
    drawn_by(plot, "GeomText")$label, sprintf("Interaction p: %.3f", result$tests$p.value)
  )
})

test_that("a ggplot's notes stay with their points, in every panel", {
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
