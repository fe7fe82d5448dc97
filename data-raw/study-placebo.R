# A/A tests on real logs: arms are drawn at random, and there is no effect. A tenth of the units are
# the controls, so that the outcomes' skewness does not cancel.
source("data-raw/replicate.R")
source("data-raw/public-data.R")
source("data-raw/real-logs.R")

runs <- 200
most_units <- 1000

rejections <- function(fit, method = "wald") {
  rejects <- function(x, ...) tidy(x, method = method, ...)$p.value < 0.05
  data.frame(
    period = mean(rejects(fit), na.rm = TRUE), total = rejects(aggregate(fit)),
    joint = glance(fit, method = method)$p.value < 0.05,
    band = any(rejects(fit, simultaneous = TRUE), na.rm = TRUE)
  )
}

# More folds and repeats would take many times as long, and only lessen the noise.
placebo_study <- function(name, load) {
  log <- load()
  set.seed(1)
  y <- log$y[utils::head(sample(nrow(log$y)), most_units), ]
  found <- replicate_saved(paste("placebo", name), runs, function(seed) {
    set.seed(seed)
    rows <- long_rows(y, data.frame(w = as.integer(sample(nrow(y)) > nrow(y) / 10)))
    fit <- function(...) quiet_fit(rows, start = log$before + 1, ...)
    linear <- fit(method = "linear")
    default <- fit(seed = seed, folds = 2, control = dyadj_control(repeats = 1, threads = 1))
    cbind(method = c("default", "linear", "randomization", "t"), rbind(
      rejections(default), rejections(linear), rejections(linear, "randomization"),
      rejections(linear, "t")
    ))
  })
  rates <- stats::aggregate(found[-1], found["method"], mean)
  data.frame(study = name, replications = runs, units = nrow(y), rates)
}

logs <- c(development_logs[1], held_out_logs)
save_results(do.call(rbind, unname(Map(placebo_study, names(logs), logs))), "placebo")
