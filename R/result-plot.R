#' Plot estimates over periods
#'
#' `ggplot2::autoplot()` returns a ggplot, and `plot()` draws it. A few periods get error bars, and
#' many get bands. Subgroups and single periods get a forest plot, and a time to an event each arm's
#' risk.
#'
#' @param x,object A `dyadj` fit, or a [dyadj_result].
#' @param type String: `"effect"`, `"mean"` for each arm, or `"se"` for the standard errors.
#' @param level Number: the confidence level.
#' @param ... `main`, `sub`, `xlab`, `ylab`, `xlim` and `ylim`; and by curve `col`, `pch`, `lty` and
#'   `lwd`.
#' @param null Number: where to draw the line of no effect, or a margin.
#' @inheritParams dyadj_result
#'
#' @return `plot()` returns the plotted numbers, invisibly.
#' @name plot.dyadj_result
#' @order 1
#' @examples
#' fit <- dyadj(y ~ . | w, sim_lorenz96(100, periods = 4, seed = 1), seed = 1)
#' plot(fit)
#' plot(fit, type = "mean")
#' plot(fit, type = "se")
#' @export
plot.dyadj_result <- function(x, type = NULL, simultaneous = FALSE, level = x$level, ...,
                              null = NULL, method = "wald", planned = NULL, looks = NULL,
                              spending = "obrien-fleming") {
  x <- upgrade(x)
  rule <- new_rule(x, level, simultaneous, "two.sided", null, method, planned, looks, spending)
  draw_picture(describe_picture(x, type, rule), ...)
}

#' @rdname plot.dyadj_result
#' @method autoplot dyadj_result
#' @rawNamespace S3method(ggplot2::autoplot, dyadj_result)
autoplot.dyadj_result <- function(object, type = NULL, simultaneous = FALSE, # nolint: object_name.
                                  level = object$level, ..., null = NULL, method = "wald",
                                  planned = NULL, looks = NULL, spending = "obrien-fleming") {
  object <- upgrade(object)
  rule <- new_rule(object, level, simultaneous, "two.sided", null, method, planned, looks, spending)
  as_ggplot(describe_picture(object, type, rule), ...)
}

max_bar_periods <- c(few_curves = 6, many_curves = 12)

# What a plot shows, with its `title`, `subtitle`, `xlab`, `ylab` and `note`:
#
#   layout     "bands", "bars", "forest" or "map"
#   curves     a row for each point: its `panel`, its `curve`, and its `value` with any limits. Its
#              place is a `period` among the `times`; in a forest, a `row`; on a map, also `second`
#   line       the value that stands for no effect
#   is_log     whether the axis of values is
#   legend, titles   the names to show for some curves, and for some panels
#   baseline, seen, marks   see with_trial_details(), with_timing() and sensitivity_picture()
describe_picture <- function(x, type, rule) {
  is_timed <- identical(survival_outcomes(x), x$outcome$name)
  type <- check_choice(type %||% if (is_timed) "mean" else "effect", c(types_of(x), "se"), "type")
  if (is_timed && type == "mean") {
    return(risk_picture(x, rule))
  }
  picture <- estimate_picture(x, type, rule)
  if (inherits(x, "dyadj_curve")) {
    return(with_timing(picture, x, type))
  }
  picture <- if (inherits(x, "dyadj")) with_trial_details(picture, x, type) else picture
  if (picture$layout == "forest") as_forest(picture, x, picture$set) else picture
}

estimate_picture <- function(x, type, rule) {
  of <- if (type == "se") "effect" else type
  set <- with_null(estimates_of(x, of), rule$null)
  name <- if (x$method == "empirical") "Unadjusted" else "Adjusted"
  curves <- set_curves(set, type, rule, if (inherits(x, "dyadj_curve")) "Curve" else name)
  if (all(inherits(x, "dyadj"), of == "effect", x$method != "empirical")) {
    unadjusted <- set_curves(estimates_of(x, of, "unadjusted"), type, rule, "Unadjusted")
    reduction <- if (type == "se") c(1 - curves$value / unadjusted$value, NA * curves$value)
    curves <- rbind(curves, replace(unadjusted, "is_comparison", TRUE))
    curves$reduction <- reduction
  }
  kind <- c(mean = "Mean", effect = "Estimate")[[of]]
  ylab <- paste0(kind, if (!all(is.na(curves$low))) interval_note(rule))
  picture <- list(
    layout = choose_layout(set, type, curves), curves = curves, times = set$times, set = set,
    xlab = x$time_name, ylab = if (type == "se") "Standard error" else ylab,
    line = if (any(type == "effect", !is.null(rule$null))) unique(set$null %||% 0),
    is_log = type == "effect" && has_log_axis(set), titles = panel_titles(curves$panel, x),
    title = quantity_of(x, of), subtitle = if (!is.null(curves$outcome)) lone_contrast(set, x)
  )
  if (any(is.finite(curves$reduction))) {
    picture$legend <- c(Adjusted = paste("Adjusted, saving", percent_range(curves$reduction)))
  }
  picture
}

