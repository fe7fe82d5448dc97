#' Use a fit with emmeans, marginaleffects, modelsummary, lmtest and mice
#'
#' * `emmeans::emmeans(fit, ~ arm | visit)` gives the population's adjusted means, with a factor
#'   `outcome` if there are several. A treatment `interaction(a, b, sep = ":")` gives both factors.
#' * `marginaleffects::hypotheses(fit, "b2 - b1 = 0")` tests functions of the estimates.
#' * `modelsummary::modelsummary(fit)` has a row for each period. For columns, add `shape = term ~
#'   contrast` or `term ~ outcome`.
#' * `lmtest::coeftest()` and `lmtest::coefci()` agree with `tidy()`.
#' * `mice::pool(with(imputations, dyadj(...)))` applies Rubin's rules. It tests against zero, so
#'   pool differences or lifts.
#' @examplesIf requireNamespace("emmeans", quietly = TRUE)
#' fit <- dyadj(y ~ . | w, sim_lorenz96(100, periods = 3, seed = 1), method = "linear")
#' means <- emmeans::emmeans(fit, ~ w | time)
#' emmeans::contrast(means, "trt.vs.ctrl")
#' @name dyadj-other-packages
#' @rawNamespace S3method(emmeans::recover_data, dyadj)
#' @rawNamespace S3method(emmeans::recover_data, dyadj_result)
#' @rawNamespace S3method(emmeans::emm_basis, dyadj)
#' @rawNamespace S3method(marginaleffects::get_coef, dyadj_result)
#' @rawNamespace S3method(marginaleffects::set_coef, dyadj_result)
#' @rawNamespace S3method(marginaleffects::get_vcov, dyadj_result)
#' @rawNamespace S3method(parameters::model_parameters, dyadj_result)
#' @rawNamespace S3method(modelsummary::glance_custom, dyadj_result)
#' @rawNamespace S3method(stats::sigma, dyadj_result)
#' @rawNamespace S3method(lmtest::coeftest, dyadj_result)
#' @rawNamespace S3method(lmtest::coefci, dyadj_result)
NULL

# By mean: its arm, its period and any outcome, as factors named like the data's columns.
mean_factors <- function(fit) {
  labels <- estimates_of(fit, "mean")$labels
  labels$time <- time_labels(labels$time)
  factors <- lapply(labels[c(2, 1, seq_along(labels)[-(1:2)])], function(x) factor(x, unique(x)))
  treatment <- parse_formula(stats::as.formula(fit$formula))$treatment
  crossed <- if (is_call_to(treatment, "interaction")) all.vars(treatment)
  parts <- strsplit(labels$arm, c(as.list(treatment)$sep, ".")[1], fixed = TRUE)
  arms <- if (length(crossed) > 1 && all(lengths(parts) == length(crossed))) {
    lapply(asplit(do.call(rbind, parts), 2), function(x) factor(c(x), unique(x)))
  }
  factors <- c(arms %||% factors[1], factors[-1])
  own <- if (!is.null(arms)) crossed else if (is.null(crossed)) all.vars(treatment)[1] else "arm"
  own <- c(own, fit$keys$time %||% "period")
  names(factors)[seq_along(own)] <- own
  list2DF(stats::setNames(factors, make.unique(names(factors))))
}

# emmeans passes neither `at` nor `counterfactuals` on, and drops the names that it does not know.
check_emmeans_arguments <- function(data, factors) {
  given <- function(name) tryCatch(dynGet(name), error = function(error) NULL)
  if (!is.null(given("counterfactuals"))) {
    abort("argument", "`counterfactuals` is not needed: these means are over all units already.")
  }
  if (any(vapply(sys.calls(), is_call_to, NA, "emtrends"))) {
    abort(
      "argument", "A fit has a mean for each period, and no slope for `emtrends()`.",
      i = "For a trend, give `dyadj_contrast()` weights as `periods`: with t for the visits' times,
           `(t - mean(t)) / sum((t - mean(t))^2)`, named by period."
    )
  }
  unknown <- c(setdiff(names(given("at")), factors), if (!is.null(data)) "data")
  if (length(unknown) > 0) {
    abort(
      "argument", "emmeans cannot set {quoted(unknown)}: these means are those of all the units.",
      i = "For subgroups, give `by` to `dyadj_contrast()`."
    )
  }
}

