#' Check a fit and its experiment
#'
#' Runs the checks that apply, and says in words what needs attention.
#'
#' | Check | Flagged when |
#' |---|---|
#' | `outcome`, `transition` | Out-of-fold error is clearly over 5% above a naive forecast's |
#' | `trajectories` | Simulated means miss the estimates by 4 standard errors and 0.2 SD |
#' | `monte_carlo` | Simulation noise is over 10% of an effect's variance |
#' | `balance` | A first-period covariate differs between arms, at p < 0.001 over all |
#' | `sample_ratio` | The first period's arms differ in size from the planned shares, at p < 0.001 |
#' | `attrition` | An arm lacks half of its outcomes, or the arms differ in that, at p < 0.001 |
#' | `retention` | A unit has 10 times the mean weight, or weights halve the effective sample |
#' | `influence` | One unit or cluster gives over 25% of a variance, or ten give over half |
#' | `placebo` | The arms' unadjusted outcomes differ in a baseline period, at p < 0.001 over all |
#'
#' The first four bear only on precision, unless units drop out, and in blocks they use the sample.
#' With several outcomes, `checks` gains `outcome`.
#'
#' @param fit A `dyadj` fit.
#' @param shares Numeric vector: the planned shares of the arms in the first period, named by arm.
#'   The default is equal shares, or what the fit's `prob` implies.
#' @param x The result of `dyadj_diagnose()`.
#' @param ... Ignored.
#' @inheritParams dyadj_contrast
#'
#' @return A list of class `dyadj_diagnostics`. `checks` is a data frame with `check`, `flagged` and
#'   `message`, and `details` has a data frame for each check. `print()` and `plot()` show them.
#'   The plot has as many as fit on the page, with the flagged ones first.
#' @examples
#' fit <- dyadj(y ~ . | w, sim_lorenz96(200, periods = 3, d = 3, seed = 1), seed = 1)
#' diagnostics <- dyadj_diagnose(fit)
#' diagnostics
#' plot(diagnostics)
#' @order 1
#' @export
dyadj_diagnose <- function(fit, shares = NULL, data = NULL) {
  fit <- with_data(check_fit(fit), data)
  check_has_errors(fit)
  dataset <- open_dataset(fit, "`dyadj_diagnose()`")
  found <- for_each_outcome(outcome_names(dataset), function(outcome) {
    diagnose_outcome(fit, outcome, dataset, shares)
  })
  outcome <- rep(names(found), lengths(found))
  findings <- flatten(found)
  checks <- data.frame(
    check = names(findings), flagged = vapply(findings, `[[`, NA, "flagged"),
    message = vapply(findings, `[[`, "", "message"), row.names = NULL
  )
  details <- pluck(findings, "details")
  if (length(found) > 1) {
    # The arms' sizes are the same for all.
    is_kept <- !duplicated(checks$check) | checks$check != "sample_ratio"
    checks <- `row.names<-`(cbind(checks, outcome)[is_kept, ], NULL)
    details <- stats::setNames(details[is_kept], paste(checks$check, checks$outcome, sep = ": "))
  }
  structure(
    list(
      format_version = format_version, checks = checks, details = details, times = fit$times,
      time_name = fit$time_name
    ),
    class = "dyadj_diagnostics"
  )
}

# The findings, by check. Each check gets the outcome's analysis, along with its `outcome`, its
# `means` and `effects`, the sample's `panel`, and the `fit` and `dataset`.
diagnose_outcome <- function(fit, outcome, dataset, shares) {
  check_all_estimated(fit, outcome, "`dyadj_diagnose()`")
  means <- outcome_means_of(fit, outcome)
  case <- c(replace(fit$analyses[[outcome]], "panel", dataset$sample$panels[outcome]), list(
    fit = fit, dataset = dataset, outcome = outcome, means = means, effects = effects_of(means)
  ))
  learnt <- case$learnt[names(case$learnt) != "forecaster"]
  sums <- sum_over_units(dataset, outcome, sum_experiment, learnt)
  findings <- c(diagnose_models(case), list(
    balance = diagnose_balance(case), sample_ratio = diagnose_sample_ratio(case, sums, shares),
    attrition = diagnose_attrition(case, sums), retention = diagnose_retention(case, sums),
    influence = diagnose_influence(case), placebo = diagnose_placebo(case)
  ))
  Filter(Negate(is.null), findings)
}

# A table with a row for each of some means.
by_mean <- function(means, ...) {
  cbind(means$labels[1:2], period = means$ends, ...)
}

# `advice` joins the message only if the check is flagged.
finding <- function(flagged, fact, advice, details) {
  row.names(details) <- NULL
  message <- paste(c(fact, if (flagged) advice), collapse = " ")
  list(flagged = flagged, message = message, details = details)
}

percent <- function(share) {
  paste0(round(100 * share, if (abs(share) < 0.1) 1 else 0), "%")
}

#' @rdname dyadj_diagnose
#' @export
print.dyadj_diagnostics <- function(x, ...) {
  warn_if_ignored(list(...))
  show <- function(heading, messages) {
    if (length(messages) > 0) {
      writeLines(c(heading, strwrap(paste("-", messages), getOption("width"), exdent = 2)))
    }
  }
  checks <- upgrade(x)$checks
  if (!is.null(checks[["outcome"]])) {
    is_own <- checks$check != "sample_ratio"
    checks$message[is_own] <- paste0(checks$outcome, ": ", checks$message)[is_own]
  }
  flagged <- checks$flagged
  show("Needs attention:", checks$message[flagged])
  show(if (any(flagged)) "\nFine:" else "Nothing needs attention.", checks$message[!flagged])
  invisible(x)
}
