#' Power, detectable effect and sample size from a pilot
#'
#' Give two of `n`, `effect` and `power`, and get the third, for each period and contrast, with and
#' without adjustment. If fewer are given, `n` is the pilot's size and then `power` is 0.8.
#'
#' The new experiment is taken to be like the pilot: the same shares of the arms, dropout and
#' cluster sizes, and a variance that falls as one over `n`. Models improve with more data, so the
#' adjusted figures are cautious for a larger experiment, and hopeful for a smaller one. Tests are
#' two-sided, and for one period at a time. An effect that is found is the least one above `null`.
#' A sample size that is found holds whole clusters, and at least five units or clusters for each
#' arm.
#'
#' For an outcome of 0 and 1, the treated arm's variance follows the effect. For a ratio or a lift
#' of other outcomes, it is taken to grow as the mean to the power 1.5.
#'
#' @param fit A `dyadj` fit of the pilot, or a result made from one, such as a total or a lift. A
#'   contrast has only adjusted rows.
#' @param n Numeric vector: the units in all arms together.
#' @param effect Numeric vector: the true effect, on the scale of `fit`. As many as there are rows
#'   in [tidy()][tidy.dyadj_result] are one for each row. Or name them by outcome, contrast,
#'   period or subgroup.
#' @param power Numeric vector: the chance of detecting it. Several values of these three give all
#'   their combinations.
#' @param alpha Number: the significance level. The default follows the fit's confidence level.
#'   For a one-sided test, double it.
#' @param ... Must be empty.
#' @param null Numeric: the value to test against, as in [tidy()][tidy.dyadj_result]. To show that
#'   an equal treatment is not inferior, give the margin here, and no effect as `effect`.
#'
#' @return A data frame with `time`, `contrast`, `estimator` (`"adjusted"` or `"unadjusted"`), `n`,
#'   `effect`, `power` and `std.error`, which is that of the planned experiment.
#' @examples
#' pilot <- dyadj(y ~ . | w, sim_lorenz96(200, periods = 3, d = 3, seed = 1), seed = 1)
#' dyadj_power(pilot, n = 2000)
#' dyadj_power(pilot, effect = 0.1, power = 0.9)
#' dyadj_power(pilot, effect = 0, power = 0.9, null = -0.2)
#' dyadj_power(aggregate(pilot, "sum"), effect = 0.3)
#' @export
dyadj_power <- function(fit, n = NULL, effect = NULL, power = NULL, alpha = 1 - fit$level, ...,
                        null = NULL) {
  check_no_dots(substitute(...()))
  fit <- check_result(fit, "effect")
  check_has_errors(fit)
  given <- power_inputs(n, effect, power, check_proportion(alpha), fit)
  for (name in fit$outcome$name[fit$outcome$is_recoded]) {
    abort(
      "scale", "`{name}` has two values, so its variance changes with the effect.",
      i = "Fit it as 0 and 1, and give `effect` on that scale."
    )
  }
  estimators <- if (fit$method == "empirical") {
    c(unadjusted = "estimates")
  } else {
    c(adjusted = "estimates", unadjusted = if (!is.null(fit$unadjusted)) "unadjusted")
  }
  shares <- compared_shares(fit)
  effects <- with_null(estimates_of(fit, "effect"), null)
  null <- rep_len(effects$null %||% 0, length(effects$estimate))
  tables <- lapply(names(estimators), function(name) {
    set <- estimates_of(fit, "effect", estimators[[name]])
    do.call(rbind, lapply(seq_along(set$estimate), function(k) {
      pilot <- c(
        list(n = nobs(fit), df = set$df[k], std_error = set$std_error[k]), experiment_scale(fit),
        effect_scale(set, k, shares, fit, null[k])
      )
      asked <- given$grid
      asked$effect <- given$by_row[k] %||% asked$effect
      rows <- do.call(rbind, .mapply(solve_power, asked, list(pilot = pilot, alpha = alpha)))
      labels <- set$labels[rep(k, nrow(rows)), , drop = FALSE]
      cbind(labels, estimator = name, rows, row.names = NULL)
    }))
  })
  table <- do.call(rbind, tables)[order(sequence(vapply(tables, nrow, 0L))), ]
  row.names(table) <- NULL
  table
}

# The `grid` of what was given, and any effects `by_row`.
power_inputs <- function(n, effect, power, alpha, fit) {
  count <- function() sum(!vapply(list(n, effect, power), is.null, NA))
  if (count() == 3) {
    abort("argument", "Leave out one of `n`, `effect` and `power`: it is the one to be found.")
  }
  n <- n %||% if (count() < 2) nobs(fit)
  power <- power %||% if (count() < 2) 0.8
  check <- function(values, name, is_valid, expected) {
    if (!is.null(values) && !(length(values) > 0 && are_numbers(values) && all(is_valid))) {
      reject_argument(name, values, expected)
    }
  }
  check(n, "n", n >= 4, "numbers of at least 4")
  check(effect, "effect", TRUE, "numbers")
  check(power, "power", power > alpha & power < 1, "above `alpha`, and below 1")
  labels <- estimates_of(fit, "effect")$labels
  if (any(names(n) %in% unlist(strsplit(labels$contrast, " vs ")))) {
    reject_argument("n", n, "the units in all arms together, which keep the pilot's shares")
  }
  effect <- match_by_name(effect, labels, "effect")
  is_by_row <- length(effect) == nrow(labels)
  grid <- Filter(length, list(n = as.double(n), effect = if (!is_by_row) effect, power = power))
  list(grid = expand.grid(grid), by_row = if (is_by_row) effect)
}

