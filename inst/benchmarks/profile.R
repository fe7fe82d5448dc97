# Where the time of three large fits goes, in seconds on one thread. The data are simulated.
#   Rscript profile.R [results.csv]
source(system.file("benchmarks", "measure.R", package = "dyadj"))
options(dyadj.threads = 1)
set.seed(1)

# A moment belongs to the first stage that has a function running.
stages <- list(
  "Collecting garbage" = "collect_garbage",
  "Drawing the sample, and noting the data" = c("sample_frame", "stored_dataset"),
  "Reading the rows" = c("read_partition", "read_block"),
  "Training the models" = "cross_fit",
  "Forecasting" = "predict_units",
  "The linear fit" = c("fit_linear_model", "chain_rows", "sum_chain_rows", "model_errors"),
  "Scoring" = c("score_units", "calibrate_on_sample", "sum_scores", "compact_means")
)
stopifnot(unlist(stages) %in% ls(asNamespace("dyadj")))

by_stage <- function(code) {
  file <- tempfile()
  on.exit(unlink(file))
  utils::Rprof(file, interval = 0.01)
  seconds <- elapsed(code)
  utils::Rprof(NULL)
  stacks <- strsplit(gsub("\"", "", readLines(file)[-1]), " ")
  stage <- vapply(stacks, function(stack) {
    match(TRUE, c(vapply(stages, function(names) any(names %in% stack), NA), TRUE))
  }, 0L)
  seconds * tabulate(stage, length(stages) + 1) / length(stage)
}

panel <- sim_lorenz96(1e6, periods = 10, seed = 1)
lorenz <- by_stage(dyadj(y ~ . | w, panel, seed = 1))
panel <- daily_panel(5e5)
report(data.frame(
  stage = c(names(stages), "Other"), lorenz,
  log_default = by_stage(dyadj(y1 ~ 1 | w, panel, start = 1, seed = 1)),
  log_linear = by_stage(dyadj(y1 ~ 1 | w, panel, start = 1, method = "linear"))
))
