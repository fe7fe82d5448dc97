#' Models written in R
#'
#' `dyadj_learner()` makes an outcome model, and `dyadj_sampler()` a transition model. `x` is a
#' numeric matrix. For a covariate `z` and the outcome `y`, it has:
#'
#' * `z`, and lags such as `z_lag1` and `y_lag1`. In period 1 the outcome's lag is its baseline, or
#'   a constant.
#' * `z_mean`, `y_mean`, `z_first` and `y_first`, unless the whole history is used.
#' * If pooled, `.period` and its indicators `.span0` and so on, and for an arm `b`, `.arm_b`,
#'   `.previous_b` and `.share_b`.
#'
#' A sampler is fitted twice. First `y` is the outcome. Then `x` gains the outcome, and `y` holds
#' the next time-varying covariates.
#'
#' @param fit Function of `x` and `y`, which is a vector for a learner and a matrix for a sampler.
#'   Any of the three functions may also take `period`.
#' @param predict Function of the fitted object and `x`: each row's mean.
#' @param sample Function of the fitted object and `x`: a matrix like `y`, with one draw for each
#'   row.
#' @param name String: a label.
#'
#' @return An object for `outcome` or `transition` in [dyadj()].
#' @seealso `vignette("models")`
#' @examples
#' smooth <- dyadj_learner(
#'   fit = function(x, y) stats::ppr(x[, c("x1", "x2", "x3")], y, nterms = 2),
#'   predict = function(model, x) predict(model, x[, c("x1", "x2", "x3")]),
#'   name = "projection pursuit"
#' )
#' resampler <- dyadj_sampler(
#'   fit = function(x, y) lm.fit(cbind(1, x), y),
#'   sample = function(model, x) {
#'     slopes <- replace(model$coefficients, is.na(model$coefficients), 0)
#'     residuals <- as.matrix(model$residuals)
#'     cbind(1, x) %*% slopes + residuals[sample(nrow(residuals), nrow(x), replace = TRUE), ]
#'   }
#' )
#' panel <- sim_lorenz96(200, periods = 3, d = 3, seed = 1)
#' dyadj(y ~ . | w, panel, outcome = smooth, transition = resampler, seed = 1)
#' @export
dyadj_learner <- function(fit, predict, name = "custom learner") {
  model_in_r(fit, predict, "predict", name, "dyadj_learner")
}

#' @rdname dyadj_learner
#' @export
dyadj_sampler <- function(fit, sample, name = "custom sampler") {
  model_in_r(fit, sample, "sample", name, "dyadj_sampler")
}

#' @export
print.dyadj_model <- function(x, ...) {
  print_label(x)
}

model_in_r <- function(fit, evaluate, verb, name, class) {
  if (!is.function(fit)) {
    reject_argument("fit", fit, "a function of `x` and `y`")
  }
  if (!is.function(evaluate)) {
    reject_argument(verb, evaluate, "a function of the fitted object and `x`")
  }
  if (!is_string(name)) {
    reject_argument("name", name, "a string")
  }
  model <- new_model(name, fit = function(x, y, task) {
    list(
      inputs = ncol(x), outputs = ncol(y), columns = list(x = colnames(x), y = colnames(y)),
      state = call_with_period(fit, x, if (verb == "predict") c(y) else y, row_periods(task, x)),
      use = evaluate, verb = verb, task = task[c("role", "label", "fold", "period")]
    )
  })
  model$user_functions <- list(fit, evaluate)
  structure(model, class = c(class, class(model)))
}

# The period comes after the user's columns, one of which may have the same name.
row_periods <- function(task, x) {
  if (is.null(task$period)) x[, max(which(colnames(x) == ".period"))] else rep(task$period, nrow(x))
}

use_in_r <- function(fitted, x) {
  colnames(x) <- fitted$columns$x
  periods <- row_periods(fitted$task, x)
  blaming_model(fitted$task, fitted$verb, periods, {
    values <- call_with_period(fitted$use, fitted$state, x, periods)
    checked_values(values, nrow(x), fitted$columns$y)
  })
}

# Gives a model written in R the function that the C code calls. That is not stored with the fit,
# which would tie saved fits to this version's internals.
callable <- function(fitted) {
  if (is.null(fitted$use)) fitted else c(fitted, evaluate = function(x) use_in_r(fitted, x))
}

call_with_period <- function(user_function, first, second, period) {
  if ("period" %in% names(formals(user_function))) {
    user_function(first, second, period = period)
  } else {
    user_function(first, second)
  }
}

checked_values <- function(values, rows, columns) {
  if (is.data.frame(values)) {
    values <- as.matrix(values)
  }
  shape <- c(NROW(values), length(values) / max(NROW(values), 1))
  if (!(is.numeric(values) || is.logical(values)) || any(shape != c(rows, length(columns)))) {
    stop(sprintf(
      "It must return %d by %d numbers, but gave %d by %d values of class %s.",
      rows, length(columns), shape[1], shape[2], class(values)[1]
    ))
  }
  if (!all(is.finite(values))) {
    stop("It returned NA, NaN or infinite values.")
  }
  if (length(columns) > 1 && setequal(colnames(values), columns)) {
    values <- values[, columns]
  }
  matrix(as.double(values), rows)
}

blaming_model <- function(task, verb, periods, code) {
  withCallingHandlers(code, error = function(error) {
    abort(
      "model", "The {task$role} model {quoted(task$label)} failed to {verb} in fold {task$fold},
                {cli::qty(length(unique(periods)))}period{?s} {first_few(unique(periods))}.",
      x = "{conditionMessage(error)}"
    )
  })
}

# Fits a job's model in R, without one fold.
fit_in_r <- function(held_out, job, tables, key) {
  table <- tables[[job$table]]
  rows <- which(table$fold != held_out)
  x <- table$values[rows, seq_len(job$inputs), drop = FALSE]
  y <- table$values[rows, job$outputs, drop = FALSE]
  colnames(x) <- job$columns$x
  colnames(y) <- job$columns$y
  task <- list(
    role = job$role, label = job$model$label, fold = held_out, unit = table$unit[rows],
    period = job$period
  )
  with_seed(seed_of(key, job$name, held_out), {
    blaming_model(task, "fit", row_periods(task, x), job$model$fit(x, y, task))
  })
}
