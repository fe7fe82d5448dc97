test_that("two workers give the results of one process", {
  skip_on_cran()
  data <- with_dropout(large_panel())
  small <- small_panel(150)
  files <- as_files(data)
  noisy <- dyadj_learner(function(x, y) mean(y) + rnorm(1), function(mean, x) mean + x[, "x1"])
  fits <- function() {
    list(
      dyadj(y ~ . | w, small, seed = 1), dyadj(y ~ . | w, small, outcome = noisy, seed = 1),
      fit_blocks(data), fit_blocks(files)
    )
  }
  Map(expect_same_fit, with_workers(fits()), fits())
})

test_that("workers read their own rows of a database", {
  skip_if_not_installed("RSQLite")
  data <- large_panel()
  connect <- as_database(data)
  connection <- connect()
  on.exit(DBI::dbDisconnect(connection))
  fits <- with_workers(lapply(list(connect, connection), function(connection) {
    fit_blocks(dyadj_table(connection, "panel", 2000))
  }))
  lapply(fits, expect_same_fit, fit_blocks(data))
})

test_that("workers run on one thread each, and get the global variables that they need", {
  assign("dyadj_test_power", 2, globalenv())
  on.exit(rm("dyadj_test_power", envir = globalenv()))
  formula <- y ~ I(x1^dyadj_test_power) | w
  fit <- function(x, y) c(Sys.getpid(), dyadj_test_power)
  environment(formula) <- environment(fit) <- globalenv()
  learner <- dyadj_learner(fit, function(fitted, x) x[, 1])
  data <- large_panel()
  reader <- local({
    dyadj_test_power <- 1
    function(path) readRDS(path[dyadj_test_power])
  })
  with_workers({
    fit <- dyadj(y ~ x1 | w, small_panel(), outcome = learner)
    models <- learnt_of(fit)$state$models[["outcome pooled"]]
    from_files <- fit_blocks(dyadj_files(as_files(data)$paths, reader), formula = formula)
    threads <- spread(2, identity, function(i, runtime) runtime$threads, new_runtime(2))
  })
  processes <- unique(vapply(models, function(model) model$state[1], 0))
  expect_length(setdiff(processes, Sys.getpid()), 2)
  expect_equal(unlist(threads), c(1, 1))
  expect_same_fit(from_files, fit_blocks(data, formula = formula))
})

test_that("a worker that dies gives an error, and one that errs gives its own", {
  paths <- as_files(large_panel())$paths
  main <- Sys.getpid()
  dying <- function(path) {
    if (path == paths[3] && Sys.getpid() != main) tools::pskill(Sys.getpid(), tools::SIGKILL)
    readRDS(path)
  }
  failing <- dyadj_learner(function(x, y) stop("no fit"), identity)
  with_workers({
    expect_refusal(dyadj(y ~ . | w, small_panel(), outcome = failing), "model", "no fit")
    expect_refusal(fit_blocks(dyadj_files(paths, dying)), "worker", "no result")
  })
})
