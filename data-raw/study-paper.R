# The paper's simulation tables and figures, for vignette("paper"). They take several CPU-hours.
source("data-raw/replicate.R")
source("inst/benchmarks/paper-estimators.R")
future::plan(future::multicore, workers = 2)

# On one data set, the paper's estimators have the same forests, nets and rollouts. Computing each
# once halves the time and changes no number.
local({
  kept <- new.env()
  keep_for <- function(key) {
    if (!identical(key, kept$key)) {
      rm(list = names(kept), envir = kept)
      kept$key <- key
    }
  }
  cross_fit <- dyadj:::cross_fit
  utils::assignInNamespace("cross_fit", ns = "dyadj", function(jobs, fold, cluster, key, runtime) {
    keep_for(key)
    ids <- vapply(jobs, function(job) rlang::hash(c(job$name, job$model$label, job$columns$x)), "")
    is_new <- !ids %in% names(kept)
    if (any(is_new)) {
      fitted <- cross_fit(jobs[is_new], fold, cluster, key, runtime)
      list2env(stats::setNames(fitted, ids[is_new]), kept)
    }
    stats::setNames(mget(ids, kept), names(jobs))
  })
  predictors <- dyadj:::predictors
  roll_out <- predictors$rollout
  predictors$rollout <- function(candidate, batch, rows, runtime) {
    id <- rlang::hash(list(candidate, batch$models, batch$label[rows]))
    kept[[id]] <- if (is.null(kept[[id]])) roll_out(candidate, batch, rows, runtime) else kept[[id]]
  }
  utils::assignInNamespace("predictors", predictors, "dyadj")
})

# dyadj_study() stops if the code no longer gives the results saved here. Delete them then.
folder <- file.path("out", "studies", "paper")
dir.create(folder, recursive = TRUE, showWarnings = FALSE)
truth <- stored("paper-truth")$effect
cells <- utils::read.csv("data-raw/paper-cells.csv")
# The default changes more often than the paper's estimators, so its runs are saved apart.
cells$file <- paste0(ifelse(cells$estimator == "Default", "default-", "paper-"), cells$n, ".rds")

# One seed for each sample size, so that all its estimators see the same data sets.
stages <- unique(cells[order(cells$estimator == "Default", cells$n, cells$replications), -2])
studies <- .mapply(function(n, replications, file) {
  names <- cells$estimator[cells$file == file & cells$replications >= replications]
  dyadj_study(
    function() sim_lorenz96(n, rotation = "paper"), estimators[names], replications,
    truth = truth, seed = n, file = file.path(folder, file)
  )
}, stages, NULL)
studies <- studies[match(do.call(paste, cells[-2]), do.call(paste, stages))]
runs <- Map(function(study, name) subset(study$runs, estimator == name), studies, cells$estimator)

# Against the empirical estimator on the same data sets, with an error by the delta method.
rmse_reduction <- function(i) {
  empirical <- runs[[which(cells$estimator == "Empirical" & cells$n == cells$n[i])]]
  runs <- merge(runs[[i]], empirical, by = c("replication", "time"))
  do.call(rbind, lapply(split(runs, runs$time), function(runs) {
    ours <- (runs$estimate.x - runs$truth.x)^2
    theirs <- (runs$estimate.y - runs$truth.y)^2
    ratio <- sqrt(mean(ours) / mean(theirs))
    spread <- stats::sd(ours / mean(ours) - theirs / mean(theirs))
    data.frame(reduction = 1 - ratio, reduction.mc = ratio * spread / 2 / sqrt(nrow(runs)))
  }))
}

save_results(do.call(rbind, lapply(seq_along(studies), function(i) {
  table <- tidy(studies[[i]])
  table <- table[table$estimator == cells$estimator[i], !names(table) %in% c("contrast", "truth")]
  cbind(n = cells$n[i], table, rmse_reduction(i))
})), "paper")
future::plan(future::sequential)
