#' The results of a study
#'
#' @param x A study from [dyadj_study()].
#' @param digits Integer: the significant digits of the smallest RMSE.
#' @param measures Character vector: any of `"bias"`, `"rmse"`, `"length"` and `"coverage"`.
#' @param row.names,optional Ignored.
#' @param ... Graphical parameters for `plot()`. The others ignore them.
#'
#' @return `as.data.frame()` and `tidy()` return a row for each estimator, contrast and period:
#' * `replications` that gave this estimate, and the estimator's count of `failed` ones.
#' * `truth`, and the mean `std.error`.
#' * `bias`, `rmse`, the intervals' mean `length`, and their `coverage`. Each has its Monte Carlo
#'   standard error in a column such as `bias.mc`. That of the bias includes the truth's own
#'   `mc_error`, if the truth is the default or a data frame with that column.
#'
#' `print()` returns `x`, and `plot()` that table, invisibly. Its bands are two Monte Carlo
#' standard errors either way.
#' @examples
#' study <- dyadj_study(
#'   function() sim_lorenz96(100, periods = 3, d = 3), list(Plain = list(method = "empirical")),
#'   replications = 50, seed = 1
#' )
#' tidy(study)
#' plot(study, measures = "coverage")
#' @export
print.dyadj_study <- function(x, digits = 3, ...) {
  warn_if_ignored(list(...))
  study <- upgrade(x)
  table <- as.data.frame(study)
  failed <- count_problems(study, "error")
  warned <- count_problems(study, "warning")
  writeLines(sprintf(
    "Monte Carlo study: %d replications, %s%% intervals (Monte Carlo errors in brackets)",
    study$replications, format(100 * study$level)
  ))
  number <- number_format(table$bias, table$rmse, digits)
  percent <- function(share) format(sprintf("%.1f", 100 * share), justify = "right")
  for (name in study$estimators) {
    counts <- c(failed = failed[[name]], "with warnings" = warned[[name]])
    notes <- paste0(", ", counts, " ", names(counts))[counts > 0]
    rows <- table[table$estimator == name, ]
    writeLines(c("", paste(c(name, notes), collapse = "")))
    shown <- data.frame(time = time_labels(rows$time), contrast = rows$contrast)
    for (measure in Filter(function(measure) !all(is.na(rows[[measure]])), names(study_measures))) {
      text <- if (measure == "coverage") percent else number
      mc_error <- text(rows[[paste0(measure, ".mc")]])
      shown[[measure]] <- paste0(text(rows[[measure]]), " (", mc_error, ")")
    }
    shown$runs <- if (any(rows$replications + rows$failed < study$replications)) rows$replications
    if (nrow(rows) > 0) {
      print(shown, row.names = FALSE)
    }
  }
  invisible(x)
}

# nolint start: object_name.

#' @rdname print.dyadj_study
#' @export
as.data.frame.dyadj_study <- function(x, row.names = NULL, optional = FALSE, ...) {
  warn_if_ignored(list(...))
  x <- upgrade(x)
  runs <- x$runs
  period <- match(as.vector(runs$time), as.vector(study_periods(runs)))
  cell <- group_index(list(match_series(runs["estimator"]), match_series(runs["contrast"]), period))
  table <- cbind(
    runs[first_members(cell), c("estimator", "time", "contrast")],
    do.call(rbind, lapply(split(runs, cell), measure_runs)),
    row.names = NULL
  )
  cbind(table[1:4], failed = unname(count_problems(x, "error")[table$estimator]), table[-(1:4)])
}

# nolint end

#' @rdname print.dyadj_study
#' @export
tidy.dyadj_study <- function(x, ...) {
  warn_if_ignored(list(...))
  as.data.frame(x)
}

#' @rdname print.dyadj_study
#' @export
plot.dyadj_study <- function(x, measures = c("bias", "rmse", "length", "coverage"), ...) {
  draw_picture(study_picture(x, measures), ...)
  invisible(as.data.frame(x))
}

#' @rawNamespace S3method(ggplot2::autoplot, dyadj_study)
autoplot.dyadj_study <- function(object, measures = names(study_measures), # nolint: object_name.
                                 ...) {
  as_ggplot(study_picture(object, measures), ...)
}

study_picture <- function(x, measures) {
  measures <- vapply(measures, check_choice, "", names(study_measures), "measures")
  x <- upgrade(x)
  table <- as.data.frame(x)
  measures <- Filter(function(measure) !all(is.na(table[[measure]])), measures)
  if (length(measures) == 0) {
    abort("argument", "The study has no values of those `measures`.")
  }
  times <- study_periods(x$runs)
  curves <- do.call(rbind, lapply(measures, function(measure) {
    value <- table[[measure]]
    margin <- 2 * table[[paste0(measure, ".mc")]]
    data.frame(
      panel = paste0(study_measures[[measure]], ": ", table$contrast), outcome = measure,
      curve = table$estimator, is_comparison = FALSE, period = match_labels(table$time, times),
      value,
      low = value - margin, high = pmin(value + margin, if (measure == "coverage") 1 else Inf),
      line = if (measure == "coverage") x$level else 0
    )
  }))
  list(
    layout = "bands", times = times, curves = curves, title = "How the estimators perform",
    xlab = "Period", ylab = "", note = "Bands are two Monte Carlo errors wide on each side."
  )
}
