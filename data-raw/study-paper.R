# The published algorithm on Lorenz-96: coverage with linear models, precision with forest-MLP.
source("data-raw/replicate.R")
paper <- dyadj_control("paper")

save_results(rbind(
  lorenz96_study(
    "OLS-VAR", 1000, list(n = 1000),
    outcome = "ols", transition = "var", control = paper
  ),
  lorenz96_study(
    "OLS-VAR, re-randomized", 1000, list(n = 1000, rerandomize = 4),
    outcome = "ols", transition = "var", control = paper
  ),
  lorenz96_study(
    "Forest-MLP", 20, list(n = 1000),
    outcome = "forest", transition = "mlp", control = paper
  )
), "paper")
