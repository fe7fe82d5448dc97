# What the studies share. Run them from the package's root, with the package installed.
library(dyadj)
source("inst/results/stored.R")

# Saved replications belong to one state of the code, so a change starts afresh.
code_version <- local({
  files <- list.files(c("R", "src"), "[.][Rch]$", recursive = TRUE, full.names = TRUE)
  lines <- unlist(lapply(files, readLines))
  digest <- tempfile()
  writeLines(grep("^\\s*#( |'|$)", lines, invert = TRUE, value = TRUE), digest)
  substr(tools::md5sum(digest), 1, 8)
})

# Binds the data frames run(1), ..., run(count). Saves them in batches, and resumes.
replicate_saved <- function(name, count, run, version = code_version) {
  folder <- file.path("out", "studies", version)
  dir.create(folder, recursive = TRUE, showWarnings = FALSE)
  batches <- split(seq_len(count), (seq_len(count) - 1) %/% 50)
  do.call(rbind, lapply(unname(batches), function(seeds) {
    file <- file.path(folder, sprintf("%s-%d-%d.rds", make.names(name), seeds[1], max(seeds)))
    if (!file.exists(file)) {
      cores <- if (.Platform$OS.type == "unix") 2 else 1
      results <- parallel::mclapply(seeds, run, mc.cores = cores)
      failed <- !vapply(results, is.data.frame, NA)
      if (any(failed)) {
        stop(name, " failed: ", results[failed][[1]])
      }
      saveRDS(do.call(rbind, results), paste0(file, ".part"))
      file.rename(paste0(file, ".part"), file)
    }
    readRDS(file)
  }))
}

# Bias, error and coverage by period and contrast. `truth` is in the order of one run's rows.
performance <- function(name, runs, truth) {
  cell <- rep_len(seq_along(truth), nrow(runs))
  error <- runs$estimate - truth[cell]
  average <- function(values) as.vector(tapply(values, cell, mean))
  results <- data.frame(
    study = name, runs[seq_along(truth), c("time", "contrast")],
    replications = nrow(runs) / length(truth), bias = average(error),
    rmse = sqrt(average(error^2)), mean_se = average(runs$std.error),
    coverage = average(runs$conf.low <= truth[cell] & truth[cell] <= runs$conf.high)
  )
  # Paths that have not yet parted have nothing to estimate.
  results[results$mean_se > 0, ]
}

save_results <- function(results, name) {
  is_decimal <- vapply(results, is.double, NA)
  results[is_decimal] <- lapply(results[is_decimal], signif, 4)
  store(results, file.path("inst", "results", paste0(name, ".csv")))
  print(results, row.names = FALSE)
}

# A study of one estimator on Lorenz-96. `settings` go to the simulator, and `...` to dyadj().
# observe(panel, seed) gives the rows that are seen.
lorenz96_study <- function(name, count, settings, ..., observe = function(panel, seed) panel) {
  simulate <- function(seed) do.call(sim_lorenz96, c(settings, seed = seed))
  truth <- true_effects(simulate(1), units = 2e5)
  runs <- replicate_saved(name, count, function(seed) {
    tidy(dyadj(y ~ . | w, observe(simulate(seed), seed), seed = seed, ...))
  })
  results <- performance(name, runs, truth$effect)
  results$bound <- truth$se_bound[truth$se_empirical > 0]
  results
}

# A row for each method, of the runs that it did not refuse.
judged <- function(found, truth) {
  do.call(rbind, lapply(unname(split(found, found$method)), function(all) {
    rows <- all[!is.na(all$estimate), ]
    error <- rows$estimate - truth
    data.frame(
      method = all$method[1], replications = nrow(all), refused = mean(is.na(all$estimate)),
      bias = mean(error) / stats::sd(error), rmse = sqrt(mean(error^2)),
      se_over_sd = mean(rows$std.error) / stats::sd(error),
      coverage = mean(rows$conf.low <= truth & truth <= rows$conf.high), warned = mean(rows$warned)
    )
  }))
}
