# The error in the last period of real logs, when units enter at an even rate and only a third have
# reached it. Arms are drawn at random, and the treated outcomes are raised by a fifth.
source("data-raw/replicate.R")
source("data-raw/public-data.R")
source("data-raw/real-logs.R")

lift <- 0.2
runs <- 150

last_errors <- function(seed, log) {
  set.seed(seed)
  units <- nrow(log$y)
  w <- as.integer(sample(units) <= units / 2)
  past <- log$y[, seq_len(log$before)]
  later <- log$y[, -seq_len(log$before)]
  last <- ncol(later)
  truth <- lift * mean(later[, last])
  later <- later + lift * w * later
  reached <- pmin(ceiling(sample(units) / units * 1.5 * (last - 1)), last)
  rows <- long_rows(
    cbind(past, later), data.frame(c(list(w = w, .reached = reached), log$covariates))
  )
  rows$time <- rows$time - log$before
  rows <- rows[rows$time <= rows$.reached, ]
  fit <- function(...) tidy(quiet_fit(rows, start = 1, ...))[last, ]
  default <- fit(seed = seed)
  x <- cbind(
    w, 1, past, if (!is.null(log$covariates)) stats::model.matrix(~., log$covariates)[, -1]
  )
  ancova <- stats::lm.fit(x[reached == last, ], later[reached == last, last])$coefficients[[1]]
  estimates <- data.frame(
    default = default$estimate, linear = fit(method = "linear")$estimate, ancova
  )
  cbind(estimates - truth, covers = default$conf.low <= truth & truth <= default$conf.high)
}

logs <- utils::head(development_logs, 6)
save_results(do.call(rbind, Map(function(name, load) {
  log <- load()
  found <- replicate_saved(paste("entry", name), runs, function(seed) last_errors(seed, log))
  rmse <- sqrt(colMeans(found[1:3]^2))
  data.frame(
    study = name, replications = runs, over_ancova = rmse[["default"]] / rmse[["ancova"]],
    over_linear = rmse[["default"]] / rmse[["linear"]], coverage = mean(found$covers)
  )
}, names(logs), logs)), "entry")
