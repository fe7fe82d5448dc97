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
#' For an outcome of 0 and 1, the treated arm's variance follows the effect. For a ratio or a lift of
#' other outcomes, its spread is taken to grow in proportion.
#'
#' @param fit A `dyadj` fit of the pilot, or a result made from one, such as a total or a lift. A
#'   contrast has only adjusted rows.
#' @param n Numeric vector: the units in all arms together.
#' @param effect Numeric vector: the true effect, on the scale of `fit`. As many as there are rows in
#'   [tidy()][tidy.dyadj_result] are one for each row.
#' @param power Numeric vector: the chance of detecting it. Several values of these three give all
#'   their combinations.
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
  shares <- compared_shares(fit)
  tables <- lapply(names(estimators), function(name) {
    set <- estimates_of(fit, "effect", estimators[[name]])
    do.call(rbind, lapply(seq_along(set$estimate), function(k) {
      pilot <- c(
        list(n = nobs(fit), df = set$df[k], std_error = set$std_error[k]), experiment_scale(fit),
        effect_scale(set, k, shares, fit$estimates$effect$std_error[k], fit$basis$asked$scale)
      )
      asked <- given$grid
      asked$effect <- given$by_row[k] %||% asked$effect
      rows <- do.call(rbind, .mapply(solve_power, asked, list(pilot = pilot, alpha = alpha)))
      labels <- set$labels[rep(k, nrow(rows)), , drop = FALSE]
      outcome_last(cbind(labels, estimator = name, rows, row.names = NULL))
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
  is_by_row <- length(effect) == length(fit$estimates$effect$estimate)
  grid <- Filter(length, list(n = as.double(n), effect = if (!is_by_row) effect, power = power))
  list(grid = expand.grid(grid), by_row = if (is_by_row) unname(effect))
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

# For one estimate: the effects that are possible, as a `range`; its `null`; and errors(effect,
# growth), the test's statistic at the true values, in a sample that many times the pilot's.
effect_scale <- function(set, k, shares, adjusted_error, scale) {
  null <- set$null %||% 0
  origin <- set$origin %||% 0
  is_log <- isTRUE(set$is_log[k])
  error <- set$std_error[k] / if (is_log) set$estimate[k] - origin else 1
  distance <- function(effect) if (is_log) log((effect - origin) / (null - origin)) else effect - null
  found <- list(null = null, range = c(if (is_log) origin else -Inf, Inf))
  sides <- if (!is.null(shares) && isTRUE(shares[k, "bottom_size"] < Inf)) shares[k, , drop = FALSE]
  if (is.null(sides) || (!is.null(scale) && !is_log)) {
    return(c(found, errors = function(effect, growth) distance(effect) * sqrt(growth) / error))
  }
  bottom <- sides[, "bottom"]
  sizes <- c("top_size", "bottom_size")
  if (!is_log) {
    return(list(null = null, range = 0:1 - bottom, errors = function(effect, growth) {
      sides[, sizes] <- sides[, sizes] * growth * (adjusted_error / error)^2
      share_statistic(replace(sides, 1, bottom + effect), null)
    }))
  }
  link <- stats::make.link(if (scale == "odds_ratio") "logit" else "log")
  variance <- function(top) {
    both <- c(top, bottom)
    sum(both * (1 - both) / link$mu.eta(link$linkfun(both))^2 / sides[, sizes])
  }
  found$range[2] <- if (scale == "odds_ratio") Inf else origin + (null - origin) / bottom
  c(found, errors = function(effect, growth) {
    top <- link$linkinv(link$linkfun(bottom) + distance(effect))
    distance(effect) / error * sqrt(growth * variance(sides[, "top"]) / variance(top))
  })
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
    shift <- min(pilot$errors(effect, n / pilot$n)^2, 1e4)
    stats::pf(stats::qt(alpha / 2, df)^2, 1, df, ncp = shift, lower.tail = FALSE)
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
  data.frame(n, effect, power = power %||% power_at(n, effect), std.error = error_at(n))
}
