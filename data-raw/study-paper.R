# The paper's simulation tables and figures, for vignette("paper").
#   Rscript data-raw/study-paper.R [estimator ...]
# Given some estimators, it runs those alone, and keeps the stored rows of the others.
source("data-raw/replicate.R")
source("inst/benchmarks/paper-estimators.R")
future::plan(future::multisession, workers = 2)

paper_cells <- utils::read.csv("data-raw/paper-cells.csv")
all_cells <- paste(paper_cells$n, paper_cells$estimator)
if (length(commandArgs(TRUE)) > 0) {
  paper_cells <- paper_cells[paper_cells$estimator %in% c("Empirical", commandArgs(TRUE)), ]
}

# dyadj_study() stops if the code no longer gives the results saved here. Delete them then.
folder <- file.path("out", "studies", "paper")
dir.create(folder, recursive = TRUE, showWarnings = FALSE)
truth <- utils::read.csv("inst/results/paper-truth.csv", skip = 1)$effect

# One seed for each sample size, so that all its estimators see the same data sets.
studies <- .mapply(function(n, estimator, replications) {
  dyadj_study(
    function() sim_lorenz96(n, rotation = "paper"), estimators[estimator], replications,
    truth = truth, seed = n, file = file.path(folder, paste0(n, "-", make.names(estimator), ".rds"))
  )
}, paper_cells, NULL)

# Against the empirical estimator on the same data sets, with an error by the delta method.
rmse_reduction <- function(study, n) {
  empirical <- studies[[which(paper_cells$estimator == "Empirical" & paper_cells$n == n)]]
  runs <- merge(study$runs, empirical$runs, by = c("replication", "time"))
  do.call(rbind, lapply(split(runs, runs$time), function(runs) {
    ours <- (runs$estimate.x - runs$truth.x)^2
    theirs <- (runs$estimate.y - runs$truth.y)^2
    ratio <- sqrt(mean(ours) / mean(theirs))
    spread <- stats::sd(ours / mean(ours) - theirs / mean(theirs))
    data.frame(reduction = 1 - ratio, reduction.mc = ratio * spread / 2 / sqrt(nrow(runs)))
  }))
}

results <- do.call(rbind, Map(function(study, n) {
  table <- tidy(study)
  cbind(n, table[!names(table) %in% c("contrast", "truth")], rmse_reduction(study, n))
}, unname(studies), paper_cells$n))
cell_of <- function(rows) match(paste(rows$n, rows[[2]]), all_cells)
earlier <- utils::read.csv("inst/results/paper.csv", skip = 1)
results <- rbind(results, earlier[!cell_of(earlier) %in% c(NA, cell_of(results)), ])
save_results(results[order(cell_of(results)), ], "paper")
future::plan(future::sequential)
