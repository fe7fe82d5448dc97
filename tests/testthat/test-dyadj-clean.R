# DYADJ_CLEAN=500 runs more of them.
test_that("no clean experiment is refused", {
  skip_on_cran()
  seeds <- seq_len(as.integer(Sys.getenv("DYADJ_CLEAN", 100)))
  expect_equal(setdiff(vapply(seeds, refusal_of, ""), ""), character())
})
