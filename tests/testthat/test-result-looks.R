test_that("bounds are those of Lan and DeMets, as ldbounds 2.0 gives them", {
  expect_equal(
    look_bounds(1:3 / 3, "obrien-fleming", 0.05, 2), c(3.710, 2.511, 1.993), tolerance = 3e-4
  )
  expected <- c(2.4380, 2.4268, 2.4101, 2.3966, 2.3859)
  expect_equal(look_bounds(1:5 / 5, "pocock", 0.05, 2), expected, tolerance = 1e-4)
  expect_equal(look_bounds(1:5 / 5, "pocock", 0.025, 1), expected, tolerance = 1e-4)
})

test_that("Brownian paths cross uneven bounds as often as is spent", {
  set.seed(1)
  looks <- c(0.05, 0.2, 0.7, 0.75, 1)
  steps <- matrix(stats::rnorm(1e6), 5) * sqrt(diff(c(0, looks)))
  paths <- lower.tri(diag(5), TRUE) %*% steps / sqrt(looks)
  for (spending in names(spending_functions)) {
    expect_equal(
      mean(colSums(paths > look_bounds(looks, spending, 0.1, 1)) > 0), 0.1, tolerance = 0.02
    )
  }
})

test_that("repeated intervals, p-values and the verdict agree", {
  fit <- classical(level_trial(80, periods = 2))
  look <- function(...) tidy(fit, method = "sequential", ...)
  expect_equal(look(looks = 1)[names(tidy(fit))], tidy(fit))
  for (alternative in names(interval_sides)) {
    found <- look(looks = c(0.3, 0.6), alternative = alternative)
    limit <- if (alternative == "less") found$conf.high else found$conf.low
    expect_equal(limit, found$estimate - found$bound * found$std.error)
    at_limit <- look(looks = c(0.3, 0.6), alternative = alternative, null = limit)
    expect_equal(at_limit$p.value, c(0.05, 0.05), tolerance = 1e-3)
    expect_identical(found$crossed, found$p.value < 0.05)
  }
  p <- look(looks = c(0.3, 0.6), null = coef(fit) - 0.3)$p.value[1]
  expect_equal(
    look(looks = c(0.3, 0.6), level = 1 - p)$conf.low[1], coef(fit)[[1]] - 0.3, tolerance = 0.005
  )
  expect_output(
    print(summary(fit, method = "sequential", looks = 0.5)), "bound crossed cond. power"
  )
})

test_that("the conditional power is that of the current trend", {
  fit <- classical(level_trial(4000, periods = 1))
  found <- tidy(
    fit, method = "sequential", looks = 0.5, null = coef(fit) - 1.5 * sqrt(vcov(fit)[1])
  )
  # The final statistic has the mean 1.5 / sqrt(0.5) and the variance 0.5. Its bound is 1.969.
  expect_equal(
    found$conditional.power, pnorm((1.5 / sqrt(0.5) - 1.969) / sqrt(0.5)), tolerance = 0.002
  )
})

test_that("fractions that do not increase are refused, and no random stream is touched", {
  fit <- classical(level_trial(60, periods = 2))
  for (looks in list(c(0.5, 0.5), c(0.6, 0.3), 3, 0, NA, "a")) {
    expect_refusal(tidy(fit, method = "sequential", looks = looks), "argument", "increase")
  }
  expect_refusal(tidy(fit, looks = 0.5), "argument", "sequential")
  before <- .Random.seed
  tidy(fit, method = "sequential", looks = 1:4 / 4)
  expect_identical(.Random.seed, before)
})