# nolint start: object_name.

recover_data.dyadj <- function(object, data = NULL, ...) {
  fit <- upgrade(object)
  check_has_errors(fit)
  factors <- mean_factors(fit)
  # emmeans would replace an error with its own, but shows a string as it is. With
  # `counterfactuals`, it does neither.
  refusal <- tryCatch(check_emmeans_arguments(data, names(factors)), dyadj_error = identity)
  if (inherits(refusal, "error")) {
    is_direct <- any(vapply(sys.calls(), is_call_to, NA, ".cf.refgrid"))
    return(if (is_direct) stop(refusal) else conditionMessage(refusal))
  }
  is_crossed <- sum(vapply(factors, nlevels, 0L) > 1) > 1
  # A lone period has no interaction to warn of.
  right <- joined(lapply(names(factors), as.name), if (is_crossed) "*" else "+")
  # emmeans reads a transformation, such as log(y), from the call.
  outcome <- if (length(fit$outcome$name) == 1) split_outcomes(fit$formula[[2]])[[1]] else quote(y)
  structure(
    factors,
    call = call("dyadj", formula = call("~", outcome, right)),
    terms = stats::terms(stats::as.formula(call("~", right), env = baseenv())),
    predictors = names(factors), responses = character()
  )
}

recover_data.dyadj_result <- function(object, ...) {
  "emmeans needs the fit itself. For this result's means, use `tidy(result, type = \"mean\")`."
}

emm_basis.dyadj <- function(object, trms, xlev, grid, ...) {
  if (!is.null(list(...)$vcov.)) {
    abort("argument", "A fit's covariance cannot be replaced.", i = "Give `cluster` to `dyadj()`.")
  }
  fit <- upgrade(object)
  factors <- mean_factors(fit)
  means <- means_of(fit, "mean")
  as_key <- function(columns) do.call(paste, c(lapply(unname(columns), as.character), sep = "\r"))
  # A cell that the fit lacks points to one more mean, which cannot be estimated.
  estimate <- c(means$estimate, NA)
  is_known <- !is.na(estimate)
  rows <- match(as_key(grid[names(factors)]), as_key(factors), nomatch = length(estimate))
  # emmeans rounds its contrasts, so they stay contrasts only if the level is a coefficient of its
  # own. The others are the means less the first.
  known <- which(is_known)
  to_means <- to_slopes <- diag(length(estimate))
  to_means[known, known[1]] <- 1
  to_slopes[known[-1], known[1]] <- -1
  to_slopes <- to_slopes[known, known, drop = FALSE]
  list(
    X = to_means[rows, , drop = FALSE], nbasis = to_means[, !is_known, drop = FALSE],
    bhat = replace(estimate, known, to_slopes %*% estimate[known]),
    V = to_slopes %*% tcrossprod(covariance_of(means, known), to_slopes),
    dffun = function(k, dfargs) dfargs$freedom(c(k %*% dfargs$basis), dfargs$means, dfargs$rows),
    dfargs = list(freedom = freedom_of_weights, means = means, rows = known, basis = to_slopes),
    misc = list()
  )
}

get_coef.dyadj_result <- function(model, ...) {
  stats::na.omit(coef(model))[]
}

set_coef.dyadj_result <- function(model, coefs, ...) {
  model <- upgrade(model)
  model$estimates$effect$estimate[!is.na(model$estimates$effect$estimate)] <- coefs
  model
}

get_vcov.dyadj_result <- function(model, vcov = NULL, ...) {
  known <- !is.na(coef(model))
  if (is.matrix(vcov)) vcov else if (!isFALSE(vcov)) stats::vcov(model)[known, known, drop = FALSE]
}

