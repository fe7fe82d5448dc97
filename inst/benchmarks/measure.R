# What the benchmarks share. Memory is read from /proc, so those figures need Linux.
library(dyadj)
source(system.file("results", "stored.R", package = "dyadj"))
source(system.file("benchmarks", "yardstick.R", package = "dyadj"))

elapsed <- function(code) {
  system.time(code)[["elapsed"]]
}

fastest <- function(code, runs = 3) {
  code <- substitute(code)
  frame <- parent.frame()
  min(vapply(seq_len(runs), function(run) elapsed(eval(code, frame)), 0))
}

compared <- function(work, rival, seconds, rival_seconds) {
  data.frame(work, rival, seconds, rival_seconds, ratio = seconds / rival_seconds)
}

yardstick_seconds <- function() {
  panel <- sim_lorenz96(1000, seed = 1)
  stats::median(replicate(3, elapsed(ranger_aipw(panel))))
}

# A simulated log. Each user has 14 days before treatment, and 14 after.
daily_panel <- function(users, outcomes = 1) {
  panel <- expand.grid(period = -13:14, id = seq_len(users))
  panel$w <- stats::rbinom(users, 1, 0.5)[panel$id]
  rate <- stats::rlnorm(users)[panel$id] * (0.5 + 0.025 * panel$w * (panel$period > 0))
  for (k in seq_len(outcomes)) {
    orders <- stats::rpois(length(rate), rate)
    panel[[paste0("y", k)]] <- orders * stats::rlnorm(length(rate), 0, 0.5)
  }
  panel
}

# "VmRSS" is this process's memory now, and "VmHWM" its peak.
megabytes <- function(field = "VmHWM") {
  if (!file.exists("/proc/self/status")) {
    return(NA)
  }
  as.numeric(gsub("[^0-9]", "", grep(field, readLines("/proc/self/status"), value = TRUE))) / 1024
}

# The value of `code` in a new R process that has read this file.
in_new_process <- function(code) {
  files <- tempfile(fileext = c(".R", ".rds"))
  on.exit(unlink(files))
  writeLines(c(
    "source(system.file(\"benchmarks\", \"measure.R\", package = \"dyadj\"))",
    deparse(call("saveRDS", code, files[2]))
  ), files[1])
  stopifnot(system2(file.path(R.home("bin"), "Rscript"), shQuote(files[1])) == 0)
  readRDS(files[2])
}

# The seconds and the extra memory of the code `fit`, on two threads of a new process. `data` is the
# code that makes its variable `data`. Extra memory is the peak, less what the process held once the
# data were loaded and a small fit had warmed it up.
fit_cost <- function(data, fit) {
  in_new_process(bquote({
    options(dyadj.threads = 2)
    data <- .(data)
    dyadj(y ~ . | w, sim_lorenz96(20, 2, 3, seed = 1), method = "empirical")
    gc()
    before <- megabytes("VmRSS")
    seconds <- elapsed(.(fit))
    data.frame(seconds, extra_mb = megabytes() - before)
  }))
}

# Prints the results, and saves them if the script was given a file.
report <- function(results, digits = 4) {
  is_decimal <- vapply(results, function(values) is.double(values) && any(values %% 1 != 0), NA)
  results[which(is_decimal)] <- lapply(results[which(is_decimal)], signif, digits)
  print(results, row.names = FALSE)
  if (length(commandArgs(TRUE)) > 0) {
    store(results, commandArgs(TRUE)[1])
  }
}