# By effect: the `sides` of the two shares that it compares, or NA; see R/means-shares.R.
compared_shares <- function(fit) {
  basis <- fit[["basis"]]
  if (is.null(basis) || !is.null(c(basis$asked$per, basis$asked$taken))) {
    return(fit$estimates$effect$sides)
  }
  asked <- replace(basis$asked, c("scale", "log_factor"), list("difference", NULL))
  contrast_result(basis$means, asked, basis$periods)$estimates$effect$sides
}

# For one estimate: the effects that are possible, as a `range`; its `null`; statistic(effect,
# growth), the mean and the spread of the test's statistic in a sample that many times the pilot's;
# and departure(effect), which is that mean times the standard error.
effect_scale <- function(set, k, shares, fit, null) {
  scale <- fit$basis$asked$scale
  outcome <- set$labels[["outcome"]][k] %||% fit$outcome$name
  power <- if (isTRUE(outcome_fact(fit, outcome, "is_geometric"))) 0 else 1 / 2
  is_log <- isTRUE(set$is_log[k])
  axis <- null_scale(replace(set, "null", null), k)
  error <- set$std_error[k] / axis$slope(set$estimate[k])
  scaled <- list(null = null, departure = function(x) axis$to(x) * axis$slope(x))
  if (!isTRUE(shares[k, "bottom_size"] < Inf) || (!is.null(scale) && !is_log)) {
    statistic <- function(effect, growth) {
      # The treated arm's variance lies between a count's and that of a proportional effect.
      change <- (1 + exp(is_log * power * (axis$to(set$estimate[k]) - axis$to(effect)))) / 2
      c(axis$to(effect) * sqrt(growth / change) / error, 1)
    }
    return(c(scaled, list(range = axis$from(c(-Inf, Inf)), statistic = statistic)))
  }
  sides <- shares[k, , drop = FALSE]
  sides[, c(2, 4)] <- sides[, c(2, 4)] * (fit$estimates$effect$std_error[k] / set$std_error[k])^2
  links <- c(difference = "identity", ratio = "log", lift = "log", odds_ratio = "logit")
  link <- stats::make.link(links[[scale %||% "difference"]])
  margin <- if (is_log) null_scale(set, k)$to(null) else null
  at_null <- link$linkfun(sides[3]) + margin
  c(scaled, list(
    range = axis$from(link$linkfun(c(0, 1)) - at_null),
    statistic = function(effect, growth) {
      sides[1] <- link$linkinv(at_null + axis$to(effect))
      share_test_law(sides * c(1, growth, 1, growth, 1), link, margin)
    }
  ))
}

# The mean and the spread of the statistic that compares two shares, by the delta method. With few
# events its spread is below one, since the standard error moves with the estimate. The `margin` is
# on the scale of the `link`.
share_test_law <- function(sides, link, margin) {
  shares <- pmin(pmax(sides[c(1, 3)], 1e-6), 1 - 1e-6)
  errors <- function(shares) sqrt(shares * (1 - shares) / sides[c(2, 4)])
  spread <- function(parts) sqrt(sum(parts^2) + 2 * sides[5] * prod(parts))
  statistic <- function(shares) {
    if (link$name == "identity") {
      return(share_statistic(replace(sides, c(1, 3), shares), margin))
    }
    linked <- link$linkfun(shares)
    (-diff(linked) - margin) / spread(c(1, -1) * errors(shares) / link$mu.eta(linked))
  }
  centre <- statistic(shares)
  steps <- 1e-3 * pmin(errors(shares), shares, 1 - shares)
  moved <- c(statistic(shares + steps * 1:0), statistic(shares + steps * 0:1)) - centre
  c(centre, min(max(spread(moved / steps * errors(shares)), 0.5, na.rm = TRUE), 2))
}

solve_power <- function(pilot, alpha, n = NULL, effect = NULL, power = NULL) {
  if (!isTRUE(pilot$std_error > 0)) {
    given <- list(n = n %||% NA, effect = effect %||% NA, power = power %||% NA)
    return(data.frame(given, std.error = pilot$std_error))
  }
  if (isTRUE(effect <= pilot$range[1] | effect > pilot$range[2])) {
    limits <- signif(pilot$range, 3)
    reject_argument("effect", effect, paste("possible: above", limits[1], "and at most", limits[2]))
  }
  power_at <- function(n, effect) {
    df <- max(pilot$df * n / pilot$n, 1)
    law <- pilot$statistic(effect, n / pilot$n)
    shift <- min((law[1] / law[2])^2, 1e4)
    stats::pf((stats::qt(alpha / 2, df) / law[2])^2, 1, df, ncp = shift, lower.tail = FALSE)
  }
  root <- function(power_of) {
    exp(stats::uniroot(function(x) power_of(exp(x)) - power, c(0, 5), extendInt = "upX")$root)
  }
  error_at <- function(n) pilot$std_error * sqrt(pilot$n / n)
  if (is.null(n)) {
    n <- if (effect == pilot$null) Inf else root(function(n) power_at(n, effect))
    clusters <- max(ceiling(n / pilot$cluster_size), min_planned_clusters * pilot$paths)
    n <- ceiling(clusters * pilot$cluster_size)
  }
  if (is.null(effect)) {
    effect_at <- function(errors) min(pilot$null + errors * error_at(n), pilot$range[2])
    is_possible <- pilot$range[2] == Inf || power_at(n, pilot$range[2]) > power
    effect <- if (is_possible) effect_at(root(function(x) power_at(n, effect_at(x)))) else NA
  }
  # The variance of a share or a ratio follows the effect.
  is_planned <- is.finite(n) && isTRUE(effect != pilot$null)
  error <- if (is_planned) pilot$departure(effect) / pilot$statistic(effect, n / pilot$n)[1]
  data.frame(n, effect, power = power %||% power_at(n, effect), std.error = error %||% error_at(n))
}
