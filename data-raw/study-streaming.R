# The paper's streaming analysis, on one simulated test of its size, for vignette("paper").
source("data-raw/replicate.R")
panel <- sim_streaming(seed = 1)
paper <- dyadj_control("paper")
fits <- list(
  Empirical = dyadj(y ~ . | w, panel, method = "empirical", seed = 1, control = paper),
  "Forest-ZILN" =
    dyadj(y ~ . | w, panel, outcome = "forest", transition = "ziln", seed = 1, control = paper),
  Default = dyadj(y ~ . | w, panel, seed = 1)
)
truth <- true_effects(panel, units = 4e5)$effect

save_results(do.call(rbind, Map(function(fit, estimator) {
  limits <- unname(confint(fit, method = "bootstrap", replicates = 1000))
  data.frame(
    estimator, tidy(fit)[c("time", "estimate", "std.error")],
    low = limits[, 1], high = limits[, 2], truth
  )
}, unname(fits), names(fits))), "streaming")
