# The default on five million simulated units (10 periods, 10 covariates) in 100 files, read by two
# workers. Needs 5 GB of space for temporary files.
#   Rscript partitions.R [results.csv]
source(system.file("benchmarks", "measure.R", package = "dyadj"))

files <- 100
units_per_file <- 50000
paths <- tempfile(paste0("part", seq_len(files), "-"), fileext = ".rds")
written <- parallel::mclapply(seq_len(files), function(i) {
  panel <- sim_lorenz96(units_per_file, periods = 10, seed = i)
  panel$id <- panel$id + as.integer((i - 1) * units_per_file)
  saveRDS(panel, paths[i], compress = FALSE)
}, mc.cores = if (.Platform$OS.type == "unix") 2 else 1)

cluster <- parallel::makePSOCKcluster(2)
future::plan(future::cluster, workers = cluster)
seconds <- elapsed(fit <- dyadj(y ~ . | w, dyadj_files(paths), seed = 1))
peaks <- c(megabytes(), unlist(parallel::clusterCall(cluster, megabytes)))
future::plan(future::sequential)
parallel::stopCluster(cluster)

truth <- true_effects(sim_lorenz96(10, periods = 10), units = 2e6)
effects <- tidy(fit)
z <- (effects$estimate - truth$effect) / sqrt(effects$std.error^2 + truth$mc_error^2)
report(data.frame(
  units = nobs(fit), data_mb = sum(file.size(paths)) / 2^20, seconds,
  yardsticks = seconds / yardstick_seconds(), main_mb = peaks[1], worker_mb = max(peaks[-1]),
  largest_z = max(abs(z)),
  over_bound = max(effects$std.error / truth$se_bound) * sqrt(nobs(fit) / 10)
))
unlink(paths)
