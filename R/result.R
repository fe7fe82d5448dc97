# Fits, and all that is derived from them, are of class dyadj_result. Each offers sets of estimates
# by type: "effect", and often "mean". A set holds
#
#   labels               a data frame: `time`, then `contrast` or `arm`, then perhaps more
#   estimate, vcov, df   and for a derived result its `influence` and `root`; see score_state()
#   null                 the value that stands for no effect, if not 0
#   is_log               TRUE if intervals and tests are made on the log scale
#   flagged              for ratios: whether the denominator is near zero

# `quantity` names what each set estimates, by type. `tests` is a data frame of joint tests. `means`
# are those that the sets were made from.
new_result <- function(parent, sets, quantity, tests = NULL, means = parent) {
  inherited <- c(
    "level", "key", "ids", "units", "independent", "time_name", "method", "outcome", "pools_df"
  )
  result <- c(
    list(format_version = format_version, sets = sets, quantity = quantity, tests = tests),
    unclass(parent)[inherited], list(has_groups = means$has_groups)
  )
  structure(result, class = "dyadj_result")
}

types_of <- function(x) {
  if (inherits(x, "dyadj")) c("effect", "mean") else names(x$sets)
}

quantity_of <- function(x, type) {
  x$quantity[[type]] %||% paste(c(effect = "Effect on", mean = "Mean of")[[type]], x$outcome$name)
}

# A set, with its standard errors, its names, and the position of each estimate in `times`.
estimates_of <- function(x, type, adjusted = TRUE) {
  check_choice(type, types_of(x))
  sets <- if (!inherits(x, "dyadj")) x$sets else if (adjusted) x$adjusted else x$unadjusted
  set <- sets[[type]]
  set$times <- set$labels$time[!duplicated(set$labels$time)]
  set$period <- match(as.vector(set$labels$time), as.vector(set$times))
  set$std_error <- replace(sqrt(diag(set$vcov)), is.na(set$estimate), NA)
  set$pools_df <- x$pools_df
  set$names <- paste(series_names(set$labels), "@", time_labels(set$times)[set$period])
  set
}

# A fit's rows as users get them, with the periods that were left out: the `labels` and `names`, and
# the `rows` of the `set` that they show, or NA.
shown_rows <- function(x, set) {
  times <- if (inherits(x, "dyadj")) x$state$panel$all_times
  if (is.null(times)) {
    return(c(set[c("labels", "names")], list(rows = seq_along(set$estimate))))
  }
  series <- unique(set$labels[[2]])
  period <- rep(seq_along(times), each = length(series))
  labels <- list2DF(stats::setNames(
    list(take_values(times, period), rep_len(series, length(period))), names(set$labels)
  ))
  known <- list(match_labels(set$labels$time, times), set$labels[[2]])
  list(
    labels = labels, names = paste(labels[[2]], "@", time_labels(times)[period]),
    rows = match(paste(period, labels[[2]]), do.call(paste, known))
  )
}

# The same for a table with a row for each estimate, and its labels first.
shown_table <- function(table, x, type) {
  shown <- shown_rows(x, estimates_of(x, type))
  if (anyNA(shown$rows)) {
    table <- `row.names<-`(table[shown$rows, , drop = FALSE], NULL)
    labels <- intersect(names(shown$labels), names(table))
    table[labels] <- shown$labels[labels]
  }
  table
}

# A set's "influence" or its "root". A fit stores those of its means alone.
errors_of <- function(x, type, part) {
  if (inherits(x, "dyadj")) {
    combine_columns(x[[part]], combinations_of(x$targets, type))
  } else {
    x$sets[[type]][[part]]
  }
}

check_has_units <- function(x, what) {
  if (is.null(x$ids)) {
    abort(
      "units", "{what} needs values for each unit, but a fit from partitions keeps only sums.",
      i = "Fit the data, or a random sample of its units, as a data frame."
    )
  }
}

# What sets a series of estimates apart from the others: "b vs a, quantile 0.5".
series_names <- function(labels, from = 2) {
  parts <- lapply(names(labels)[-seq_len(from - 1)], function(name) {
    if (is.numeric(labels[[name]])) paste(name, labels[[name]]) else labels[[name]]
  })
  do.call(paste, c(parts, sep = ", "))
}

# The estimates moved by a number of standard errors: a matrix with a column for each limit.
limits_at <- function(set, critical) {
  shift <- critical * set$std_error
  if (isTRUE(set$is_log)) set$estimate * exp(shift / set$estimate) else set$estimate + shift
}

wald_limits <- function(set, level) {
  limits_at(set, stats::qt((1 + level) / 2, set$df) %o% c(-1, 1))
}

# How far each estimate is from no effect, on the scale of its standard error.
distance_from_null <- function(set) {
  if (isTRUE(set$is_log)) set$estimate * log(set$estimate) else set$estimate - (set$null %||% 0)
}

# With a `key`, the limits are a simultaneous band and the p-values match it.
estimate_table <- function(set, level, key = NULL) {
  statistic <- as.double(ifelse(set$std_error > 0, distance_from_null(set) / set$std_error, NA))
  p_value <- 2 * stats::pt(-abs(statistic), set$df)
  limits <- wald_limits(set, level)
  if (!is.null(key)) {
    largest <- largest_errors(set, bootstrap_errors(set, NULL, "gaussian", default_replicates, key))
    limits <- band_limits(set, largest, level)
    beyond <- vapply(-stats::qnorm(p_value / 2), function(z) mean(largest >= z), 0)
    p_value <- pmax(beyond, p_value)
  }
  table <- cbind(set$labels, data.frame(
    estimate = set$estimate, std.error = set$std_error, statistic = statistic, p.value = p_value,
    conf.low = limits[, 1], conf.high = limits[, 2]
  ))
  table$flagged <- set$flagged
  table
}
