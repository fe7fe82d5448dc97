format_version <- 1L

# A fit is plain data, with no environment, function or pointer in it.
new_fit <- function(call, formula, panel, design, plan, means, unadjusted, level, key) {
  paths <- design$paths
  attributes(formula) <- NULL
  fit <- list(
    format_version = format_version, call = call, formula = formula,
    method = plan$method, level = level, key = key,
    keys = panel$keys, ids = panel$ids, times = panel$times, outcome = panel$outcome,
    paths = array(panel$arms[paths], dim(paths), dimnames(paths)),
    reach = design$reach, fold = design$fold,
    independent = if (anyDuplicated(design$independent)) design$independent,
    design = describe_design(panel, design), counts = count_units(panel, design),
    models = means$models, settings = plan[c("pooled", "calibrate", "repeats")],
    influence = means$influence,
    terms = if (plan$method == "dynamic" && plan$recursion == "full") means$terms,
    adjusted = summarize_means(means, design),
    unadjusted = summarize_means(unadjusted, design)
  )
  structure(fit, class = "dyadj")
}

describe_design <- function(panel, design) {
  c(design$columns, list(
    clusters = max(design$cluster), stratum_count = max(design$stratum, 0),
    missing = panel$missing, absent = panel$absent, is_staggered = panel$is_staggered,
    baseline_periods = panel$baseline_periods, timing = panel$timing
  ))
}

# By path: the units assigned to it, and those seen in each period.
count_units <- function(panel, design) {
  periods <- ncol(panel$y)
  seen <- vapply(seq_len(periods), function(t) {
    colSums(design$reach >= t & panel$seen[, t])
  }, numeric(nrow(design$paths)))
  list(assigned = colSums(design$reach == periods & panel$arm_known[, periods]), seen = seen)
}

# One set of a fit's estimates, with a row of `labels` and a name for each.
estimates_of <- function(fit, type, adjusted = TRUE) {
  check_choice(type, c("effect", "mean"))
  if (!isTRUE(fit$format_version <= format_version)) {
    abort("format", "This fit was saved by a newer dyadj.", i = "Update the package to read it.")
  }
  labels <- estimate_labels(fit$times, rownames(fit$paths), type)
  period <- rep(seq_along(fit$times), each = nrow(labels) / length(fit$times))
  set <- fit[[if (adjusted) "adjusted" else "unadjusted"]][[type]]
  c(set, list(
    labels = labels, period = period, std_error = sqrt(diag(set$vcov)),
    names = paste0(labels[[2]], " @ ", time_labels(fit$times)[period])
  ))
}

estimate_labels <- function(times, paths, type) {
  groups <- if (type == "mean") paths else paste(paths[-1], "vs", paths[1])
  labels <- list2DF(list(rep(times, each = length(groups)), rep(groups, length(times))))
  stats::setNames(labels, c("time", if (type == "mean") "arm" else "contrast"))
}

time_labels <- function(times) {
  if (is.character(times)) times else trimws(format(times, digits = 15, drop0trailing = TRUE))
}

wald_limits <- function(set, level) {
  margin <- stats::qt((1 + level) / 2, set$df) * set$std_error
  cbind(set$estimate - margin, set$estimate + margin)
}

estimate_table <- function(set, level) {
  statistic <- ifelse(set$std_error > 0, set$estimate / set$std_error, NA_real_)
  limits <- wald_limits(set, level)
  cbind(set$labels, data.frame(
    estimate = set$estimate, std.error = set$std_error,
    statistic = as.double(statistic), p.value = 2 * stats::pt(-abs(statistic), set$df),
    conf.low = limits[, 1], conf.high = limits[, 2]
  ))
}
