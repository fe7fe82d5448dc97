#' Power, detectable effect and sample size from a pilot
#'
#' Give two of `n`, `effect` and `power`, and get the third, for each period and contrast, with and
#' without adjustment. If fewer are given, `n` is the pilot's size and then `power` is 0.8.
#'
#' The new experiment is taken to be like the pilot: the same shares of the arms, dropout and
#' cluster sizes, and a variance that falls as one over `n`. Models improve with more data, so the
#' adjusted figures are cautious for a larger experiment, and hopeful for a smaller one. Tests are
#' two-sided, and for one period at a time. A sample size that is found holds whole clusters, and
#' at least five units or clusters for each arm.
#'
#' @param fit A `dyadj` fit of the pilot, or a result made from one, such as a total or a lift. A
#'   contrast has only adjusted rows, and a ratio's power is that of its standard error.
#' @param n Number: the units in all arms together.
#' @param effect Numeric vector: the true effect, as one number or one for each row of
#'   [tidy()][tidy.dyadj_result].
#' @param power Number: the chance of detecting it.
#' @param alpha Number: the significance level. The default follows the fit's confidence level.
#'
#' @return A data frame with `time`, `contrast`, `estimator` (`"adjusted"` or `"unadjusted"`), `n`,
#'   `effect`, `power` and `std.error`.
#' @examples
#' pilot <- dyadj(y ~ . | w, sim_lorenz96(200, periods = 3, d = 3, seed = 1), seed = 1)
#' dyadj_power(pilot, n = 2000)
#' dyadj_power(pilot, effect = 0.1, power = 0.9)
#' dyadj_power(aggregate(pilot, "sum"), effect = 0.3)
#' @export
dyadj_power <- function(fit, n = NULL, effect = NULL, power = NULL, alpha = 1 - fit$level) {
  fit <- check_result(fit, "effect")
  check_has_errors(fit)
  given <- power_inputs(n, effect, power, check_proportion(alpha), fit)
  estimators <- if (fit$method == "empirical") {
    c(unadjusted = "estimates")
  } else {
    c(adjusted = "estimates", unadjusted = if (!is.null(fit$unadjusted)) "unadjusted")
  }
  tables <- lapply(names(estimators), function(name) {
    set <- estimates_of(fit, "effect", estimators[[name]])
    null <- set$null %||% 0
    rows <- do.call(rbind, lapply(seq_along(set$estimate), function(k) {
      pilot <- list(n = nobs(fit), std_error = set$std_error[k], df = set$df[k])
      effect <- if (!is.null(given$effect)) given$effect[k] - null
      solve_power(c(pilot, experiment_scale(fit)), given$n, effect, given$power, alpha)
    }))
    rows$effect <- rows$effect + null
    outcome_last(cbind(set$labels, estimator = name, rows))
  })
  table <- do.call(rbind, tables)[order(sequence(vapply(tables, nrow, 0L))), ]
  row.names(table) <- NULL
  table
}

power_inputs <- function(n, effect, power, alpha, fit) {
  count <- function() sum(!vapply(list(n, effect, power), is.null, NA))
  if (count() == 3) {
    abort("argument", "Leave out one of `n`, `effect` and `power`: it is the one to be found.")
  }
  n <- n %||% if (count() < 2) nobs(fit)
  power <- power %||% if (count() < 2) 0.8
  rows <- length(estimates_of(fit, "effect")$estimate)
  if (!is.null(effect) && !are_numbers(effect, c(1, rows))) {
    reject_argument("effect", effect, paste("one number, or", rows))
  }
  if (!is.null(power) && check_proportion(power) <= alpha) {
    reject_argument("power", power, "above `alpha`")
  }
  list(
    n = if (!is.null(n)) check_number(n, min = 4), power = power,
    effect = if (!is.null(effect)) rep_len(effect, rows)
  )
}

solve_power <- function(pilot, n, effect, power, alpha) {
  error_at <- function(n) pilot$std_error * sqrt(pilot$n / n)
  power_at <- function(n, errors) {
    df <- max(pilot$df * n / pilot$n, 1)
    stats::pf(stats::qt(alpha / 2, df)^2, 1, df, ncp = min(errors^2, 1e4), lower.tail = FALSE)
  }
  root <- function(power_of) {
    exp(stats::uniroot(function(x) power_of(exp(x)) - power, c(0, 5), extendInt = "upX")$root)
  }
  if (!isTRUE(pilot$std_error > 0)) {
    given <- list(n = n %||% NA, effect = effect %||% NA, power = power %||% NA)
    return(data.frame(given, std.error = pilot$std_error))
  }
  if (is.null(n)) {
    n <- if (effect == 0) Inf else root(function(n) power_at(n, effect / error_at(n)))
    clusters <- max(ceiling(n / pilot$cluster_size), min_planned_clusters * pilot$paths)
    n <- ceiling(clusters * pilot$cluster_size)
  }
  effect <- effect %||% (error_at(n) * root(function(errors) power_at(n, errors)))
  power <- power %||% power_at(n, effect / error_at(n))
  data.frame(n = n, effect = effect, power = power, std.error = error_at(n))
}
