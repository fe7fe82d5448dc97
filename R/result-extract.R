#' Extract estimates
#'
#' These work on fits and on results derived from them. All give one entry for each contrast and
#' period, in period order. With `type = "mean"` they give one for each arm and period, with the
#' reference first.
#'
#' @param x,object,model A `dyadj` fit, or a `dyadj_result`.
#' @param type String: `"effect"` for contrasts with the reference, or `"mean"` for each
#'   arm's own value.
#' @param level,conf.level Number: the confidence level, by either name. The default is the fit's.
#' @param simultaneous Logical: give a band over all periods and arms, with p-values adjusted to
#'   match?
#' @param conf.int Logical. Table makers pass it; the limits are always given.
#' @param alternative String: `"two.sided"`, or `"less"` or `"greater"` for the side of `null` on
#'   which you hope to show that the truth lies. As in [t.test()], a one-sided interval has one
#'   finite limit and all the error rate on that side. For the usual 2.5%, give `level = 0.975`.
#' @param null Numeric: the value to test against, such as a non-inferiority margin, on the scale of
#'   the estimates. The default is no effect: 0, or 1 for a ratio. Give one value, one for each
#'   estimate, or values named by outcome, contrast, period or subgroup.
#' @param method String: how to find limits and p-values; see `vignette("method")`.
#'   * `"wald"`: Student's, with allowances for skewness in unequal arms and for few events.
#'   * `"t"`: Student's, with no such allowance.
#'   * `"randomization"`: a studentized test that draws the arms again, and its intervals.
#'   * `"bootstrap"`: the limits of the paper's multiplier bootstrap, with Wald's p-values.
#'   * `"sequential"`: valid at the `looks`, or with `planned` at any time; see
#'     [confint()][confint.dyadj_result]. It is not for `glance()`.
#' @param looks Numeric vector, for group-sequential bounds: the information fractions of all looks
#'   so far, ending with today's. [dyadj_power()] gives each. The final analysis is 1.
#' @param spending String, with `looks`: `"obrien-fleming"` or `"pocock"`.
#' @param planned Number, for the sequential method: the units expected in the end. Intervals are
#'   narrowest near it, and valid before and after. Keep it the same at every look.
#' @param exponentiate Logical, for an outcome that is a logarithm: give geometric means and their
#'   ratios, with their limits? The standard errors stay on the log scale.
#' @param row.names,optional Ignored; the generic requires them.
#' @param ... Not used. An argument that would seem to change the answer gets a warning.
#'
#' @return
#' * `as.data.frame()` and `tidy()`: a data frame with `time`, `contrast` (or `arm`),
#'   `estimate`, `std.error`, `statistic`, `p.value`, `conf.low` and `conf.high`. An estimate
#'   with no variance, such as the contrast of two paths before they part, has no statistic.
#'   `tidy()` adds `term`, the estimate's name, and `df`, its degrees of freedom.
#'   Several outcomes add `outcome`. `looks` adds the statistic that is `tested`, with any
#'   allowance for skewness or few events, its `bound`, whether that was `crossed`, and the
#'   `conditional.power` if the estimate is the true effect.
#' * `coef()`: a named vector. `vcov()`: its covariance matrix.
#' * `influence()`: a matrix of units by estimates, with units in the order of their ids. Its
#'   `crossprod()` over the squared number of units is `vcov()`. With clusters or matched pairs,
#'   sum their rows first. Its columns have mean zero, or nearly so with unequal clusters.
#' * `nobs()`: the number of units.
#' * `df.residual()`: the least of the effects' degrees of freedom, for tools that take only one.
#' * `glance()`: one row with the units, the method, the p-value for no effect in any period, and
#'   `df.residual`. For a fit it adds the periods, the arms and the mean share of standard error
#'   saved.
#'
#' The g-formula has no valid standard error, so its errors, intervals and covariances are
#' `NA`, and `influence()` is an error.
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
