test_that("a seed gives R's own stream, and leaves every part of the caller's generator", {
  on.exit(RNGkind("default", "default"))
  for (seed in c(1, -5, .Machine$integer.max)) {
    set.seed(seed)
    expect_identical(with_seed(seed, stats::runif(700)), stats::runif(700))
  }
  draws <- function(between) {
    set.seed(1, normal.kind = "Box-Muller")
    c(stats::rnorm(1), between()[0], stats::rnorm(2))
  }
  expect_identical(draws(function() with_seed(2, stats::rnorm(3))), draws(numeric))
  RNGkind("L'Ecuyer-CMRG")
  rm(".Random.seed", envir = globalenv())
  with_seed(1, stats::runif(1))
  expect_false(exists(".Random.seed", globalenv()))
  expect_equal(RNGkind()[1], "L'Ecuyer-CMRG")
})
