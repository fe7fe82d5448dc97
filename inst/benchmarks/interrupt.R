# Sends Ctrl-C to long calls at several moments, and reports the longest wait. Needs a Unix.
library(dyadj)

wait_after_interrupt <- function(code, delay) {
  system(sprintf("(sleep %s; kill -INT %d)", delay, Sys.getpid()), wait = FALSE)
  start <- proc.time()[["elapsed"]]
  stopped <- tryCatch(is.null(eval(code)), interrupt = function(condition) TRUE)
  if (!stopped) {
    stop("The call ended before the interrupt: ", deparse1(code))
  }
  proc.time()[["elapsed"]] - start - delay
}

large <- sim_lorenz96(100000, seed = 1)
small <- sim_lorenz96(200, seed = 1)
unadjusted <- dyadj(y ~ 1 | w, large, method = "empirical")
paper <- dyadj_control("paper")
calls <- alist(
  forests = dyadj(y ~ . | w, large, outcome = "forest", control = paper),
  nets = dyadj(y ~ . | w, large, outcome = "mlp", transition = "mlp", control = paper),
  rollouts = dyadj(y ~ . | w, small, transition = "mlp", control = dyadj_control(draws = 1e6)),
  bootstrap = confint(unadjusted, method = "bootstrap", multiplier = "mammen", replicates = 1e6),
  integrator = sim_lorenz96(5000, dt = 1, max_step = 1e-5)
)
waits <- vapply(calls, function(code) {
  max(vapply(c(0.5, 1.5, 3), wait_after_interrupt, 0, code = code))
}, 0)
print(data.frame(longest_wait_seconds = round(waits, 2)))
