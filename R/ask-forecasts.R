#' Forecasts for each unit
#'
#' A forecast is a unit's expected outcome under a path, given what preceded treatment. It is the
#' paper's calibrated, out-of-fold Gamma of period 1, which in blocks is centred at the fit's means.
#' With no learned model, it is the linear fit's. Differences between arms are noisy; to learn who
#' benefits, use [dyadj_contrast()].
#'
#' @param object A `dyadj` fit.
#' @param newdata Must be `NULL`.
#' @param ... Must be empty.
#' @param type String: `"response"`, or `"scores"` for doubly robust scores, as grf and policytree
#'   take. Use the fit's weights and clusters there too.
#' @inheritParams dyadj_contrast
#'
#' @return `predict()` gives a data frame with the id, `time`, `arm`, and `forecast` or `score`.
#'   `fitted()` and `residuals()` follow the rows of the data frame, with `NA` at baseline and a
#'   column for each of several outcomes.
#' @examples
#' panel <- sim_lorenz96(200, periods = 3, d = 3, seed = 1)
#' fit <- dyadj(y ~ . | w, panel, seed = 1)
#' head(predict(fit))
#' plot(fitted(fit), residuals(fit))
#' @importFrom stats predict fitted residuals
#' @export
predict.dyadj_result <- function(object, newdata = NULL, ..., type = "response", data = NULL,
                                 along = NULL) {
  check_no_dots(substitute(...()))
  check_choice(type, c("response", "scores"))
  if (!is.null(newdata)) {
    abort(
      "argument", "`newdata` cannot be given: a fit forecasts only for its own units.",
      i = "Call `predict(fit)`, and join it to your data by id and period."
    )
  }
  fit <- with_data(
    if (type == "scores") check_fit(object) else check_forecasting(object, "`predict()`"), data
  )
  found <- if (type == "scores") {
    on_moderators(fit, along, fit$outcome$name, NULL, function(panel, ...) {
      list(list(ids = panel$ids, forecasts = unit_scores(panel, ...)))
    })
  } else {
    unit_forecasts(fit, open_dataset(fit, "`predict()`"))
  }
  tables <- Map(function(blocks, name) {
    times <- fit$analyses[[name]]$panel$times
    ids <- bind_rows(pluck(blocks, "ids"))
    places <- expand.grid(path = seq_len(nrow(fit$paths)), period = seq_along(times))
    unit <- order(group_index(ids))
    as_frame(c(take_rows(ids, rep(unit, each = nrow(places))), list(
      time = vec_slice(times, rep(places$period, length(unit))),
      arm = rep(rownames(fit$paths)[places$path], length(unit)),
      forecast = c(t(do.call(rbind, pluck(blocks, "forecasts"))[unit, , drop = FALSE]))
    ), if (length(found) > 1) list(outcome = rep(name, nrow(places) * length(unit)))))
  }, found, names(found))
  table <- bind_rows(unname(tables))
  names(table)[length(fit$keys$id %||% 1) + 3] <- if (type == "scores") "score" else "forecast"
  table
}

#' @rdname predict.dyadj_result
#' @export
fitted.dyadj_result <- function(object, ...) {
  check_no_dots(substitute(...()))
  by_data_row(object, "`fitted()`", function(block) block$own)
}

#' @rdname predict.dyadj_result
#' @export
residuals.dyadj_result <- function(object, ...) {
  check_no_dots(substitute(...()))
  by_data_row(object, "`residuals()`", function(block) block$y - block$own)
}

check_forecasting <- function(x, what) {
  if (!inherits(x, "dyadj")) {
    abort("argument", "{what} needs the fit itself, and not a result made from it.")
  }
  if (x$method == "empirical") {
    abort(
      "method", "{what} needs forecasts, and `method = \"empirical\"` makes none.",
      i = "For each arm's mean, use `tidy(fit, type = \"mean\")`."
    )
  }
  upgrade(x)
}

# `value` takes a block's forecasts, and gives units x periods.
by_data_row <- function(x, what, value) {
  fit <- check_forecasting(x, what)
  count <- fit$dataset$store$rows %||% nrow(fit$dataset$store$data)
  if (is.null(count)) {
    abort(
      "units", "{what} follows the rows of a data frame, and this fit does not know them.",
      x = "It was made from files or a table, or by an earlier version.",
      i = "Use `predict()`, or fit a data frame."
    )
  }
  if (length(survival_outcomes(fit)) > 0) {
    abort("method", "{what} has no meaning for a censored time.", i = "Use `predict()`.")
  }
  fit$dataset$reader$request$numbers_rows <- TRUE
  columns <- vapply(unit_forecasts(fit, open_dataset(fit, what)), function(blocks) {
    column <- rep(NA_real_, count)
    for (block in blocks) {
      column[block$row[!is.na(block$row)]] <- value(block)[!is.na(block$row)]
    }
    column
  }, numeric(count))
  if (ncol(columns) == 1) columns[, 1] else columns
}

