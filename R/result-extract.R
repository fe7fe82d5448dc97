#' Extract estimates
#'
#' These work on fits and derived results, and list the estimates in one order.
#'
#' @param x,object,model A `dyadj` fit, or a `dyadj_result`.
#' @param type String: `"effect"`, or `"mean"` for each arm's own value.
#' @param level,conf.level Number: the confidence level, by default the fit's.
#' @param simultaneous Logical: cover all estimates at once, and adjust p-values to match?
#' @param conf.int,row.names,optional Ignored.
#' @param alternative String: `"two.sided"`, `"less"` or `"greater"`, as in [t.test()]. For a
#'   one-sided 2.5%, give `level = 0.975`.
#' @param null Numeric: the value to test against, such as a margin. It may be named by outcome,
#'   contrast, period or subgroup.
#' @param method String: `"wald"`, which allows for skewness and few events, `"t"`,
#'   `"randomization"`, `"bootstrap"` or `"sequential"`; see `vignette("method")`.
#' @param looks Numeric vector: the information fractions of all looks so far, ending with today's.
#' @param spending String: `"obrien-fleming"` or `"pocock"`.
#' @param planned Number: the final units, for a confidence sequence.
#' @param exponentiate Logical: give geometric means and ratios for a log outcome? Standard errors
#'   stay on the log scale.
#' @param ... Not used.
#'
#' @return
#' * `as.data.frame()`: `time`, `contrast` or `arm`, any `outcome`, `estimate`, `std.error`,
#'   `statistic`, `p.value`, `conf.low` and `conf.high`. `tidy()` adds `term` and `df`. `looks` adds
#'   the statistic `tested`, its `bound`, `crossed` and `conditional.power`.
#' * `coef()`, `vcov()` and `nobs()`: the estimates, their covariance and the number of units.
#' * `influence()`: units, in the order of their ids, by estimates. Summed by cluster, its
#'   cross-product over the squared number of units is `vcov()`.
#' * `df.residual()`: the effects' least degrees of freedom.
#' * `glance()`: one row, with the joint p-value for no effect.
#' @examples
#' fit <- dyadj(y ~ . | w, sim_lorenz96(100, periods = 3, seed = 1), seed = 1)
#' tidy(fit)
#' tidy(fit, alternative = "greater", null = -0.5, level = 0.975)
#' tidy(fit, method = "randomization")
#' coef(fit, type = "mean")
#' vcov(fit)
#' glance(fit)
#' @importFrom stats coef vcov nobs influence df.residual
#' @name dyadj_result
NULL

# nolint start: object_name.

#' @rdname dyadj_result
#' @export
as.data.frame.dyadj_result <- function(x, row.names = NULL, optional = FALSE, ...,
                                       type = "effect", level = x$level, simultaneous = FALSE,
                                       alternative = "two.sided", null = NULL, method = "wald",
                                       planned = NULL, looks = NULL, spending = "obrien-fleming") {
  warn_if_ignored(list(...))
  x <- upgrade(x)
  rule <- new_rule(x, level, simultaneous, alternative, null, method, planned, looks, spending)
  shown_table(estimate_table(estimates_of(x, type), rule), x, type)
}

#' @rdname dyadj_result
#' @export
tidy.dyadj_result <- function(x, type = "effect", conf.level = NULL, simultaneous = FALSE,
                              conf.int = TRUE, level = x$level, ..., alternative = "two.sided",
                              null = NULL, method = "wald", planned = NULL, exponentiate = FALSE,
                              looks = NULL, spending = "obrien-fleming") {
  warn_if_ignored(list(...))
  x <- upgrade(x)
  set <- estimates_of(x, type)
  if (check_flag(exponentiate)) {
    factors <- natural_log_factors(x)
    factor_of <- function(labels) factors[labels[["outcome"]] %||% 1]
    null <- match_by_name(null, set$labels, "null")
    if (!is.null(null) && (!are_numbers(null) || any(null <= 0))) {
      reject_argument("null", null, "a positive ratio, with `exponentiate`")
    }
    null <- if (!is.null(null)) log(null) / unname(factor_of(set$labels))
  }
  level <- conf.level %||% level
  rule <- new_rule(x, level, simultaneous, alternative, null, method, planned, looks, spending)
  shown <- shown_rows(x, set)
  table <- shown_table(estimate_table(set, rule), x, type)
  table$term <- estimate_names(shown$labels)
  table$df <- ifelse(is.na(table$std.error), NA_real_, set$df[shown$rows])
  for (name in if (exponentiate) c("estimate", "conf.low", "conf.high")) {
    table[[name]] <- exp(unname(factor_of(table)) * table[[name]])
  }
  table
}

