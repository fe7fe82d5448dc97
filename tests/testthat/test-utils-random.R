test_that("a seed gives R's default stream, and leaves the caller's generator", {
  withr::defer(RNGkind("default", "default"))
  for (seed in c(1, -5, .Machine$integer.max)) {
    set.seed(seed, "default")
    expected <- stats::runif(700)
    set.seed(1, "L'Ecuyer-CMRG")
    before <- .Random.seed
    expect_identical(with_seed(seed, stats::runif(700)), expected)
    expect_identical(.Random.seed, before)
  }
})
