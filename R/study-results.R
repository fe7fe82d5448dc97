new_study <- function(ledger, plan, replications) {
  results <- lapply(ledger$results[names(plan$estimators)], `[`, seq_len(replications))
  tables <- function(part, as_columns) {
    do.call(rbind, unname(Map(function(runs, name) {
      runs <- lapply(runs, function(run) as_columns(run[[part]]))
      sizes <- vapply(runs, function(run) length(run[[1]]), 0L)
      if (any(sizes > 0)) {
        columns <- do.call(Map, c(list(c), runs[sizes > 0]))
        list2DF(c(
          list(estimator = rep(name, sum(sizes)), replication = rep(seq_along(runs), sizes)), columns
        ))
      }
    }, results, names(results))))
  }
  none <- data.frame(
    estimator = character(), replication = integer(), type = character(), message = character()
  )
  problems <- tables("problems", function(text) list(type = names(text), message = unname(text)))
  study <- list(
    format_version = format_version, estimators = names(results), replications = replications,
    level = plan$level, runs = tables("estimates", identity), problems = problems %||% none
  )
  report_failures(study)
  structure(study, class = "dyadj_study")
}

count_problems <- function(study, type) {
  problems <- unique(study$problems[study$problems$type == type, c("estimator", "replication")])
  c(table(factor(problems$estimator, study$estimators)))
}

report_failures <- function(study) {
  errors <- study$problems[study$problems$type == "error", ]
  if (nrow(errors) > 0) {
    signal <- if (is.null(study$runs)) abort else warn
    signal(
      "study", "{nrow(errors)} of {whole(study$replications * length(study$estimators))} fits failed,
                first in replication {errors$replication[1]} of {quoted(errors$estimator[1])}.",
      x = "{errors$message[1]}",
      i = if (!is.null(study$runs)) "They are left out of the measures; see `problems` in the result."
    )
  }
}

# Each measure with its Monte Carlo standard error. That of the RMSE is by the delta method.
measure_runs <- function(runs) {
  with_error <- function(values) c(mean(values), stats::sd(values) / sqrt(length(values)))
  error <- runs$estimate - runs$truth
  square <- with_error(error^2)
  coverage <- mean(runs$conf.low <= runs$truth & runs$truth <= runs$conf.high)
  # A coverage of 100% is not known without error.
  inside <- min(max(coverage, 0.5 / nrow(runs)), 1 - 0.5 / nrow(runs))
  measures <- c(
    with_error(error), sqrt(square[1]), if (square[1] > 0) square[2] / 2 / sqrt(square[1]) else 0,
    with_error(runs$conf.high - runs$conf.low),
    coverage, sqrt(inside * (1 - inside) / nrow(runs))
  )
  names(measures) <- paste0(rep(names(study_measures), each = 2), c("", ".mc"))
  data.frame(
    replications = nrow(runs), truth = mean(runs$truth), std.error = mean(runs$std.error),
    as.list(measures)
  )
}

study_measures <- c(bias = "Bias", rmse = "RMSE", length = "Interval length", coverage = "Coverage")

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
#'   standard error in a column such as `bias.mc`.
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
  table <- as.data.frame(x)
  failed <- count_problems(x, "error")
  warned <- count_problems(x, "warning")
  writeLines(sprintf(
    "Monte Carlo study: %d replications, %s%% intervals (Monte Carlo errors in brackets)",
    x$replications, format(100 * x$level)
  ))
  number <- number_format(table$bias, table$rmse, digits)
  percent <- function(share) format(sprintf("%.1f", 100 * share), justify = "right")
  for (name in x$estimators) {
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
    shown$runs <- if (any(rows$replications + rows$failed < x$replications)) rows$replications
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
  check_format(x)
  runs <- x$runs
  in_order_seen <- function(values) match(values, unique(values))
  cell <- group_index(lapply(runs[c("estimator", "contrast", "time")], in_order_seen))
  table <- cbind(
    runs[match(seq_len(max(cell)), cell), c("estimator", "time", "contrast")],
    do.call(rbind, lapply(split(runs, cell), measure_runs)),
    row.names = NULL
  )
  cbind(table[1:4], failed = unname(count_problems(x, "error")[table$estimator]), table[-(1:4)])
}

# nolint end

#' @rdname print.dyadj_study
#' @export
tidy.dyadj_study <- function(x, ...) {
  as.data.frame(x)
}

#' @rdname print.dyadj_study
#' @export
plot.dyadj_study <- function(x, measures = c("bias", "rmse", "length", "coverage"), ...) {
  measures <- vapply(measures, check_choice, "", names(study_measures), "measures")
  table <- as.data.frame(x)
  measures <- Filter(function(measure) !all(is.na(table[[measure]])), measures)
  if (length(measures) == 0) {
    abort("argument", "The study has no values of those `measures`.")
  }
  times <- table$time[!duplicated(table$time)]
  saved <- graphics::par(c(if (length(measures) > 1) c("mfrow", "cex"), "mar"))
  on.exit(graphics::par(if (is.list(saved)) saved else list(mar = saved)))
  for (rows in split(table, factor(table$contrast, unique(table$contrast)))) {
    if (length(measures) > 1) {
      graphics::par(mfrow = grDevices::n2mfrow(length(measures), asp = 1.5))
    }
    for (measure in measures) {
      draw_measure(rows, measure, times, x$level, list(...))
    }
  }
  invisible(table)
}

draw_measure <- function(rows, measure, times, level, parameters) {
  value <- rows[[measure]]
  margin <- 2 * rows[[paste0(measure, ".mc")]]
  curves <- data.frame(
    curve = rows$estimator, is_comparison = FALSE,
    period = match(as.vector(rows$time), as.vector(times)), value, low = value - margin,
    high = pmin(value + margin, if (measure == "coverage") 1 else Inf)
  )
  line <- if (measure == "coverage") level else 0
  frame <- list(
    main = rows$contrast[1], xlab = "period", ylab = study_measures[[measure]],
    ylim = range(value, curves$low, curves$high, line, finite = TRUE)
  )
  draw_panel(curves, times, utils::modifyList(frame, parameters), line)
}