# By outcome, for `exponentiate`; see log_factors().
natural_log_factors <- function(x) {
  names <- x$outcome$name
  if (!is.null(x$estimates$effect$flagged) || any(x$outcome$is_share)) {
    abort(
      "argument", "`exponentiate` is for logarithms, and these are shares or ratios already.",
      i = "For odds or risk ratios, give `scale` to `dyadj_contrast()`."
    )
  }
  factor <- c(outcome_fact(x, names, "log_factor"), NA)[seq_along(names)]
  for (name in unique(names[is.na(factor) & !grepl(log_names, names)])) {
    warn("scale", "`exponentiate` takes `{name}` to be a natural logarithm.")
  }
  stats::setNames(ifelse(is.finite(factor), factor, 1), names)
}

#' @rdname dyadj_result
#' @export
df.residual.dyadj_result <- function(object, ...) {
  warn_if_ignored(list(...))
  set <- estimates_of(upgrade(object), "effect")
  min(set$df[varying_rows(set, seq_along(set$df))], Inf)
}

# nolint end

#' @rdname dyadj_result
#' @export
coef.dyadj_result <- function(object, type = "effect", ...) {
  warn_if_ignored(list(...))
  object <- upgrade(object)
  set <- estimates_of(object, type)
  shown <- shown_rows(object, set)
  stats::setNames(set$estimate[shown$rows], estimate_names(shown$labels))
}

#' @rdname dyadj_result
#' @export
vcov.dyadj_result <- function(object, type = "effect", ...) {
  warn_if_ignored(list(...))
  object <- upgrade(object)
  set <- estimates_of(object, type)
  if (length(unique(set$characteristic)) > 1 && !set$errors$has_groups) {
    abort("units", "Blocks give no covariance between characteristics.", i = "Ask for one of them.")
  }
  shown <- shown_rows(object, set)
  rows <- replace(shown$rows, is.na(set$estimate[shown$rows]), NA)
  names <- estimate_names(shown$labels)
  matrix(covariance_of(set)[rows, rows], length(rows), dimnames = list(names, names))
}

#' @rdname dyadj_result
#' @export
nobs.dyadj_result <- function(object, ...) {
  upgrade(object)$units
}

#' @rdname dyadj_result
#' @export
influence.dyadj_result <- function(model, type = "effect", ...) {
  warn_if_ignored(list(...))
  model <- upgrade(model)
  set <- estimates_of(model, type)
  shown <- shown_rows(model, set)
  check_has_errors(model)
  check_has_units(model, "`influence()`")
  values <- influence_of(model, type)
  is_lacking <- is.na(set$estimate[shown$rows])
  if (any(is_lacking)) {
    values <- values[, replace(shown$rows, is_lacking, NA), drop = FALSE]
  }
  units <- do.call(paste, c(unname(model$ids), sep = ":"))
  dimnames(values) <- list(units, estimate_names(shown$labels))
  values
}

#' @rdname dyadj_result
#' @export
glance.dyadj_result <- function(x, ..., method = "wald") {
  warn_if_ignored(list(...))
  x <- upgrade(x)
  rule <- new_rule(x, method = check_choice(method, fixed_methods))
  effects <- estimates_of(x, "effect")
  is_fit <- inherits(x, "dyadj")
  ratio <- if (is_fit) effects$std_error / x$unadjusted$effect$std_error
  list2DF(Filter(Negate(is.null), list(
    nobs = nobs(x), periods = if (is_fit) length(x$times), arms = if (is_fit) nrow(x$paths),
    method = x$method, se.saved = if (is_fit) 1 - mean(ratio[is.finite(ratio)]),
    p.value = if (has_tests(x)) joint_tests(x, rule, is_overall = TRUE)$p.value else NA_real_,
    df.residual = df.residual(x)
  )))
}