# modelsummary passes on no `shape`. A term names its period, and whatever else varies that the
# shape does not set apart.
model_parameters.dyadj_result <- function(model, ci = NULL, ...) {
  table <- tidy(model, conf.level = ci)
  shape <- dynGet("shape", NULL)
  labels <- table[seq_len(match("estimate", names(table)) - 1)]
  is_own <- vapply(labels, function(x) length(unique(x)) > 1, NA) &
    !names(labels) %in% as.list(shape)$group_name
  labels$time <- describe_time(model, labels$time)
  replace(table, "term", list(series_names(labels[union("time", names(which(is_own)))], 1)))
}

glance_custom.dyadj_result <- function(x, ...) {
  x <- upgrade(x)
  found <- glance(x)
  shown <- list(se.saved = NA, p.value = NA, df.residual = NA)
  shown[["Joint p-value"]] <- format_p(found$p.value)
  shown[["SE saved"]] <- if (isTRUE(found$se.saved < 1)) percent_range(found$se.saved)
  if ("mean" %in% types_of(x)) {
    means <- estimates_of(x, "mean")
    rows <- which(path_of(means) == 1 & means$period == max(means$period))
    labels <- means$labels[rows, -2, drop = FALSE]
    labels$time <- describe_time(x, labels$time)
    shown[paste("Control mean,", series_names(labels, 1))] <- paste(signif(means$estimate[rows], 4))
  }
  list2DF(shown)
}

# The default method would give an empty number.
sigma.dyadj_result <- function(object, ...) {
  abort(
    "argument", "A fit has no one residual standard deviation.",
    i = "For a standardized effect, give the one that you mean, such as the baseline's."
  )
}

coeftest.dyadj_result <- function(x, vcov. = NULL, df = NULL, ...) {
  x <- with_given_errors(x, vcov., df)
  table <- tidy(x, ...)
  tests <- as.matrix(table[c("estimate", "std.error", "statistic", "p.value")])
  dimnames(tests) <- list(table$term, c("Estimate", "Std. Error", "t value", "Pr(>|t|)"))
  structure(
    tests,
    class = "coeftest", method = "t test of coefficients", df = df.residual(x), nobs = nobs(x)
  )
}

coefci.dyadj_result <- function(x, parm = NULL, level = x$level, vcov. = NULL, df = NULL, ...) {
  confint(with_given_errors(x, vcov., df), parm, level, ...)
}

# nolint end

# lmtest lets the caller replace the effects' covariance and degrees of freedom.
with_given_errors <- function(x, vcov, df) {
  x <- upgrade(x)
  count <- length(x$estimates$effect$df)
  if (is.function(vcov)) {
    vcov <- tryCatch(vcov(x), error = function(error) {
      abort(
        "argument", "`vcov.` fails on this fit, whose errors are robust already.",
        x = "{conditionMessage(error)}", i = "For clustered errors, give `cluster` to `dyadj()`."
      )
    })
  }
  if (!is.null(vcov)) {
    if (!identical(dim(vcov), c(count, count))) {
      reject_argument("vcov.", vcov, paste("a square matrix with", count, "rows"))
    }
    x$estimates$effect[c("vcov", "std_error")] <- list(unname(vcov), sqrt(unname(diag(vcov))))
    x$estimates$effect["skew"] <- list(NULL)
  }
  if (!is.null(df)) {
    x$estimates$effect$df <- rep_len(ifelse(df > 0, df, Inf), count)
  }
  x
}

# The degrees of freedom of some `weights` on the `rows` of the means.
freedom_of_weights <- function(weights, means, rows) {
  used <- rows[abs(weights) > 1e-10 * max(abs(weights))]
  if (length(used) == 0) {
    return(Inf)
  }
  latest <- used[order(-means$ends[used])]
  involved <- latest[!duplicated(path_of(means)[latest])]
  loadings <- new_loadings(cbind(rows), weights)
  combine_means(means, loadings, means$labels[1, ], cbind(involved))$df
}
