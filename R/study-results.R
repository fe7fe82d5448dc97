# From a study's ledger to its runs, its problems and their measures.

new_study <- function(ledger, setup, replications) {
  results <- lapply(ledger$results[names(setup$estimators)], `[`, seq_len(replications))
  tables <- function(part, as_columns) {
    do.call(rbind, unname(Map(function(runs, name) {
      runs <- lapply(runs, function(run) as_columns(run[[part]]))
      sizes <- vapply(runs, function(run) length(run[[1]]), 0L)
      if (any(sizes > 0)) {
        labels <- list(estimator = rep(name, sum(sizes)), replication = rep(seq_along(runs), sizes))
        list2DF(c(labels, do.call(Map, c(list(c), runs[sizes > 0]))))
      }
    }, results, names(results))))
  }
  none <- data.frame(
    estimator = character(), replication = integer(), type = character(), message = character()
  )
  problems <- tables("problems", function(text) list(type = names(text), message = unname(text)))
  study <- list(
    format_version = format_version, estimators = names(results), replications = replications,
    level = setup$level, runs = tables("estimates", identity), problems = problems %||% none
  )
  report_failures(study)
  study$runs <- with_truth_errors(study$runs, setup$truth)
  structure(study, class = "dyadj_study")
}

count_problems <- function(study, type) {
  problems <- unique(study$problems[study$problems$type == type, c("estimator", "replication")])
  c(table(factor(problems$estimator, study$estimators)))
}

report_failures <- function(study) {
  errors <- study$problems[study$problems$type == "error", ]
  if (nrow(errors) > 0) {
    signal <- if (is.null(study$runs)) abort else warn
    signal(
      "study", "{nrow(errors)} of {whole(study$replications * length(study$estimators))} fits
                failed.",
      x = "In replication {errors$replication[1]} of {quoted(errors$estimator[1])}:
           {errors$message[1]}",
      i = if (!is.null(study$runs)) "They are left out of the measures; see the `problems`."
    )
  }
}

# Each measure with its Monte Carlo standard error. That of the RMSE is by the delta method.
measure_runs <- function(runs) {
  with_error <- function(values) c(mean(values), stats::sd(values) / sqrt(length(values)))
  error <- runs$estimate - runs$truth
  bias <- with_error(error)
  square <- with_error(error^2)
  coverage <- mean(runs$conf.low <= runs$truth & runs$truth <= runs$conf.high)
  # A coverage of 100% is not known without error.
  inside <- min(max(coverage, 0.5 / nrow(runs)), 1 - 0.5 / nrow(runs))
  measures <- c(
    bias[1], sqrt(bias[2]^2 + mean(runs$truth.mc %||% 0)^2),
    sqrt(square[1]), if (square[1] > 0) square[2] / 2 / sqrt(square[1]) else 0,
    with_error(runs$conf.high - runs$conf.low),
    coverage, sqrt(inside * (1 - inside) / nrow(runs))
  )
  names(measures) <- paste0(rep(names(study_measures), each = 2), c("", ".mc"))
  data.frame(
    replications = nrow(runs), truth = mean(runs$truth), std.error = mean(runs$std.error),
    as.list(measures)
  )
}

# A run may lack some periods. Labels have the order that they have in the fullest run.
study_periods <- function(runs) {
  run <- group_index(runs[c("estimator", "replication")])
  times <- runs$time[order(-tabulate(run)[run])]
  times <- times[!duplicated(times)]
  if (is.character(times) || is.factor(times)) times else sort(times)
}

study_measures <- c(bias = "Bias", rmse = "RMSE", length = "Interval length", coverage = "Coverage")
