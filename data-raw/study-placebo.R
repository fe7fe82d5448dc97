# Real logs with the arms drawn at random. First come A/A tests in which a tenth of the units are
# the controls, so that the outcomes' skewness does not cancel. Then come logs with a few huge
# units.
source("data-raw/replicate.R")
source("data-raw/public-data.R")
source("data-raw/real-logs.R")

runs <- 200
most_units <- 1000
# More folds and repeats would take many times as long, and only lessen the noise.
quick <- dyadj_control(repeats = 1, threads = 1)

rejections <- function(fit, method = "wald") {
  rejects <- function(x, ...) tidy(x, method = method, ...)$p.value < 0.05
  data.frame(
    period = mean(rejects(fit), na.rm = TRUE), total = rejects(aggregate(fit)),
    joint = glance(fit, method = method)$p.value < 0.05,
    band = any(rejects(fit, simultaneous = TRUE), na.rm = TRUE)
  )
}

placebo_study <- function(name, load) {
  log <- load()
  set.seed(1)
  y <- log$y[utils::head(sample(nrow(log$y)), most_units), ]
  found <- replicate_saved(paste("placebo", name), runs, function(seed) {
    set.seed(seed)
    rows <- long_rows(y, data.frame(w = as.integer(sample(nrow(y)) > nrow(y) / 10)))
    fit <- function(...) quiet_fit(rows, start = log$before + 1, ...)
    linear <- fit(method = "linear")
    default <- fit(seed = seed, folds = 2, control = quick)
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

# The coverage in the last period, with equal arms and the treated outcomes raised by a `lift`.
dominant_study <- function(name, load, lift) {
  log <- load()
  y <- log$y[, c(seq_len(log$before), ncol(log$y))]
  last <- ncol(y)
  truth <- lift * mean(y[, last])
  found <- replicate_saved(paste("dominant", name, lift), runs / 2, function(seed) {
    set.seed(seed)
    w <- sample(rep_len(0:1, nrow(y)))
    y[, last] <- y[, last] * (1 + lift * w)
    covers <- function(...) {
      prod(confint(quiet_fit(long_rows(y, data.frame(w)), start = last, ...)) - truth) <= 0
    }
    data.frame(
      default = covers(seed = seed, folds = 2, control = quick), linear = covers(method = "linear")
    )
  })
  data.frame(study = name, lift, replications = nrow(found), as.list(colMeans(found)))
}

uneven <- c(development_logs[7:8], held_out_logs[1:2])
results <- Map(dominant_study, rep(names(uneven), each = 2), rep(uneven, each = 2), c(0, 0.2))
save_results(do.call(rbind, unname(results)), "dominant")
