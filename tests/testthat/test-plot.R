test_that("plots draw the fit's own numbers and restore the device", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  data <- within(small_panel(150, arms = 0:2), time <- as.Date("2026-01-01") + time)
  fit <- fit_linear(data)
  before <- graphics::par("mfrow", "mar")
  drawn <- split(plot(fit, main = "A title", ylim = c(-2, 2)), ~curve)
  expect_equal(drawn$Adjusted$low, tidy(fit)$conf.low)
  expect_equal(drawn$Unadjusted$value, tidy(fit_linear(data, method = "empirical"))$estimate)
  band <- plot(fit, simultaneous = TRUE)
  expect_equal(band$high[1:6], unname(confint(fit, simultaneous = TRUE)[, 2]))
  expect_equal(plot(fit, type = "mean")$value, tidy(fit, "mean")$estimate)
  expect_equal(plot(fit, type = "se")$value[1:6], tidy(fit)$std.error)
  expect_equal(graphics::par("mfrow", "mar"), before)
})

test_that("one period and the g-formula can be plotted", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (type in c("effect", "mean", "se")) {
    expect_equal(nrow(plot(fit_linear(small_panel(periods = 1)), type)), 2)
    expect_equal(nrow(plot(fit_linear(small_panel(), method = "gformula"), type)), 6)
  }
})
