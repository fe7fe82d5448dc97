# Precision and coverage on Lorenz-96, beyond the paper's settings.
source("data-raw/replicate.R")
other_rotation <- attr(sim_lorenz96(1, rotation = "random", seed = 2026), "simulation")$rotation

save_results(rbind(
  lorenz96_study("Another rotation", 50, list(n = 1000, rotation = other_rotation)),
  lorenz96_study("10/90 split", 400, list(n = 1000, prob = c(0.9, 0.1))),
  lorenz96_study("Re-randomized, n = 400", 300, list(n = 400, periods = 4, rerandomize = 3)),
  lorenz96_study(
    "Re-randomized, OLS-VAR", 1000, list(n = 1000, rerandomize = 4),
    outcome = "ols", transition = "var", control = dyadj_control("paper")
  )
), "default")
