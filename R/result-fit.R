# A fit is plain data. Only a model that the user wrote in R brings a function into it.
# `found` is the result of estimate_means().
new_fit <- function(call, formula, found, level, key) {
  state <- found$state
  panel <- state$panel
  design <- state$design
  plan <- state$plan
  means <- found$means
  attributes(formula) <- NULL
  fit <- list(
    format_version = format_version, call = call, formula = formula,
    method = plan$method, level = level, key = key,
    keys = panel$keys, ids = panel$ids, units = found$units, times = panel$times,
    outcome = panel$outcome,
    time_name = if (panel$is_staggered) "period since start" else panel$keys$time %||% "period",
    paths = array(panel$arms[design$paths], dim(design$paths), dimnames(design$paths)),
    independent = design$independent, fold = design$fold, models = state$labels,
    counts = found$counts, influence = means$by_unit %||% means$influence,
    freedom = means$freedom,
    terms = if (plan$method == "dynamic" && plan$recursion == "full") means$terms,
    adjusted = summarize_means(means, design),
    unadjusted = summarize_means(found$unadjusted, design), state = state, blocks = found$blocks
  )
  structure(fit, class = c("dyadj", "dyadj_result"))
}

# A fit's counts. Format 1 stored fewer.
counts_of <- function(fit) {
  if (fit$format_version > 1) fit$counts else count_units(fit$state$panel, fit$state$design)
}

check_fit <- function(fit) {
  if (!inherits(fit, "dyadj")) {
    reject_argument("fit", fit, "a fit from `dyadj()`")
  }
  check_format(fit)
}

check_has_errors <- function(fit) {
  if (fit$method == "gformula") {
    abort(
      "method", "The g-formula has no valid influence function.",
      i = "Use `method = \"dynamic\"` for standard errors and intervals."
    )
  }
}

# One row for each period and contrast, or period and arm.
estimate_labels <- function(times, paths, type) {
  groups <- if (type == "mean") paths else paste(paths[-1], "vs", paths[1])
  labels <- list2DF(list(rep(times, each = length(groups)), rep(groups, length(times))))
  stats::setNames(labels, c("time", if (type == "mean") "arm" else "contrast"))
}

#' Refit with changes
#'
#' A fit keeps no environment. So `update()` looks up the data, and any setting that the formula
#' names, where it is called.
#'
#' @param object,x A `dyadj` fit.
#' @param formula. Formula: changes to the fit's, as in [update.formula()]. `. ~ . + z` adds a
#'   covariate and keeps the treatment.
#' @param ... Arguments of [dyadj()] to change. `formula()` ignores them.
#' @param evaluate Logical: fit the new call, or return it?
#'
#' @return `update()` returns a new fit, and `formula()` the fit's formula.
#' @examples
#' panel <- sim_lorenz96(100, periods = 3, seed = 1)
#' fit <- dyadj(y ~ x1 | w, panel, seed = 1)
#' formula(update(fit, . ~ . + x2, method = "baseline"))
#' @importFrom stats update
#' @export
update.dyadj <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name.
  call <- object$call
  if (!missing(formula.)) {
    call$formula <- updated_formula(object$formula, formula.)
  }
  changes <- as.list(substitute(...()))
  if (sum(nzchar(names(changes))) < length(changes)) {
    abort("argument", "Every change must have a name, as in `method = \"baseline\"`.")
  }
  call <- as.call(utils::modifyList(as.list(call), changes))
  if (evaluate) eval(call, parent.frame()) else call
}

# Substitutes part by part. update.formula() cannot, when the old covariates are `.` themselves.
updated_formula <- function(old, new) {
  if (!inherits(new, "formula")) {
    reject_argument("formula.", new, "a formula")
  }
  old <- parse_formula(stats::as.formula(old))
  right <- new[[length(new)]]
  has_treatment <- is.call(right) && identical(right[[1]], quote(`|`))
  fill <- function(template, part) do.call(substitute, list(template, list(. = old[[part]])))
  call("~", if (length(new) == 3) fill(new[[2]], "outcome") else old$outcome, call(
    "|", fill(if (has_treatment) right[[2]] else right, "covariates"),
    if (has_treatment) fill(right[[3]], "treatment") else old$treatment
  ))
}

#' @rdname update.dyadj
#' @importFrom stats formula
#' @export
formula.dyadj <- function(x, ...) {
  stats::as.formula(x$formula, env = parent.frame())
}
