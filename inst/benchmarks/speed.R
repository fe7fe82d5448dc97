# Times dyadj against the ranger yardstick on one simulated panel, both on two threads.
#   Rscript speed.R [results.csv]
# Rounds alternate between the programs, and the table has medians. Peak memory is that of a new R
# process that makes one fit.
source(system.file("benchmarks", "measure.R", package = "dyadj"))

setup <- quote({
  panel <- sim_lorenz96(1000, seed = 1)
  paper <- dyadj_control("paper", threads = 2)
})
fits <- alist(
  "OLS-VAR, paper preset" =
    dyadj(y ~ . | w, panel, outcome = "ols", transition = "var", control = paper),
  "Forest-MLP, paper preset" =
    dyadj(y ~ . | w, panel, outcome = "forest", transition = "mlp", control = paper),
  "Default" = dyadj(y ~ . | w, panel, control = dyadj_control(threads = 2))
)

eval(setup)
programs <- c(list(Yardstick = quote(ranger_aipw(panel))), fits)
rounds <- replicate(5, vapply(programs, function(code) elapsed(eval(code)), 0))
seconds <- apply(rounds, 1, stats::median)
peaks <- vapply(fits, function(fit) in_new_process(call("{", setup, fit, quote(megabytes()))), 0)
report(data.frame(
  fit = names(programs), seconds, yardsticks = seconds / seconds[["Yardstick"]],
  peak_mb = c(NA, round(peaks))
))
