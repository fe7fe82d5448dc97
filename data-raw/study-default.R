# Precision and coverage on Lorenz-96, beyond the paper's settings.
source("data-raw/replicate.R")
other_rotation <- attr(sim_lorenz96(1, rotation = "random", seed = 2026), "simulation")$rotation

# About a third leave over the periods, more often after a low outcome and in the control arm.
leave_slowly <- function(panel, seed) {
  set.seed(-seed)
  periods <- max(panel$time)
  y <- matrix(panel$y, periods)
  hazard <- 0.8 / periods * stats::plogis(0.5 - 2 * t(scale(t(y))) - panel$w)
  stays <- rbind(TRUE, (stats::runif(length(y)) > hazard)[-periods, ])
  panel[c(apply(stays, 2, cumprod)) == 1, ]
}
once <- dyadj_control(repeats = 1)

save_results(rbind(
  lorenz96_study("Another rotation", 50, list(n = 1000, rotation = other_rotation)),
  lorenz96_study("10/90 split", 300, list(n = 1000, prob = c(0.9, 0.1))),
  lorenz96_study(
    "Re-randomized, n = 400", 500, list(n = 400, periods = 4, rerandomize = 3),
    control = once
  ),
  lorenz96_study(
    "Re-randomized, OLS-VAR", 1000, list(n = 1000, rerandomize = 4),
    outcome = "ols", transition = "var", control = dyadj_control("paper")
  ),
  # So few leave at a time that forecasts are seldom renewed. The bound is for complete data.
  replace(lorenz96_study(
    "Dropout over 20 periods, n = 400", 300, list(n = 400, periods = 20, d = 3),
    missing = "mar", control = once, observe = leave_slowly
  ), "bound", NA)
), "default")
