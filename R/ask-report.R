#' The table for a paper or a readout, and a page to share
#'
#' The table has a row for each visit and contrast, or with several metrics for each metric's lift
#' over all periods. Verdicts come from a simultaneous band, which controls the familywise error
#' rate.
#'
#' @param fit A `dyadj` fit, or a result made from one.
#' @param file String: a self-contained HTML page to write, which holds no unit's data. It needs
#'   htmltools and base64enc.
#' @param ... Arguments of [tidy()][tidy.dyadj_result].
#' @param periods Vector: the visits to report, or to average for several metrics.
#' @param scale String: as in [dyadj_contrast()]. By default, `"lift"` for several metrics.
#' @param better Character vector: `"higher"` or `"lower"`, perhaps named by outcome. One value is
#'   that of a risk, and the opposite for its `rmst`.
#' @param margin Numeric vector, like `better`: a guardrail's tolerable loss, such as 5 for a lift
#'   or 0.05 for a ratio.
#' @param title String: the page's title.
#' @inheritParams dyadj_contrast
#'
#' @return A data frame. It has `randomized`, `observed` (or `at.risk`) and `mean`, each ending in
#'   `.treated` and `.control`, and then `estimate`, `conf.low`, `conf.high` and `p.value`. A
#'   verdict adds `band.low`, `band.high`, `p.adjusted`, any `margin`, and `verdict`.
#' @examples
#' panel <- sim_lorenz96(200, periods = 3, d = 3, seed = 1)
#' dyadj_report(dyadj(y ~ x1 | w, panel, method = "linear"))
#' metrics <- dyadj(cbind(x2, x3) ~ 1 | w, panel, method = "linear")
#' dyadj_report(metrics, better = c(x2 = "higher", x3 = "lower"), margin = c(x3 = 5))
#' @export
dyadj_report <- function(fit, file = NULL, ..., periods = NULL, scale = NULL, better = NULL,
                         margin = NULL, title = "Results of the experiment", data = NULL) {
  fit <- if (inherits(fit, "dyadj_curve")) upgrade(fit) else check_result(fit, "effect")
  check_report_file(file)
  if (any(c("type", "exponentiate") %in% ...names())) {
    abort(
      "argument", "A report takes no `type` or `exponentiate`.", i = "For ratios, give `scale`."
    )
  }
  has_metrics <- length(fit$outcome$name) > max(length(survival_outcomes(fit)), 1)
  shown <- reported_result(fit, periods, scale, has_metrics && inherits(fit, "dyadj"), data)
  x <- shown$result
  found <- tidy(x, ...)
  numbers <- c(
    "estimate", "conf.low", "conf.high", "p.value", "bound", "crossed", "conditional.power"
  )
  table <- list2DF(c(
    found[seq_len(match("estimate", names(found)) - 1)], arm_columns(x, shown$source, fit),
    found[intersect(numbers, names(found))],
    if (has_metrics || !is.null(c(better, margin))) verdicts(x, better, margin, ...)
  ))
  if (!is.null(file)) {
    write_page(file, title, table, x, fit, list(...), data)
  }
  table
}

check_report_file <- function(file) {
  if (!is.null(file) && !(is_string(file) && dir.exists(dirname(file)) && !dir.exists(file))) {
    reject_argument("file", file, "the name of a file in a folder that exists")
  }
}

# The `result` that the table shows, and the `source` that has its arms' means.
reported_result <- function(fit, periods, scale, has_metrics, data) {
  source <- fit
  if (has_metrics && length(fit$times) > 1) {
    source <- aggregate(fit, "mean", periods)
    periods <- NULL
  }
  scale <- scale %||% if (has_metrics) "lift"
  result <- if (!is.null(c(scale, periods))) {
    dyadj_contrast(source, NULL, periods, scale %||% "difference", data = data)
  }
  list(result = result %||% source, source = source)
}

