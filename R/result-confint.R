#' Pointwise intervals and simultaneous bands
#'
#' The multiplier bootstrap gives each unit, or each cluster, one random weight, and
#' refits nothing. A simultaneous band covers all the chosen estimates at once. Its width
#' comes from the largest studentized error, leaving out estimates with no variance.
#'
#' @param object A `dyadj` fit, or a [dyadj_result].
#' @param parm Character or integer: the estimates to cover, by name or position as in
#'   [coef()][coef.dyadj_result]. The default is all.
#' @param level Number: the confidence level. The default is the fit's.
#' @param method String: `"wald"` or `"bootstrap"`. A simultaneous Wald band is the
#'   bootstrap's with Gaussian multipliers.
#' @param simultaneous Logical: cover all estimates at once?
#' @param multiplier String: `"gaussian"`, `"rademacher"` or `"mammen"`. The cost of Gaussian
#'   multipliers does not depend on the number of units.
#' @param replicates Integer: the number of bootstrap draws.
#' @param type String: `"effect"` or `"mean"`.
#' @param seed Integer, or `NULL` to take the draws from the fit's own seed, so that each
#'   call gives the same limits.
#' @param ... Must be empty.
#'
#' @return A matrix of lower and upper limits, with a row for each estimate.
#' @examples
#' fit <- dyadj(y ~ . | w, sim_lorenz96(200, periods = 3, seed = 1), seed = 1)
#' confint(fit)
#' confint(fit, method = "bootstrap", simultaneous = TRUE, multiplier = "mammen")
#' @importFrom stats confint
#' @export
confint.dyadj_result <- function(object, parm = NULL, level = object$level, method = "wald",
                                 simultaneous = FALSE, multiplier = "gaussian", replicates = 2000,
                                 type = "effect", seed = NULL, ...) {
  check_no_dots(substitute(...()))
  object <- upgrade(object)
  check_proportion(level)
  check_choice(method, c("wald", "bootstrap"))
  check_flag(simultaneous)
  check_choice(multiplier, c("gaussian", names(two_point_laws)))
  replicates <- check_count(replicates, min = 20, max = 1e7)
  if (method == "wald" && multiplier != "gaussian") {
    abort("argument", "`multiplier` applies to the bootstrap.", i = "Add `method = \"bootstrap\"`.")
  }
  set <- estimates_of(object, type)
  shown <- shown_rows(object, set)
  chosen <- choose_estimates(parm, shown$names)
  key <- if (is.null(seed)) object$key else with_seed(seed, draw_key())
  limits <- wald_limits(set, level)
  if (method == "bootstrap" || simultaneous) {
    influence <- if (multiplier != "gaussian") group_influence(object, type)
    errors <- bootstrap_errors(set, influence, multiplier, replicates, key)
    limits <- if (simultaneous) {
      band_limits(set, largest_errors(set, errors, shown$rows[chosen]), level)
    } else {
      pointwise_limits(set, errors, level)
    }
  }
  tails <- 100 * c(1 - level, 1 + level) / 2
  limits <- limits[shown$rows, , drop = FALSE]
  dimnames(limits) <- list(shown$names, paste(format(tails, trim = TRUE, digits = 4), "%"))
  limits[chosen, , drop = FALSE]
}

default_replicates <- formals(confint.dyadj_result)$replicates

# A row for each independent group, scaled so that their mean is the estimates' error.
group_influence <- function(x, type) {
  check_has_errors(x)
  if (x$has_groups) {
    root <- errors_of(x, type, "root")
  } else {
    check_has_units(x, "A bootstrap with other than Gaussian multipliers")
    root <- group_root(errors_of(x, type, "influence") / x$units, x$independent)
  }
  root * nrow(root)
}

choose_estimates <- function(parm, names) {
  if (is.null(parm)) {
    return(seq_along(names))
  }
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
bootstrap_errors <- function(set, influence, multiplier, replicates, key) {
  key <- subkey(key, "bootstrap")
  if (multiplier == "gaussian") {
    .Call(C_gaussian_draws, set$vcov, replicates, key, new_runtime())
  } else {
    law <- two_point_laws[[multiplier]]
    .Call(C_two_point_draws, influence, replicates, law, key, new_runtime())
  }
}

# For each draw, the largest studentized error among the estimates that a band must cover.
largest_errors <- function(set, errors, together = seq_along(set$estimate)) {
  largest <- numeric(ncol(errors))
  for (i in varying_rows(set, together)) {
    largest <- pmax(largest, abs(errors[i, ]) / set$std_error[i])
  }
  largest
}

# A band is never narrower than the pointwise intervals, whatever the draws' noise.
band_limits <- function(set, largest, level) {
  critical <- max(stats::quantile(largest, level, type = 1), stats::qnorm((1 + level) / 2))
  limits_at(set, same_tail(rep(critical, length(set$df)), set$df) %o% c(-1, 1))
}

pointwise_limits <- function(set, errors, level) {
  critical <- matrix(0, length(set$estimate), 2)
  for (i in which(set$std_error > 0)) {
    critical[i, ] <- -stats::quantile(errors[i, ], c(1 + level, 1 - level) / 2) / set$std_error[i]
  }
  limits_at(set, same_tail(critical, set$df))
}

# The draws treat the variance as known. This gives the t quantile with the same tail.
same_tail <- function(critical, df) {
  sign(critical) * -stats::qt(stats::pnorm(-abs(critical)), df)
}