# Each arm's risk from time 0, with the numbers at risk.
risk_picture <- function(fit, rule) {
  risks <- Filter(function(one) one$panel$outcome$cause > 0, fit$analyses)
  set <- estimates_of(fit, "mean")
  curves <- set_curves(set, "mean", rule)
  curves <- curves[(curves$outcome %||% names(risks)) %in% names(risks), ]
  curves$panel <- if (length(risks) > 1) curves$outcome else ""
  at_risk <- unique(lapply(pluck(risks, "counts"), function(counts) counts$follow_up$at_risk))
  list(
    layout = choose_layout(set, "mean", curves), curves = curves,
    times = fit$times, xlab = fit$time_name,
    baseline = list(time = 0, value = 0, seen = risks[[1]]$counts$assigned),
    title = if (fit$method == "empirical") {
      "Cumulative incidence"
    } else {
      "Adjusted cumulative incidence"
    },
    ylab = paste0("Risk", interval_note(rule)), counted = "At risk",
    seen = if (length(at_risk) == 1) `rownames<-`(at_risk[[1]], rownames(fit$paths))
  )
}

# "w = 1 vs 0", where the arms' names say nothing by themselves.
panel_titles <- function(panels, x) {
  panels <- unique(panels)
  code <- "([-0-9.>]+|TRUE|FALSE|[A-Z])"
  name <- gsub("\\", "", treatment_name(x) %||% "arm", fixed = TRUE)
  pattern <- paste0("(^|: )(", code, " vs ", code, ")$")
  stats::setNames(sub(pattern, paste0("\\1", name, " = \\2"), panels), panels)
}

lone_contrast <- function(set, x) {
  if (length(unique(set$labels$contrast)) == 1) unname(panel_titles(set$labels$contrast, x))
}

# A curve is drawn over the estimates that it smooths, with `marks` at its timing.
with_timing <- function(picture, x, type) {
  picture$layout <- "bands"
  set <- estimates_of(x, "effect")
  points <- set_curves(estimates_of(x, "effect", "by_period"), type, new_rule(x), "By period")
  is_alone <- all(picture$curves$curve == "Curve")
  points[c("low", "high", "is_comparison")] <- list(NA_real_, NA_real_, TRUE)
  first <- first_members(match_series(set$labels[-1]))
  marks <- picture$curves[rep(first, each = 3), c("panel", "curve")]
  marks$time <- vec_slice(set$times, match_labels(x$timing$estimate, set$times))
  marks$label <- x$timing$term
  points$curve <- if (is_alone) points$curve else paste(points$curve, "by period")
  picture[c("curves", "marks")] <- list(rbind(picture$curves, points), marks[!is.na(marks$time), ])
  picture
}

# A forest has a row for each subgroup or the like, a panel for each outcome and period, and a curve
# for each contrast. Failing such rows, it has one for each outcome if those share a scale, and else
# for each contrast.
as_forest <- function(picture, x, set) {
  labels <- set$labels
  # A hazard ratio, or the outcome of one row for each unit, has no period to name.
  has_period <- length(set$times) > 1 | !time_labels(labels$time[1]) %in% c("all", "1")
  when <- describe_time(x, labels$time)[has_period]
  shares_scale <- !is.null(set$flagged)
  by_outcome <- all(is.null(further_labels(set)), shares_scale, !is.null(labels[["outcome"]]))
  row <- if (by_outcome) labels$outcome else further_labels(set)
  panel <- paste0(character(nrow(labels)), if (!by_outcome) labels[["outcome"]])
  panel <- trimws(paste(panel, if (length(set$times) > 1) when))
  titles <- panel_titles(labels[[2]], x)
  picture$subtitle <- toString(
    c(if (!is.null(row)) lone_contrast(set, x), if (length(set$times) == 1) unique(when))
  )
  picture$curves[c("row", "panel")] <- list(row %||% renamed(labels[[2]], titles), panel)
  if (!is.null(row)) {
    picture$curves$curve <- labels[[2]]
    picture$legend <- titles
  }
  picture$curves$outcome <- if (!shares_scale) labels[["outcome"]]
  has_tests <- all(!is.null(x$subgroups), !is.null(labels$contrast))
  if (has_tests) with_subgroup_details(picture, x, panel) else picture
}

# The units in each arm, and the tests of interaction. `panel` is by estimate.
with_subgroup_details <- function(picture, x, panel) {
  groups <- x$subgroups
  by_row <- function(values) stats::setNames(values, groups$subgroup)
  picture$characteristics <- by_row(groups$characteristic)
  picture$sizes <- by_row(
    apply(array(whole(groups$units), dim(groups$units)), 1, paste, collapse = " / ")
  )
  picture$note <- paste(
    "On the right: units in", paste(short_paths(colnames(groups$units)), collapse = " / ")
  )
  labels <- estimates_of(x, "effect")$labels
  keys <- setdiff(names(labels), "subgroup")
  tests <- cbind(x$tests, panel = panel[vctrs::vec_match(x$tests[keys], labels[keys])])
  tests$label <- stats::ave(
    sub("^$", "none", format_p(tests$p.value)), tests$panel, tests$characteristic, FUN = toString
  )
  tests$label <- paste("Interaction p:", tests$label)
  replace(picture, "tests", list(unique(tests[c("panel", "characteristic", "label")])))
}

