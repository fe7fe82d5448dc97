#' Power, detectable effect, sample size and duration
#'
#' Give two of `n`, `effect` and `power`, and get the third, for each period and contrast, with and
#' without adjustment. If fewer are given, `n` is the size of any data and then `power` is 0.8.
#'
#' | To plan from | Give |
#' |---|---|
#' | Data with no arms: a log's history, or earlier controls | A formula `y ~ x`, and `data` |
#' | A pilot, or an interim look | Its fit, or a result made from that |
#' | Assumptions | `sd`, `correlation` and `retention` |
#'
#' In a history, `start` stands for the first treated period. The plan is for `method = "linear"`,
#' and keeps the data's dropout, censoring and cluster sizes. Visits that are not yet due are
#' expected to come.
#'
#' Tests are two-sided. A size has at least five units or clusters in each arm. A binary outcome's
#' variance follows the effect. For other ratios and lifts, it grows as the mean to the power 1.5.
#'
#' @param fit A formula with no treatment, a fit or result, or `NULL`.
#' @param n,effect,power Numeric vectors: the units (not clusters) in all arms, the true effect, and
#'   the power. They give all their combinations, unless `effect` has one value for each estimate or
#'   is named by outcome, contrast, period or subgroup.
#' @param alpha Number: the significance level, by default from the fit. Double it for a one-sided
#'   test.
#' @param ... With a formula: arguments of [dyadj()].
#' @param null Numeric: the value to test against, such as a margin.
#' @param data Data frame, for a formula, which it may follow unnamed.
#' @param sd Numeric vector: the standard deviation, at all visits or each.
#' @param correlation Number: that of any two visits. Or their matrix, with the baseline first.
#' @param shares Numeric vector: the allocation ratio, with the control first.
#' @param retention Numeric vector: the proportion observed at each visit, or at the last, beyond
#'   the data's own dropout.
#' @param entry Numeric vector: the units that enter in each period, or a constant rate. Give
#'   `effect` and no `n`.
#' @param periods,scale As in [dyadj_contrast()].
#' @param total Logical: plan for the total over `periods`?
#' @param looks Numeric vector: the information fractions of planned interim looks.
#' @inheritParams dyadj_result
#'
#' @return A data frame with `time`, `contrast`, `estimator`, `n`, `effect`, `power`, `std.error`,
#'   and the `information` fraction that a fit has reached. With `retention`, the `"adjusted"`
#'   estimator is the MMRM, and `"ancova"` uses completers. With `entry`, `duration` is the first
#'   calendar period with that power, which `plot()` shows.
#' @examples
#' history <- subset(sim_lorenz96(400, periods = 4, d = 3, seed = 1), w == 0, c(id, time, y))
#' dyadj_power(y ~ 1, data = history, start = 3, effect = 0.3, power = 0.8)
#' plot(dyadj_power(y ~ 1, data = history, start = 3, total = TRUE, effect = 0.6, entry = 50))
#' dyadj_power(sd = 8, correlation = 0.6, retention = c(0.9, 0.8), effect = 3, power = 0.9)
#'
#' pilot <- dyadj(y ~ . | w, sim_lorenz96(200, periods = 3, d = 3, seed = 1), seed = 1)
#' dyadj_power(pilot, effect = 0, power = 0.9, null = -0.2, looks = c(1 / 3, 2 / 3))
#' @export
dyadj_power <- function(fit = NULL, n = NULL, effect = NULL, power = NULL, alpha = 1 - fit$level,
                        ..., null = NULL, data = NULL, sd = NULL, correlation = NULL, shares = NULL,
                        retention = NULL, entry = NULL, periods = NULL, scale = "difference",
                        total = FALSE, looks = NULL, spending = "obrien-fleming") {
  check_choice(scale, c(names(contrast_scales), "hazard"))
  is_history <- inherits(fit, "formula")
  check_sources(
    fit, c(substitute(...()), data = substitute(data)), c(sd = sd, correlation = correlation)
  )
  given <- list(n = n, effect = effect, power = power)
  # Data that follow the formula land in the first of these that is not named.
  for (name in if (is_history) names(Filter(is.data.frame, given))) {
    data <- given[[name]]
    given[name] <- list(NULL)
  }
  is_changed <- is.null(fit) | is_history | !is.null(c(shares, retention, entry))
  if (is.null(fit) && is.null(c(n, entry))) {
    given$power <- power %||% 0.8
    given$effect <- effect %||% reject_argument("effect", effect, "given, or else `n`")
  }
  fit <- if (is_history) {
    history_fit(fit, data, ...)
  } else {
    check_result(fit %||% assumed_fit(sd, correlation %||% 0, retention, scale), "effect")
  }
  check_has_errors(fit)
  test <- list(alpha = check_proportion(alpha), null = null, looks = union(check_looks(looks), 1))
  spending <- check_choice(spending, names(spending_functions))
  test$bounds <- look_bounds(test$looks, spending, alpha, tails = 2)
  asked <- list(periods = periods, scale = scale, total = check_flag(total))
  if (!is_changed) {
    return(pilot_power(fit, asked, given, test))
  }
  plan <- new_plan(fit, shares, retention, asked)
  if (is.null(entry)) {
    power_table(planned_results(plan), given, test)
  } else {
    duration_table(plan, entry, given, test)
  }
}