# For each of a result's comparisons of two arms: what the `fit` counts of each, and their means in
# the `source` of that result.
arm_columns <- function(x, source, fit) {
  set <- estimates_of(x, "effect")
  shown <- shown_rows(x, set)
  source <- Find(function(one) "mean" %in% types_of(one), list(x, source, x$basis$means))
  if (is.null(set$arms) || any(rowSums(set$arms != 0) != 2, na.rm = TRUE)) {
    return(NULL)
  }
  labels <- shown$labels
  labels$outcome <- labels[["outcome"]] %||% x$outcome$name
  arms <- set$arms[match(labels$contrast, set$labels$contrast), , drop = FALSE]
  means <- if (!is.null(source)) stored_means(source, "mean")
  keys <- function(labels, path) {
    do.call(paste, c(list(time_labels(labels$time), path), labels[-(1:2)]))
  }
  found <- lapply(c(treated = 1, control = -1), function(side) {
    path <- max.col(side * arms, "first")
    # No visit is a hazard ratio's, or a total's.
    by_visit <- function(count) {
      values <- unlist(Map(function(analysis, time, path) {
        count(analysis$counts)[path, match_labels(time, analysis$panel$times)] %||% NA
      }, fit[["analyses"]][labels$outcome] %||% list(NULL), vctrs::vec_chop(labels$time), path))
      if (!all(is.na(values))) unname(values)
    }
    list(
      randomized = x$subgroups$units[cbind(match(labels$subgroup, x$subgroups$subgroup), path)] %||%
        unname(fit[["analyses"]][[1]]$counts$assigned[path]),
      observed = by_visit(function(counts) if (is.null(counts$follow_up)) counts$seen),
      at.risk = by_visit(function(counts) counts$follow_up$at_risk),
      mean = means$estimate[match(
        keys(labels, path), if (!is.null(means)) keys(means$labels, path_of(means))
      )]
    )
  })
  columns <- do.call(c, lapply(stats::setNames(nm = names(found[[1]])), pluck, items = found))
  Filter(function(values) !all(is.na(values)), columns)
}

verdicts <- function(x, better, margin, ...) {
  given <- better
  arguments <- utils::modifyList(list(...), list(simultaneous = TRUE))
  band <- do.call(tidy, c(list(x), arguments))
  outcome <- band[["outcome"]] %||% rep(x$outcome$name, nrow(band))
  by_row <- function(values, name, is_valid, expected) {
    is_named <- if (is.null(names(values))) length(values) == 1 else all(names(values) %in% outcome)
    if (!is.null(values) && !(is_valid && is_named)) {
      reject_argument(
        name, values, paste0(expected, ", once or named by ", quoted(unique(outcome)))
      )
    }
    rep_len(unname(if (is.null(names(values))) values %||% NA else values[outcome]), nrow(band))
  }
  better <- by_row(
    better, "better", all(better %in% c("higher", "lower")), "\"higher\" or \"lower\""
  )
  # A lower risk is a longer restricted mean.
  is_mean <- grepl("(^|_)rmst$", outcome) & is.null(names(given))
  better[is_mean] <- c(higher = "lower", lower = "higher")[better[is_mean]]
  margin <- by_row(margin, "margin", are_numbers(margin) && all(margin > 0), "positive numbers")
  if (any(is.na(better) & !is.na(margin))) {
    abort("argument", "A `margin` needs a direction.", i = "Give `better` for that outcome.")
  }
  set <- estimates_of(x, "effect")
  if (identical(set$null, 1) && any(margin >= 1, na.rm = TRUE)) {
    reject_argument("margin", max(margin, na.rm = TRUE), "a ratio's distance from 1, such as 0.1")
  }
  null <- with_null(set, arguments$null)$null %||% 0
  gain <- (as.matrix(band[c("conf.low", "conf.high")]) - null) * ifelse(better %in% "lower", -1, 1)
  gain <- gain + replace(margin, is.na(margin), 0)
  words <- rbind(
    c("lower", "no clear change", "higher"), c("worse", "no clear change", "better"),
    c("guardrail breached", "guardrail not shown", "guardrail holds")
  )
  kind <- 1 + (!is.na(better)) + (!is.na(margin))
  Filter(function(values) !all(is.na(values)), list(
    band.low = band$conf.low, band.high = band$conf.high, p.adjusted = band$p.value,
    margin = margin,
    verdict = words[cbind(kind, 2 + (rowSums(gain > 0) == 2) - (rowSums(gain < 0) == 2))]
  ))
}