interval_note <- function(rule) {
  paste0(
    " (", format(100 * rule$level), "% ",
    if (!rule$method %in% c("wald", "t")) paste0(rule$method, " "),
    if (rule$is_band) "band)" else "intervals)"
  )
}

has_log_axis <- function(set) {
  length(set$is_log) > 0 && all(set$is_log | is.na(set$estimate)) && (set$origin %||% 0) == 0
}

choose_layout <- function(set, type, curves) {
  periods <- length(set$times)
  has_rows <- type == "effect" && (periods == 1 || !is.null(set$labels$subgroup))
  has_rows <- has_rows || length(unique(further_labels(set))) > max(periods, 3)
  if (has_rows && periods <= max_bar_periods[1]) {
    return("forest")
  }
  if (periods <= max_bar_periods[1 + (length(unique(curves$curve)) > 2)]) "bars" else "bands"
}

# Effects get a panel for each contrast, and means a curve for each arm. A further label, such as a
# subgroup, takes whichever role is left. Outcomes have scales of their own, so get panels.
set_curves <- function(set, type, rule, name) {
  table <- estimate_table(set, rule)
  outcome <- set$labels[["outcome"]]
  labels <- set$labels
  further <- further_labels(set)
  panel <- if (type == "mean") further else labels[[2]]
  panel <- if (is.null(outcome) || length(unique(panel)) > 1) panel
  curves <- data.frame(
    panel = paste0("", outcome, if (length(c(outcome[1], panel[1])) == 2) ": ", panel),
    curve = if (type == "mean") labels[[2]] else further %||% name,
    is_comparison = FALSE, period = set$period, time = labels$time,
    value = if (type == "se") set$std_error else set$estimate,
    low = if (type == "se") NA_real_ else table$conf.low,
    high = if (type == "se") NA_real_ else table$conf.high
  )
  curves$outcome <- outcome
  curves
}

# By estimate: its subgroup, threshold or the like; or NULL.
further_labels <- function(set) {
  labels <- set$labels[names(set$labels) != "outcome"]
  if (ncol(labels) > 2) series_names(labels, from = 3)
}

max_counted_arms <- 5

# For a fit of one outcome: the `baseline` point, with its `time` and `value`; and the units `seen`,
# as paths x periods.
with_trial_details <- function(picture, fit, type) {
  panel <- fit$analyses[[1]]$panel
  counts <- fit$analyses[[1]]$counts
  absent <- unlist(pluck(pluck(fit$analyses, "counts"), "absent"))
  is_incomplete <- any(panel$has_late, absent > 0 & panel$missing != "zero")
  # Under "mar", the empirical method weights those seen.
  if (is_incomplete && any(fit$method != "empirical", panel$missing == "mcar")) {
    picture$legend <- c(picture$legend, Unadjusted = "Unadjusted (completers)")
  }
  if (any(picture$layout != "bars", type == "se", length(fit$outcome$name) > 1)) {
    return(picture)
  }
  picture$baseline <- baseline_point(counts$before, panel$baseline_time, type)
  if (is_incomplete && nrow(fit$paths) <= max_counted_arms) {
    picture$seen <- matrix(counts$seen, nrow(fit$paths), dimnames = list(rownames(fit$paths)))
  }
  picture
}

# `sums` are those that count_units() has `before`.
baseline_point <- function(sums, time, type) {
  if (length(sums) > 0 && length(time) > 0 && !is.na(time)) {
    list(time = time, value = if (type == "mean") sums[2] / sums[1] else 0)
  }
}

# The picture's curves and times, with the baseline as one more period at which all curves start.
with_baseline_point <- function(picture) {
  baseline <- picture$baseline
  if (is.null(baseline)) {
    return(picture)
  }
  curves <- picture$curves
  if (is_text(picture$times)) {
    picture$times <- c(as.character(baseline$time), as.character(picture$times))
  } else {
    picture$times <- vctrs::vec_c(baseline$time, picture$times)
  }
  first <- curves[!duplicated(curves[c("panel", "curve")]) & !curves$is_comparison, ]
  first[c("period", "value", "low", "high")] <- list(0L, baseline$value, NA_real_, NA_real_)
  curves <- rbind(first, curves)
  curves$period <- curves$period + 1L
  curves$time <- vec_slice(picture$times, curves$period)
  picture$curves <- curves
  picture$seen <- if (!is.null(picture$seen)) cbind(baseline$seen %||% NA, picture$seen)
  picture
}

# "week 8", but not "visit Week 8".
describe_time <- function(x, time) {
  label <- time_labels(time)
  ifelse(grepl("^[-0-9.]+( to [-0-9.]+)?$", label), paste(x$time_name, label), label)
}
