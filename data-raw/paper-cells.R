# The estimators and sample sizes of the paper's simulation, and how often each is replicated.
paper_models <- function(outcome, transition, method = "dynamic", draws = NULL) {
  list(
    method = method, outcome = outcome, transition = transition,
    control = dyadj_control("paper", draws = draws)
  )
}

paper_estimators <- list(
  "Empirical" = paper_models("auto", "auto", "empirical"),
  "OLS-VAR" = paper_models("ols", "var"),
  "OLS-MLP" = paper_models("ols", "mlp"),
  "Forest-VAR" = paper_models("forest", "var"),
  "Forest-MLP" = paper_models("forest", "mlp"),
  "Default" = list(),
  "G-formula" = paper_models("forest", "mlp", "gformula"),
  "AIPW" = paper_models("forest", "auto", "aipw"),
  "Baseline AIPW" = paper_models("forest", "auto", "baseline"),
  "16 draws" = paper_models("forest", "mlp", draws = 16),
  "64 draws" = paper_models("forest", "mlp", draws = 64),
  "256 draws" = paper_models("forest", "mlp", draws = 256)
)

# The slower cells have fewer than 1000 replications.
paper_cells <- utils::read.csv("data-raw/paper-cells.csv")

# One seed for each sample size, so that all its estimators see the same data sets.
paper_study <- function(estimator, n, replications, folder) {
  force(n)
  dyadj_study(
    function() sim_lorenz96(n), paper_estimators[estimator], replications,
    truth = utils::read.csv(system.file("extdata", "lorenz96-truth.csv", package = "dyadj"))$effect,
    seed = n, file = file.path(folder, sprintf("paper-%d-%s.rds", n, make.names(estimator)))
  )
}
