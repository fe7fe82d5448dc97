# Bias and coverage with dropout, clusters, strata and known probabilities.
source("data-raw/replicate.R")
source("data-raw/trials.R")

# Repeats would take up to eight times as long, and only lessen the noise.
trial_study <- function(name, generate, count = 500, missing = "mar",
                        control = dyadj_control(repeats = 1), ...) {
  runs <- replicate_saved(name, count, function(seed) {
    set.seed(seed)
    panel <- generate()
    fit <- suppressWarnings(
      dyadj(y ~ x1 + x2 | w, panel, missing = missing, control = control, ...)
    )
    cbind(tidy(fit), seen = as.vector(table(panel$time)) / nobs(fit))
  })
  results <- performance(name, runs, trial_truth)
  cbind(results, seen = as.vector(tapply(runs$seen, runs$time, mean)))
}

dropout <- function(n = 500) function() drop_out(coin_trial(n))
useless <- dyadj_learner(function(x, y) NULL, function(model, x) numeric(nrow(x)))
uncalibrated <- dyadj_control(calibrate = FALSE, draws = 2)

save_results(rbind(
  trial_study("Dropout", dropout()),
  trial_study("Dropout, complete cases", dropout(), method = "empirical", missing = "mcar"),
  # "mcar" gives the dynamic estimator a constant chance of staying, which is wrong here.
  trial_study(
    "Dropout, n = 4000, wrong retention model", dropout(4000),
    missing = "mcar", outcome = "ols", transition = "var"
  ),
  trial_study(
    "Dropout, n = 4000, wrong outcome model", dropout(4000), 100,
    outcome = useless, transition = "var", control = uncalibrated
  ),
  trial_study("Gaps, n = 120", function() drop_out(coin_trial(120), 0.8, returns = TRUE)),
  trial_study("40 unequal clusters", cluster_trial, cluster = "site"),
  trial_study("Stratified blocks", stratified_trial, strata = "site"),
  trial_study("Blocks of four", function() block_trial(4), strata = "site"),
  trial_study("Matched pairs", function() block_trial(2), strata = "site"),
  trial_study("Known probabilities", weighted_trial, prob = "p"),
  trial_study(
    "40 unequal clusters with dropout", function() drop_out(cluster_trial()),
    cluster = "site"
  )
), "designs")
