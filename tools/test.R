# Runs the tests on the installed package, and closes with a count of expectations.
Sys.setenv(NOT_CRAN = "true")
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
