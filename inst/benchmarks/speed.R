# Times dyadj against the ranger yardstick on one simulated panel, both on two threads.
#   Rscript speed.R [results.csv]
# Rounds alternate between the programs, and the table has medians. Peak memory is that of a
# fresh R process that makes one fit; it is read from /proc, so it needs Linux.
source(system.file("benchmarks", "yardstick.R", package = "dyadj"))

setup <- quote({
  library(dyadj)
  panel <- sim_lorenz96(1000, seed = 1)
  paper <- dyadj_control("paper", threads = 2)
})
fits <- alist(
  "OLS-VAR, paper preset" =
    dyadj(y ~ . | w, panel, outcome = "ols", transition = "var", control = paper),
  "Forest-MLP, paper preset" =
    dyadj(y ~ . | w, panel, outcome = "forest", transition = "mlp", control = paper),
  "Default" = dyadj(y ~ . | w, panel, control = dyadj_control(threads = 2))
)

peak_megabytes <- function(fit) {
  if (!file.exists("/proc/self/status")) {
    return(NA)
  }
  script <- tempfile(fileext = ".R")
  report <- quote(cat(grep("VmHWM", readLines("/proc/self/status"), value = TRUE)))
  writeLines(c(deparse(setup), deparse(call("invisible", fit)), deparse(report)), script)
  output <- system2(file.path(R.home("bin"), "Rscript"), script, stdout = TRUE)
  round(as.numeric(gsub("[^0-9]", "", output)) / 1024)
}

eval(setup)
programs <- c(list(Yardstick = quote(ranger_aipw(panel))), fits)
rounds <- replicate(5, vapply(programs, function(code) system.time(eval(code))[["elapsed"]], 0))
seconds <- apply(rounds, 1, stats::median)
results <- data.frame(
  fit = names(programs), seconds = signif(seconds, 3),
  yardsticks = signif(seconds / seconds[["Yardstick"]], 2),
  peak_mb = c(NA, vapply(fits, peak_megabytes, 0))
)
print(results, row.names = FALSE)
if (length(commandArgs(TRUE)) > 0) {
  utils::write.csv(results, commandArgs(TRUE)[1], row.names = FALSE)
}
