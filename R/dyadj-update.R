#' Refit with changes
#'
#' The data, and your own functions, are looked up where `update()` is called. A saved fit has lost
#' any expression for its data that held text, such as a path; give `data` then.
#'
#' @param object,x A `dyadj` fit.
#' @param formula. Formula: changes, as in [update.formula()]. `. ~ . + z` keeps the treatment.
#' @param ... Arguments of [dyadj()] to change.
#' @param evaluate Logical: fit the new call, or return it?
#' @param refit Logical. `FALSE` only strips a fit saved by version 0.3.0 or earlier of private
#'   data.
#'
#' @return `update()` returns a new fit, and `formula()` the fit's formula.
#' @examples
#' panel <- sim_lorenz96(100, periods = 3, seed = 1)
#' fit <- dyadj(y ~ x1 | w, panel, seed = 1)
#' formula(update(fit, . ~ . + x2, method = "baseline"))
#' @importFrom stats update
#' @export
update.dyadj <- function(object, formula., ..., # nolint: object_name.
                         evaluate = TRUE, refit = TRUE) {
  object <- upgrade(object)
  held <- held_by(object$dataset)
  if (!is.null(held)) {
    object[c("call", "given")] <- list(held$call, held$given)
  }
  if (!check_flag(refit)) {
    check_no_dots(c(substitute(...()), if (!missing(formula.)) list(formula = formula.)), "refit")
    return(without_private(object, held$data %||% object$dataset$store$source))
  }
  caller <- parent.frame()
  call <- object$call
  values <- object$given$values
  call[names(values)] <- values
  call$formula <- object$formula
  if (!missing(formula.)) {
    call$formula <- updated_formula(object$formula, formula.)
  }
  changes <- as.list(substitute(...()))
  if (sum(nzchar(names(changes))) < length(changes)) {
    abort("argument", "Every change must have a name, as in `method = \"baseline\"`.")
  }
  call <- as.call(utils::modifyList(as.list(call), changes))
  # lapply() and the like call it by another name.
  if (!is_call_to(call, "dyadj")) {
    call[[1]] <- quote(dyadj::dyadj)
  }
  if (!evaluate) {
    return(call)
  }
  # A name in a change means what it does to the caller.
  changed <- c(changes, if (!missing(formula.)) formula.)
  is_kept <- !names(object$given$settings) %in% Filter(
    function(name) exists(name, caller), unlist(lapply(changed, free_names))
  )
  frame <- list2env(as.list(object$given$settings[is_kept]), parent = caller)
  if ("data" %in% names(changes)) {
    return(eval(call, frame))
  }
  # The data's expression is evaluated once, since it may read a file or simulate.
  found <- list(.data_again = find_data_again(call$data, object$dataset, frame))
  fit <- eval(replace(call, "data", list(quote(.data_again))), found, frame)
  fit[c("call", "given")] <- list(call, held_by(fit$dataset)$given)
  without_private(fit, as_source(found$.data_again))
}

# What update() must not look up again, since a loop may have moved on: the `values` of the plain
# arguments that were given as expressions, and the formula's `settings`.
given_values <- function(call, frame, columns) {
  given <- Filter(is.language, as.list(call)[-1])
  values <- mget(setdiff(names(given), c("formula", "data")), frame)
  names <- setdiff(free_names(frame$formula), c(".", columns))
  scope <- environment(frame$formula) %||% globalenv()
  is_small <- function(value) {
    is.vector(value) && utils::object.size(value) < 1e4 && is.atomic(unlist(value))
  }
  list(
    values = Filter(function(value) !inherits(value, "dyadj_model"), values),
    settings = Filter(is_small, values_in_use(names, frame$formula, scope))
  )
}

find_data_again <- function(name, dataset, frame) {
  data <- tryCatch(eval(name, frame), error = function(error) NULL)
  if (!inherits(data, c("data.frame", "dyadj_source", "tbl_sql"))) {
    abort(
      "argument", "`update()` cannot find the fit's data, as after a pipe, `lapply()` or saving.",
      i = "Name them: `update(fit, data = my_data, ...)`."
    )
  }
  used <- function(data) unclass(data)[c(dataset$reader$roles$used, "paths")]
  if (!identical(used(data), used(held_by(dataset)$data %||% data)) && !inherits(data, "tbl_sql")) {
    warn(
      "update", "`{deparse1(name)}` has changed since the fit, and is used as it is now.",
      i = "To choose the data, name them: `update(fit, data = my_data, ...)`."
    )
  }
  data
}

# Substitutes part by part. update.formula() cannot, when the old covariates are `.` themselves.
updated_formula <- function(old, new) {
  if (!inherits(new, "formula")) {
    reject_argument("formula.", new, "a formula")
  }
  old <- parse_formula(stats::as.formula(old))
  right <- new[[length(new)]]
  has_treatment <- is_call_to(right, "|")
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
