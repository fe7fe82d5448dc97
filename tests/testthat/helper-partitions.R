# Small enough that a few thousand rows are scored in blocks.
in_blocks <- function(..., training_rows = 2000) {
  dyadj_control(..., training_rows = training_rows)
}

fit_blocks <- function(data, ..., formula = y ~ . | w, control = in_blocks(), outcome = "ols") {
  suppressMessages(
    dyadj(formula, data, outcome = outcome, transition = "var", seed = 1, control = control, ...)
  )
}

large_panel <- function(n = 2000, periods = 3, ...) {
  sim_lorenz96(n, periods, d = 3, ..., seed = 1)
}

# Files with their rows shuffled, as `by` splits them.
as_files <- function(data, by = data$id %% 3, write = saveRDS, extension = ".rds") {
  parts <- lapply(split(data, by), function(part) part[sample.int(nrow(part)), ])
  paths <- tempfile(paste0("part", seq_along(parts), "-"), fileext = extension)
  Map(write, parts, paths)
  dyadj_files(paths)
}

as_database <- function(data, name = "panel") {
  path <- tempfile(fileext = ".sqlite")
  connect <- local(
    function() DBI::dbConnect(RSQLite::SQLite(), path),
    list2env(list(path = path), parent = baseenv())
  )
  connection <- connect()
  on.exit(DBI::dbDisconnect(connection))
  DBI::dbWriteTable(connection, name, data)
  connect
}

expect_same_fit <- function(found, expected) {
  parts <- function(fit) {
    both <- lapply(c("mean", "effect"), function(type) list(coef(fit, type), vcov(fit, type)))
    counts <- fit$analyses[[1]]$counts[c("units", "absent", "assigned", "seen", "late", "before")]
    list(both, fit$unadjusted$effect, counts, fit$outcome)
  }
  testthat::expect_equal(parts(found), parts(expected), tolerance = 1e-10)
  testthat::expect_identical(capture.output(print(found)), capture.output(print(expected)))
}

# Runs `code` on two workers, reached by sockets on loopback.
with_workers <- function(code) {
  testthat::skip_if_not_installed("future")
  testthat::skip_if_not(file.exists(system.file("Meta", package = "dyadj")), "needs installing")
  # When covr is loaded, future calls busy workers and mixes up their replies.
  testthat::skip_on_covr()
  cluster <- parallel::makePSOCKcluster(2, master = "127.0.0.1")
  parallel::clusterCall(cluster, eval, call(".libPaths", .libPaths()))
  saved <- future::plan(future::cluster, workers = cluster)
  on.exit({
    future::plan(saved)
    lapply(seq_along(cluster), function(i) try(parallel::stopCluster(cluster[i]), silent = TRUE))
  })
  code
}

# Arguments of dyadj() for it.
block_designs <- list(
  clusters = list(treatment = "by_school", cluster = "school"),
  stratified_clusters = list(treatment = "by_school", cluster = "school", strata = "region"),
  paired_clusters = list(treatment = "by_school", cluster = "school", strata = "school_pair"),
  everything = list(
    treatment = "by_school", cluster = "school", strata = "region", weights = "size"
  ),
  strata = list(strata = "region"), pairs = list(strata = "pair"), blocks = list(strata = "block"),
  mixed = list(strata = "mixed"), weights = list(weights = "size"),
  weighted_strata = list(strata = c("region", "sex"), weights = "size")
)

fit_design <- function(data, design, ...) {
  formula <- stats::reformulate(paste("x |", design$treatment %||% "w"), "y")
  do.call(fit_blocks, c(list(data, formula = formula, ...), design[names(design) != "treatment"]))
}
