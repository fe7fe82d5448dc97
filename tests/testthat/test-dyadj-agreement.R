test_that("on real trials, the results are those stored from five other packages", {
  for (package in c("HSAUR3", "MASS", "nlme")) {
    skip_if_not_installed(package)
  }
  source(system.file("benchmarks", "agreement-cases.R", package = "dyadj"), local = TRUE)
  source(system.file("results", "stored.R", package = "dyadj"), local = TRUE)
  theirs <- stored("agreement")
  ours <- outputs("ours")
  # RobinCar2 gives each arm its own slopes.
  allowed <- ifelse(theirs$package == "RobinCar2", 0.02, 1e-4) * theirs$std.error
  expect_true(all(abs(ours[, 1] - theirs$estimate) < allowed))
  expect_lt(max(abs(ours[, 2] / theirs$std.error - 1)), 0.015)
})
