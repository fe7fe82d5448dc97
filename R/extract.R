#' Extract estimates from a fit
#'
#' All of these give one entry for each contrast and period, in period order. With
#' `type = "mean"` they give one for each arm and period, with the reference first.
#'
#' @param x,object,model A `dyadj` fit.
#' @param type String: `"effect"` for contrasts with the reference, or `"mean"` for each
#'   arm's mean.
#' @param conf.level Number: the confidence level. The default is the fit's.
#' @param row.names,optional Ignored; the generic requires them.
#' @param ... Ignored.
#'
#' @return
#' * `as.data.frame()` and `tidy()`: a data frame with `time`, `contrast` (or `arm`),
#'   `estimate`, `std.error`, `statistic`, `p.value`, `conf.low` and `conf.high`. An estimate
#'   with no variance, such as the contrast of two paths before they part, has no statistic.
#' * `coef()`: a named vector. `vcov()`: its covariance matrix.
#' * `influence()`: a matrix of units by estimates, with units in the order of their ids. Its
#'   columns have mean zero, and `crossprod()` of it over the squared number of units is
#'   `vcov()`. With clusters or matched pairs, sum their rows first.
#' * `nobs()`: the number of units.
#'
#' The g-formula has no valid standard error, so its errors, intervals and covariances are
#' `NA`, and `influence()` is an error.
#' @examples
#' fit <- dyadj(y ~ . | w, sim_lorenz96(200, periods = 3, seed = 1), seed = 1)
#' tidy(fit)
#' coef(fit, type = "mean")
#' vcov(fit)
#' @importFrom stats coef vcov
#' @name dyadj-methods
NULL

#' @rdname dyadj-methods
#' @export
as.data.frame.dyadj <- function(x, row.names = NULL, optional = FALSE, ..., # nolint: object_name.
                                type = "effect") {
  estimate_table(estimates_of(x, type), x$level)
}

#' @rdname dyadj-methods
#' @export
tidy.dyadj <- function(x, type = "effect", conf.level = x$level, ...) { # nolint: object_name.
  estimate_table(estimates_of(x, type), check_proportion(conf.level))
}

#' @rdname dyadj-methods
#' @export
coef.dyadj <- function(object, type = "effect", ...) {
  set <- estimates_of(object, type)
  stats::setNames(set$estimate, set$names)
}

#' @rdname dyadj-methods
#' @export
vcov.dyadj <- function(object, type = "effect", ...) {
  set <- estimates_of(object, type)
  array(set$vcov, dim(set$vcov), list(set$names, set$names))
}

#' @rdname dyadj-methods
#' @importFrom stats nobs
#' @export
nobs.dyadj <- function(object, ...) {
  nrow(object$ids)
}

#' @rdname dyadj-methods
#' @importFrom stats influence
#' @export
influence.dyadj <- function(model, type = "effect", ...) {
  set <- estimates_of(model, type)
  values <- model$influence
  if (is.null(values)) {
    abort(
      "method", "The g-formula has no valid influence function.",
      i = "Use `method = \"dynamic\"` for standard errors and intervals."
    )
  }
  if (type == "effect") {
    values <- minus_reference(values, nrow(model$paths))
  }
  dimnames(values) <- list(do.call(paste, c(unname(model$ids), sep = ":")), set$names)
  values
}
