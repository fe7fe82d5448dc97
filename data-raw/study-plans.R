# Real logs as the history of a plan. Experiments of the planned size are then drawn from each log,
# with replacement, and analysed for the total over the periods.
source("data-raw/replicate.R")
source("data-raw/public-data.R")
source("data-raw/real-logs.R")

runs <- 400
# More folds and repeats would take many times as long, and only lessen the noise.
quick <- dyadj_control(repeats = 1, threads = 1)

# The effect is the one that `units` would detect. It is added to the treated, or is a lift.
plan_study <- function(name, load, scale, units = 800) {
  log <- load()
  y <- log$y[, seq(max(log$before - 7, 1), min(log$before + 4, ncol(log$y)))]
  before <- min(log$before, 8)
  plan <- function(...) {
    history <- long_rows(y, data.frame(row.names = seq_len(nrow(y))))
    dyadj_power(y ~ 1, data = history, start = before + 1, total = TRUE, scale = scale, ...)[1, ]
  }
  effect <- signif(plan(n = units)$effect, 2)
  units <- plan(effect = effect, power = 0.8)$n
  found <- replicate_saved(paste("plan", name, scale), runs, function(seed) {
    set.seed(seed)
    y <- y[sample(nrow(y), units, replace = TRUE), ]
    w <- sample(rep_len(0:1, units))
    later <- y[, -seq_len(before)]
    gain <- effect * if (scale == "lift") later / 100 else 1 / ncol(later)
    y[, -seq_len(before)] <- later + w * gain
    finds <- function(...) {
      total <- aggregate(quiet_fit(long_rows(y, data.frame(w)), start = before + 1, ...))
      tidy(suppressWarnings(dyadj_contrast(total, scale = scale)))$p.value < 0.05
    }
    data.frame(
      default = finds(seed = seed, folds = 2, control = quick), linear = finds(method = "linear")
    )
  })
  data.frame(study = name, scale, effect, units, replications = runs, as.list(colMeans(found)))
}

logs <- development_logs[c(1:6, 1, 4)]
results <- Map(plan_study, names(logs), logs, rep(c("difference", "lift"), c(6, 2)))
save_results(do.call(rbind, results), "plans")
