# Time and standard error beside other packages, on a simulated panel of 1000 units and 7 periods.
#   Rscript peers.R [results.csv]
# A peer that is not installed, or fails, is left out. Each estimates the effect in every period,
# with five folds and two threads where it has such settings. Before R 4.3, lmtp runs only if it and
# ife are installed with `importFrom(S7, "@")` added to their NAMESPACE.
source(system.file("benchmarks", "measure.R", package = "dyadj"))

panel <- sim_lorenz96(1000, seed = 1)
baseline <- panel[panel$time == 1, ]
covariates <- grep("^x", names(panel), value = TRUE)
x <- as.matrix(baseline[covariates])

# `error_of(y)` gives the standard error of the effect on one period's outcome.
by_period <- function(error_of) {
  function() vapply(split(panel$y, panel$time), error_of, 0)
}

with_dyadj <- function(...) {
  function() tidy(dyadj(y ~ . | w, panel, ..., control = dyadj_control(threads = 2)))$std.error
}

lin <- function(y) {
  data <- data.frame(x, w = baseline$w, y)
  estimatr::lm_lin(y ~ w, stats::reformulate(covariates), data)$std.error[["w"]]
}

causal_forest <- function(y) {
  forest <- grf::causal_forest(x, y, baseline$w, W.hat = 0.5, num.threads = 2)
  grf::average_treatment_effect(forest)[["std.err"]]
}

double_ml <- function(y) {
  lgr::get_logger("mlr3")$set_threshold("warn")
  requireNamespace("mlr3learners")
  model <- DoubleML::DoubleMLIRM$new(
    DoubleML::double_ml_data_from_matrix(x, y, baseline$w),
    mlr3::lrn("regr.ranger", num.trees = 100, mtry = ncol(x), num.threads = 2),
    mlr3::lrn("classif.featureless"),
    n_folds = 5
  )
  model$fit()$se[[1]]
}

# Arms are drawn once, so later covariates have no place in its model.
sequential_regression <- function(y) {
  data <- data.frame(x, w = baseline$w, y)
  forest <- function(...) {
    SuperLearner::SL.ranger(..., num.trees = 100, mtry = ncol(x), num.threads = 2)
  }
  assign("SL.forest", forest, globalenv())
  means <- lapply(c(lmtp::static_binary_on, lmtp::static_binary_off), function(shift) {
    suppressMessages(lmtp::lmtp_sdr(
      data, "w", "y", covariates,
      shift = shift, mtp = FALSE, outcome_type = "continuous", learners_outcome = "SL.forest",
      learners_trt = "SL.glm", folds = 5,
      control = lmtp::lmtp_control(.learners_outcome_folds = 2, .learners_trt_folds = 2)
    ))
  })
  lmtp::lmtp_contrast(means[[1]], ref = means[[2]])$estimates$std.error
}

programs <- list(
  list("dyadj", "default", with_dyadj()),
  list("dyadj", "baseline, least squares", with_dyadj(method = "baseline", outcome = "ols")),
  list("estimatr", "lm_lin()", by_period(lin)),
  list("ranger", "the yardstick", function() ranger_aipw(panel)$std.error),
  list("grf", "causal_forest()", by_period(causal_forest)),
  list("DoubleML", "IRM with ranger", by_period(double_ml)),
  list("lmtp", "lmtp_sdr() with ranger", by_period(sequential_regression))
)
programs <- Filter(function(program) requireNamespace(program[[1]], quietly = TRUE), programs)
report(do.call(rbind, lapply(programs, function(program) {
  set.seed(1)
  seconds <- elapsed(errors <- try(program[[3]]()))
  if (inherits(errors, "try-error")) {
    return(NULL)
  }
  # A quick program's first run is mostly loading.
  seconds <- if (seconds < 2) fastest(program[[3]]()) else seconds
  data.frame(
    package = program[[1]], version = as.character(utils::packageVersion(program[[1]])),
    method = program[[2]], seconds, first_se = errors[1], last_se = errors[7]
  )
})))
