threaded_fit <- function(threads, ...) {
  fit <- dyadj(
    y ~ . | w, sim_lorenz96(150, periods = 3, d = 3, seed = 1),
    outcome = "forest", transition = "mlp", folds = 2, ...,
    control = dyadj_control("paper", draws = 16, threads = threads)
  )
  fit$estimates
}

test_that("a seed gives identical results on one and two threads", {
  expect_identical(threaded_fit(2, seed = 1), threaded_fit(1, seed = 1))
  expect_false(identical(threaded_fit(2, seed = 2), threaded_fit(2, seed = 1)))
})

test_that("set.seed() fixes the result, and `seed` leaves the stream alone", {
  data <- small_panel()
  set.seed(7)
  first <- fit_ols_var(data, seed = NULL)
  before <- .Random.seed
  expect_identical(numbers(fit_ols_var(data, seed = 7)), numbers(first))
  expect_identical(.Random.seed, before)
  rm(".Random.seed", envir = globalenv())
  fit_ols_var(data, seed = 7)
  expect_false(exists(".Random.seed", globalenv()))
})

test_that("a forked call returns after a threaded one", {
  skip_on_os("windows")
  expected <- threaded_fit(2, seed = 1)
  forked <- parallel::mclapply(1:2, function(i) {
    list(fit = threaded_fit(2, seed = 1), threads = thread_count(2))
  }, mc.cores = 2)
  expect_identical(forked[[2]], list(fit = expected, threads = 1L))
})

test_that("a jump from inside threaded work arrives intact, and the next call works", {
  run <- function(tick) {
    .Call(C_lorenz96, matrix(1, 4, 1e5), rep(1, 1e5), 20, 0.01, new_runtime(2, tick))
  }
  stop_early <- function(share) abort("test", "Stopped")
  expect_refusal(run(stop_early), "test")
  shares <- NULL
  expect_identical(run(function(share) shares <<- c(shares, share)), matrix(1, 4, 1e5))
  expect_false(is.unsorted(shares))
  expect_gt(max(shares), 0.5)
})

test_that("a progress bar is shown on request", {
  saved <- options(cli.progress_show_after = 0)
  on.exit(options(saved))
  messages <- capture_messages(
    fit_ols_var(small_panel(), control = dyadj_control("paper", progress = TRUE))
  )
  expect_match(messages, "Fitting", all = FALSE)
  expect_silent(fit_ols_var(small_panel(), control = dyadj_control("paper", progress = FALSE)))
})

test_that("OMP_NUM_THREADS limits the default number of threads", {
  saved <- options(dyadj.threads = NULL)
  before <- Sys.getenv("OMP_NUM_THREADS", NA)
  on.exit({
    options(saved)
    if (is.na(before)) Sys.unsetenv("OMP_NUM_THREADS") else Sys.setenv(OMP_NUM_THREADS = before)
  })
  Sys.setenv(OMP_NUM_THREADS = "1")
  expect_equal(thread_count(NULL), 1)
})
