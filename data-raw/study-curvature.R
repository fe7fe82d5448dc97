# Simulated trials in which dropout and a curved response bias the MMRM. Patients with a high
# covariate, or a high last outcome, leave the control arm, and the response bends in that variable.
source("data-raw/replicate.R")
source("data-raw/public-data.R")

patients <- 1500
runs <- 200

# Outcomes of all visits, had everyone stayed.
responses <- list(
  covariate = function(x, w, curvature) {
    y <- NULL
    last <- 0
    for (visit in 1:3) {
      last <- 0.5 * last + 0.6 * x + curvature * x^2 / 2 + 0.3 * w + stats::rnorm(length(x))
      y <- cbind(y, last)
    }
    y
  },
  "last outcome" = function(x, w, curvature) {
    y <- NULL
    last <- 0
    for (visit in 1:3) {
      bend <- 2 * curvature * (sqrt(1 + last^2) - 1)
      last <- 0.5 * last + bend + 0.6 * x + 0.3 * w + stats::rnorm(length(x))
      y <- cbind(y, last)
    }
    y
  }
)

curved_trial <- function(bends_in, curvature) {
  x <- stats::rnorm(patients)
  w <- sample(rep_len(0:1, patients))
  y <- responses[[bends_in]](x, w, curvature)
  for (visit in 2:3) {
    cause <- if (bends_in == "covariate") x else c(scale(y[, visit - 1]))
    stays <- stats::runif(patients) < stats::plogis(1.3 - 1.3 * cause * (1 - w))
    y[!stays | is.na(y[, visit - 1]), visit] <- NA
  }
  long_rows(y, data.frame(w, x))
}

true_effect <- function(bends_in, curvature) {
  arm_mean <- function(w) {
    set.seed(1)
    mean(responses[[bends_in]](stats::rnorm(2e6), w, curvature)[, 3])
  }
  arm_mean(1) - arm_mean(0)
}

curvature_study <- function(bends_in, curvature) {
  found <- replicate_saved(paste(bends_in, curvature), runs, function(seed) {
    set.seed(seed)
    rows <- curved_trial(bends_in, curvature)
    last <- function(...) tidy(quiet_fit(rows, ...))[3, ]
    rbind(last(seed = seed, control = dyadj_control(repeats = 1)), last(method = "linear"))
  })
  truth <- true_effect(bends_in, curvature)
  results <- performance(bends_in, found, c(truth, truth))
  cbind(results[1], curvature, method = c("default", "linear"), results[-(1:3)])
}

cases <- expand.grid(curvature = c(0, 0.1, 0.2, 0.4, 0.8), bends_in = names(responses))
results <- Map(curvature_study, as.character(cases$bends_in), cases$curvature)
save_results(do.call(rbind, results), "curvature")
