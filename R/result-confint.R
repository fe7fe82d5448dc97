#' Pointwise intervals, simultaneous bands and confidence sequences
#'
#' `looks` gives the repeated intervals of a group-sequential design. `planned` gives a confidence
#' sequence, valid at every look for a fixed quantity; see `vignette("ab-test")`.
#'
#' @param object A `dyadj` fit, or a [dyadj_result].
#' @param parm Character or integer: which estimates, as in [coef()][coef.dyadj_result].
#' @param multiplier String, for the bootstrap: `"gaussian"`, `"rademacher"` or `"mammen"`.
#' @param replicates Integer: the draws of the bootstrap or the randomization test.
#' @param seed Integer, or `NULL` for the fit's own.
#' @param level Number: the confidence level.
#' @param ... Must be empty.
#' @inheritParams dyadj_result
#'
#' @return A matrix of confidence limits.
#' @references Waudby-Smith, I., Arbour, D., Sinha, R., Kennedy, E. H. and Ramdas, A. (2021).
#'   Time-uniform central limit theory and asymptotic confidence sequences.
#'   \doi{10.48550/arXiv.2103.06476}
#' @examples
#' fit <- dyadj(y ~ . | w, sim_lorenz96(200, periods = 3, seed = 1), seed = 1)
#' confint(fit)
#' confint(fit, method = "bootstrap", simultaneous = TRUE, multiplier = "mammen")
#' confint(fit, method = "sequential", looks = c(1 / 3, 2 / 3))
#' confint(fit, method = "sequential", planned = 1000)
#' @importFrom stats confint
#' @export
confint.dyadj_result <- function(object, parm = NULL, level = object$level, method = "wald",
                                 simultaneous = FALSE, multiplier = "gaussian", replicates = 2000,
                                 type = "effect", seed = NULL, ..., alternative = "two.sided",
                                 planned = NULL, looks = NULL, spending = "obrien-fleming") {
  check_no_dots(substitute(...()))
  object <- upgrade(object)
  rule <- new_rule(object, level, simultaneous, alternative, NULL, method, planned, looks, spending)
  check_choice(multiplier, c("gaussian", names(two_point_laws)))
  replicates <- check_count(replicates, min = 20, max = 1e7)
  if (method != "bootstrap" && multiplier != "gaussian") {
    abort("argument", "`multiplier` applies to the bootstrap.", i = "Add `method = \"bootstrap\"`.")
  }
  set <- estimates_of(object, type)
  shown <- shown_rows(object, set)
  names <- estimate_names(shown$labels)
  chosen <- choose_estimates(parm %||% seq_along(names), names)
  rule$key <- if (is.null(seed)) object$key else with_seed(seed, draw_key())
  rule$replicates <- replicates
  influence <- if (multiplier != "gaussian") group_influence(object, type)
  # The draws are made only if the rule needs them.
  delayedAssign("errors", bootstrap_errors(set, rule$key, replicates, multiplier, influence))
  limits <- infer(set, rule, shown$rows[chosen], errors)$limits[shown$rows, , drop = FALSE]
  tails <- format(100 * limit_shares(rule), trim = TRUE, digits = 4)
  dimnames(limits) <- list(names, paste(tails, "%"))
  limits[chosen, , drop = FALSE]
}

# The chance below each limit.
limit_shares <- function(rule) {
  tail <- (1 - rule$level) / tails_of(rule) * is.finite(interval_sides[[rule$alternative]])
  c(tail[1], 1 - tail[2])
}

default_replicates <- formals(confint.dyadj_result)$replicates

# A row for each independent group, scaled so that their mean is the estimates' error.
group_influence <- function(x, type) {
  check_has_errors(x)
  check_not_curve(x, "This `multiplier`")
  means <- means_of(x, type)
  if (means$errors$has_groups) {
    root <- root_of(means)
  } else {
    check_has_units(x, "A bootstrap with other than Gaussian multipliers")
    root <- group_root(influence_of(x, type) / x$units, means$errors$independent)
  }
  root * nrow(root)
}

choose_estimates <- function(parm, names) {
  chosen <- if (is.atomic(parm)) match(parm, if (is.numeric(parm)) seq_along(names) else names)
  if (length(chosen) == 0 || anyNA(chosen)) {
    reject_argument("parm", parm, paste("positions or names among", quoted(names, 3)))
  }
  chosen
}

# The low value, the high value, and the chance of the low one.
two_point_laws <- list(
  rademacher = c(-1, 1, 0.5),
  mammen = c(1 - sqrt(5), 1 + sqrt(5), 1 + 1 / sqrt(5)) / 2
)

# Draws of the estimates' errors, estimates x replicates.
bootstrap_errors <- function(set, key, replicates = default_replicates, multiplier = "gaussian",
                             influence = NULL) {
  key <- subkey(key, "bootstrap")
  if (multiplier == "gaussian") {
    .Call(C_gaussian_draws, covariance_of(set), replicates, key, new_runtime())
  } else {
    law <- two_point_laws[[multiplier]]
    .Call(C_two_point_draws, influence, replicates, law, key, new_runtime())
  }
}

# Estimates x 2, on the normal scale.
bootstrap_critical <- function(set, errors, rule) {
  # A share that does not vary has no draws, but has limits.
  critical <- matrix(stats::qnorm(limit_shares(rule)), length(set$estimate), 2, byrow = TRUE)
  for (i in which(set$std_error > 0)) {
    critical[i, ] <- -stats::quantile(errors[i, ], 1 - limit_shares(rule)) / set$std_error[i]
  }
  sides <- interval_sides[[rule$alternative]]
  critical[, is.infinite(sides)] <- sides[is.infinite(sides)]
  critical
}
