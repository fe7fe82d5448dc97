# The default's actual error against the MMRM's, at the last visit. New trials are simulated from a
# real one's fitted MMRM and dropout model, so the MMRM is exactly right.
source("data-raw/replicate.R")
source("data-raw/public-data.R")
source("data-raw/real-trials.R")

runs <- 400

# The real trial gets the default. Simulated ones get one repeat, which is noisier but far quicker.
once <- dyadj_control(repeats = 1)

# With monotone dropout, regressing each visit on all before it maximizes the MMRM's likelihood.
fit_mmrm <- function(y, x) {
  lapply(seq_len(ncol(y)), function(visit) {
    stats::lm(y[, visit] ~ 0 + cbind(x, y[, seq_len(visit - 1)]))
  })
}

# Rows x visits. noise(fit) is added to each visit's mean.
run_mmrm <- function(fits, x, noise = function(fit) 0) {
  y <- NULL
  for (fit in fits) {
    slopes <- stats::coef(fit)
    y <- cbind(y, cbind(x, y) %*% ifelse(is.na(slopes), 0, slopes) + noise(fit))
  }
  y
}

# The second column of the model matrix is the second arm.
mmrm_effect <- function(fits, columns) {
  run_mmrm(fits, rbind(seq_len(columns) == 2))[, length(fits)]
}

last_effect <- function(y, patients, ...) {
  fit <- quiet_fit(long_rows(y, patients), reference = levels(patients$w)[1], ...)
  effects <- tidy(fit)
  effects[effects$time == ncol(y), ][1, ]
}

without_returns <- function(y) {
  replace(y, t(apply(is.na(y), 1, cumsum)) > 0, NA)
}

# Returns a function that makes patients leave as the real ones did.
fit_dropout <- function(y, w) {
  if (!anyNA(y)) {
    return(identity)
  }
  at_risk <- function(y) {
    before <- y[, -ncol(y), drop = FALSE]
    data.frame(visit = factor(col(before)), w, last = c(before), stays = !is.na(c(y[, -1])))
  }
  model <- stats::glm(stays ~ visit + w + last, stats::binomial, at_risk(y))
  function(y) {
    leaves <- stats::runif(length(y[, -1])) > stats::predict(model, at_risk(y), type = "response")
    without_returns(replace(y, c(logical(nrow(y)), leaves), NA))
  }
}

trial_study <- function(name, load, is_held_out) {
  trial <- load()
  real <- replicate_saved(paste(name, "seeds"), 12, function(seed) {
    last_effect(trial$y, trial$patients, seed = seed)
  })
  x <- stats::model.matrix(~., trial$patients)
  y <- without_returns(trial$y)
  law <- fit_mmrm(y, x)
  truth <- mmrm_effect(law, ncol(x))
  drop_out <- fit_dropout(y, trial$patients$w)
  found <- replicate_saved(name, runs, function(seed) {
    set.seed(seed)
    y <- drop_out(run_mmrm(law, x, function(fit) stats::rnorm(nrow(x), sd = stats::sigma(fit))))
    effect <- last_effect(y, trial$patients, seed = seed, control = once)
    cbind(effect, mmrm = mmrm_effect(fit_mmrm(y, x), ncol(x)))
  })
  data.frame(
    study = name, is_held_out, replications = runs, patients = nrow(y),
    seen = mean(!is.na(trial$y[, ncol(y)])),
    over_mmrm = sqrt(sum((found$estimate - truth)^2) / sum((found$mmrm - truth)^2)),
    coverage = mean(found$conf.low <= truth & truth <= found$conf.high),
    seed_range = diff(range(real$estimate)) / mean(real$std.error)
  )
}

trials <- c(development_trials, held_out_trials)
results <- Map(trial_study, names(trials), trials, names(trials) %in% names(held_out_trials))
save_results(do.call(rbind, results), "trials")
