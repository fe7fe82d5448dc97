# The default's actual error on real logs, against the regressions that analysts run. Arms are drawn
# at random and the treated outcomes are raised by a fifth, so the true effect is known.
source("data-raw/replicate.R")
source("data-raw/public-data.R")
source("data-raw/real-logs.R")

lift <- 0.2
runs <- 200

rival_effects <- function(y, w, past, covariates) {
  effect <- function(x) stats::coef(stats::lm.fit(cbind(w, 1, x), y))[1, ]
  x <- if (is.null(covariates)) past else cbind(past, stats::model.matrix(~., covariates)[, -1])
  x <- sweep(x, 2, colMeans(x))
  cbind(
    none = effect(NULL), cuped = effect(rowMeans(past)), ancova = effect(x),
    lin = effect(cbind(x, w * x))
  )
}

log_errors <- function(seed, log) {
  set.seed(seed)
  units <- nrow(log$y)
  w <- as.integer(sample(units) <= units * c(log$treated, 0.5)[1])
  past <- log$y[, seq_len(log$before)]
  later <- log$y[, -seq_len(log$before)]
  truth <- lift * colMeans(later)
  later <- later + lift * w * later
  rows <- long_rows(cbind(past, later), data.frame(c(list(w = w), log$covariates)))
  fit <- tidy(quiet_fit(rows, start = log$before + 1, seed = seed))
  errors <- cbind(default = fit$estimate, rival_effects(later, w, past, log$covariates)) - truth
  data.frame(seed, time = fit$time, covers = fit$conf.low <= truth & truth <= fit$conf.high, errors)
}

log_study <- function(name, load, is_held_out) {
  log <- load()
  found <- replicate_saved(name, runs, function(seed) log_errors(seed, log))
  errors <- as.matrix(found[-(1:3)])
  by_period <- exp(colMeans(log(rowsum(errors^2, found$time))) / 2)
  total <- sqrt(colSums(rowsum(errors, found$seed)^2))
  data.frame(
    study = name, is_held_out, replications = runs, units = nrow(log$y), before = log$before,
    after = ncol(log$y) - log$before, best = names(which.min(by_period[-1])),
    by_period = by_period[[1]] / min(by_period[-1]), total = total[[1]] / min(total[-1]),
    over_ancova = by_period[["default"]] / by_period[["ancova"]], coverage = mean(found$covers)
  )
}

logs <- c(development_logs, held_out_logs)
results <- Map(log_study, names(logs), logs, names(logs) %in% names(held_out_logs))
save_results(do.call(rbind, results), "logs")
