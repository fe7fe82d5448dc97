# How a time to an event scales, and its time beside RobinCar2's. The data are simulated.
#   Rscript survival-speed.R [results.csv]
source(system.file("benchmarks", "measure.R", package = "dyadj"))

trial <- function(units) {
  bquote({
    set.seed(1)
    x <- matrix(stats::rnorm(4 * .(units)), ncol = 4)
    w <- factor(stats::rbinom(.(units), 1, 0.5))
    event <- stats::rexp(.(units), exp(0.7 * x[, 1] - 0.4 * (w == 1)))
    end <- stats::runif(.(units), 0, 3)
    loadNamespace("survival")
    data.frame(x, w, time = pmin(event, end), status = as.integer(event <= end))
  })
}

formula <- quote(Surv(time, status) ~ X1 + X2 + X3 + X4 | w)
linear <- bquote(dyadj(.(formula), data, at = 1:2, method = "linear"))
fits <- list(
  "Linear" = linear, "Default" = bquote(dyadj(.(formula), data, at = 1:2, seed = 1)),
  "Linear, with the hazard ratio" = bquote(dyadj_contrast(.(linear), scale = "hazard")),
  "RobinCar2::robin_surv()" = quote(RobinCar2::robin_surv(
    survival::Surv(time, status) ~ X1 + X2 + X3 + X4, data, w ~ sr(1)
  ))
)
cases <- rbind(expand.grid(fit = 1:3, units = 10^(4:6)), c(4, 1e4))
report(do.call(rbind, Map(function(fit, units) {
  data.frame(fit = names(fits)[fit], units, fit_cost(trial(units), fits[[fit]]))
}, cases$fit, cases$units)))
