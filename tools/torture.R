# One step of tools/torture.sh: Rscript tools/torture.R collector|plain|memory
library(dyadj)
step <- commandArgs(TRUE)[1]
helpers <- new.env(parent = asNamespace("dyadj"))
sys.source("tests/testthat/helper-data.R", helpers)
sys.source("tests/testthat/helper-entries.R", helpers)

if (step == "memory") {
  fit <- function(n) dyadj(y ~ . | w, sim_lorenz96(n, seed = 1), seed = 1)
  outcome <- tryCatch(class(fit(6000))[1], error = conditionMessage)
  invisible(gc())
  stopifnot(grepl("^dyadj$|allocate|memory", outcome), inherits(fit(30), "dyadj"))
  cat(outcome, "\n")
} else {
  calls <- helpers$entry_calls()
  expected <- lapply(calls, helpers$call_entry)
  for (name in names(calls)) {
    routine <- asNamespace("dyadj")[[paste0("C_", calls[[name]][[1]])]]
    gctorture(step == "collector")
    found <- do.call(.Call, c(list(routine), calls[[name]][-1]))
    gctorture(FALSE)
    stopifnot(identical(found, expected[[name]]))
  }
  cat(length(calls), "calls gave the same results:", step, "\n")
}
