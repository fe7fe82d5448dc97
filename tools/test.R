# Runs the tests on the installed package, two files at a time, and closes with a count.
Sys.setenv(NOT_CRAN = "true", TESTTHAT_PARALLEL = "true", TESTTHAT_CPUS = "2")
results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  filter = if (length(commandArgs(TRUE)) > 0) commandArgs(TRUE)[1],
  package = "dyadj", load_package = "installed", reporter = "summary", stop_on_failure = FALSE
))
failed <- sum(results$failed, results$error, results$warning)
skipped <- sum(results$skipped)
cat(sum(results$passed), " passed, ", failed, " failed", sep = "")
cat(if (skipped > 0) paste0(", ", skipped, " skipped"), "\n", sep = "")
quit(status = as.integer(failed > 0))