check_sources <- function(fit, for_history, assumptions) {
  if (!inherits(fit, "formula")) {
    check_no_dots(for_history, names(formals(dyadj_power)))
  }
  if (!is.null(fit) && length(assumptions) > 0) {
    abort("argument", "`sd` and `correlation` are for a plan with no data.", i = "Leave them out.")
  }
}

# The result that is `asked` for, from one with the arms' means.
asked_of <- function(x, asked) {
  periods <- if (!asked$total) asked$periods
  x <- if (asked$total) aggregate(x, "sum", asked$periods) else x
  if (asked$scale == "difference" && is.null(periods)) {
    x
  } else {
    dyadj_contrast(x, NULL, periods, asked$scale)
  }
}

pilot_power <- function(fit, asked, given, test) {
  x <- asked_of(fit, asked)
  view <- planning_view(fit)
  view <- if (is.null(view) || asked$scale == "hazard") x else asked_of(view, asked)
  if (needs_view(view) || anyNA(coding_of(x, x$outcome$name)$low)) {
    abort(
      "argument", "This result does not show what its errors will be in the end.",
      i = "Give the fit, with `total`, `periods` or `scale`. If it was saved, fit it again."
    )
  }
  from <- c(adjusted = "estimates", unadjusted = if (!is.null(view$unadjusted)) "unadjusted")
  from <- if (x$method == "empirical") c(unadjusted = "estimates") else from
  power_table(lapply(from, function(from) {
    list(result = view, from = from, reached = stored_means(x, "effect", from)$std_error)
  }), given, test)
}

# `estimators` each have a `result`, the part of it that their errors are `from`, the errors
# `reached` so far, and any `slopes` that they must estimate.
power_table <- function(estimators, given, test) {
  fit <- estimators[[1]]$result
  given <- power_inputs(given$n, given$effect, given$power, test$alpha, fit)
  effects <- with_null(estimates_of(fit, "effect"), test$null)
  null <- rep_len(effects$null %||% 0, length(effects$estimate))
  tables <- Map(function(estimator, name) {
    fit <- estimator$result
    shares <- compared_shares(fit)
    set <- estimates_of(fit, "effect", estimator$from)
    do.call(rbind, lapply(seq_along(set$estimate), function(k) {
      pilot <- c(
        list(n = nobs(fit), df = set$df[k], std_error = set$std_error[k]), experiment_scale(fit),
        effect_scale(set, k, shares, fit, null[k]), list(slopes = estimator$slopes)
      )
      asked <- given$grid
      asked$effect <- given$by_row[k] %||% asked$effect
      rows <- do.call(rbind, .mapply(solve_power, asked, list(pilot = pilot, test = test)))
      rows$information <- (pilot$std_error / (estimator$reached[k] %||% Inf))^2 * pilot$n / rows$n
      labels <- set$labels[rep(k, nrow(rows)), , drop = FALSE]
      cbind(labels, estimator = name, rows, row.names = NULL)
    }))
  }, unname(estimators), names(estimators))
  `row.names<-`(do.call(rbind, tables)[order(sequence(vapply(tables, nrow, 0L))), ], NULL)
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
    reject_argument("n", n, "the units in all arms together; see `shares`")
  }
  effect <- match_by_name(effect, labels, "effect")
  is_by_row <- length(effect) == nrow(labels)
  grid <- Filter(length, list(n = as.double(n), effect = if (!is_by_row) effect, power = power))
  list(grid = expand.grid(grid), by_row = if (is_by_row) effect)
}