# By outcome and block: see sum_forecasts().
unit_forecasts <- function(fit, dataset) {
  cells <- as.double(fit$units) * length(fit$estimates$mean$estimate)
  check_memory(6 * cells, "Fit a random sample of the units.")
  estimators <- Map(function(analysis, name) {
    if (fit$method == "linear") {
      return(method_estimators(dataset, name, analysis)[[1]])
    }
    if (isTRUE(analysis$plan$is_linear_only) && !has_living(dataset, name)) {
      return(linear_estimator(dataset, name, analysis$plan, variant = "shrunken"))
    }
    estimator <- dynamic_estimator(dataset, name, analysis$learnt)
    estimator$outlines <- estimator$outlines %||% calibrate_on_sample(
      sample_state(dataset, name, analysis$learnt), estimator$targets, estimator$own
    )
    as_fitted(estimator)
  }, fit$analyses, names(fit$analyses))
  found <- make_pass(dataset, lapply(fit_estimators(dataset, estimators)$estimators, function(one) {
    new_task(one$outcome, sum_forecasts, one)
  }))$sums
  Map(function(blocks, name) {
    means <- outcome_means_of(fit, name)$estimate
    total <- function(part) Reduce(`+`, pluck(blocks, part))
    # Models that were calibrated on a sample have its means, which err far more than the fit's.
    shift <- if (dataset$is_whole) 0 * means else means - total("totals") / total("weight")
    is_held <- fit$method != "linear" && outcome_fact(fit, name, "is_share")
    lapply(blocks, finish_forecasts, shift, means, is_held)
  }, found, names(found))
}

# A block's `ids`, and its `forecasts` as units x targets with their `totals` and `weight`. As units
# x periods, it has the `target` of each unit's own path, the outcomes `y` that were seen, and each
# one's `row` of the data.
sum_forecasts <- function(panel, design, estimator, runtime) {
  first_forecasts <- if (estimator$name == "linear") linear_forecasts else first_gammas
  forecasts <- first_forecasts(panel, design, estimator, runtime)
  path <- vapply(seq_len(ncol(panel$y)), followed_path, integer(nrow(panel$y)), panel, design)
  weights <- sampling_weights(design)
  stacked(list(
    ids = panel$ids, forecasts = forecasts, weight = sum(weights),
    totals = c(weights %*% forecasts),
    target = replace(c(path + nrow(design$paths) * (c(col(panel$y)) - 1)), path == 0, NA),
    y = replace(panel$y, !panel$seen, NA), row = panel$data_row
  ))
}

# The `means` stand in where there is no forecast. The block gains those of its units' `own` paths.
finish_forecasts <- function(block, shift, means, is_held) {
  forecasts <- block$forecasts + down_columns(shift, block$forecasts)
  forecasts <- ifelse(is.na(forecasts), down_columns(means, forecasts), forecasts)
  block$forecasts <- if (is_held) pmin(pmax(forecasts, 0), 1) else forecasts
  c(block, list(own = block$forecasts[cbind(c(row(block$y)), block$target)]))
}

# The last Gamma before the first treatment, or NA.
first_gammas <- function(panel, design, estimator, runtime) {
  units <- nrow(panel$y)
  staged <- stage_dynamic(panel, design, estimator, runtime)(seq_len(nrow(estimator$targets)))
  do.call(cbind, lapply(unname(staged), function(target) {
    is_early <- function(stage) isTRUE(stage$predicted_at <= gate_position(1, "arm"))
    stage <- Find(is_early, target$stages, right = TRUE)
    if (is.null(stage$coefficients)) {
      return(rep(NA_real_, units))
    }
    stage$coefficients[1] + bind_columns(stage$candidates, units) %*% stage$coefficients[-1]
  }))
}

linear_forecasts <- function(panel, design, estimator, runtime) {
  chain <- estimator$own$model$chain
  fit <- estimator$own$model$fits[[1]]
  rows <- chain_rows(panel, design, chain)
  fixed <- fixed_positions(chain)
  centred <- sweep(rows$values[, fixed, drop = FALSE], 2, fit$means[fixed, 1])
  slopes <- reduced_form(fit$law)$slopes[fixed, , drop = FALSE]
  by_path <- lapply(seq_len(nrow(chain$cells)), function(path) {
    with_offsets(centred %*% (slopes + lifted_slopes(chain, path)), rows, fit$law, 1)
  })
  variable <- outcome_variables(chain)[estimator$targets$period]
  columns <- (estimator$targets$path - 1) * ncol(slopes) + variable
  means <- c(t(outcome_means(chain, fit)))
  t(t(do.call(cbind, by_path)[, columns, drop = FALSE]) * chain$spread[variable] + means)
}
