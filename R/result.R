# Fits, and all that is derived from them, are of class dyadj_result. Each offers sets of estimates
# by type: "effect", and often "mean". A set holds
#
#   labels               a data frame: `time`, then `contrast` or `arm`, then perhaps more
#   estimate, vcov, df   and for a derived result its `influence` and `root`; see score_state()
#   ends, observed       by row: the last period of the fit that it uses, and the fewest units that
#                        show an outcome in any of them
#   null                 the value that stands for no effect, if not 0
#   is_log, origin       by row: whether intervals are for the log of the distance from `origin`
#   fieller              see ratio_term()
#   flagged              for ratios: whether a mean is near zero
#
# A large set of a derived result has no `vcov`; see covariance_of().

# `quantity` names what each set estimates, by type. `tests` is a data frame of joint tests. `means`
# are those that the sets were made from. `subject` says, with %s for the outcome, what the means
# are of.
new_result <- function(parent, sets, quantity, tests = NULL, means = parent,
                       subject = parent$subject) {
  inherited <- c(
    "level", "key", "ids", "units", "independent", "time_name", "method", "outcome", "pools_df"
  )
  result <- c(
    list(format_version = format_version, sets = sets, quantity = quantity, tests = tests),
    unclass(parent)[inherited],
    list(has_groups = means$has_groups, reach = means$reach, subject = subject),
    list(scale_of = experiment_scale(parent))
  )
  structure(result, class = "dyadj_result")
}

# What planning a larger experiment needs: the number of `paths`, and the mean `cluster_size`.
experiment_scale <- function(x) {
  if (!inherits(x, "dyadj")) {
    return(x[["scale_of"]] %||% list(paths = 2, cluster_size = 1))
  }
  list(paths = nrow(x$paths), cluster_size = x$units / x$state$design$tally$clusters)
}

# A margin is on the scale of one period's difference, and of no other.
warn_if_margin_lapses <- function(x) {
  if (!is.null(x[["margin"]])) {
    warn(
      "margin", "This result is tested against no effect, and not against `null = {x$margin}`.",
      i = "Give `null` to `tidy()` or `summary()`."
    )
  }
}

# Returns it in the current format. It must have estimates of the `type`.
check_result <- function(fit, type) {
  if (!inherits(fit, "dyadj_result")) {
    reject_argument("fit", fit, "a fit from `dyadj()`")
  }
  fit <- upgrade(fit)
  if (!type %in% types_of(fit)) {
    abort("argument", "`fit` is a comparison already.", i = "Give the fit that it came from.")
  }
  fit
}

types_of <- function(x) {
  if (inherits(x, "dyadj")) c("effect", "mean") else names(x$sets)
}

quantity_of <- function(x, type) {
  subject <- outcome_label(x$outcome$name)
  x$quantity[[type]] %||% paste(c(effect = "Effect on", mean = "Mean of")[[type]], subject)
}

# A set, with its standard errors, its names, and the position of each estimate in `times`.
estimates_of <- function(x, type, adjusted = TRUE) {
  check_choice(type, types_of(x))
  sets <- if (!adjusted) x$unadjusted else if (inherits(x, "dyadj")) x$adjusted else x$sets
  set <- sets[[type]]
  set$times <- set[["times"]] %||% set$labels$time[!duplicated(set$labels$time)]
  set$period <- match(as.vector(set$labels$time), as.vector(set$times))
  set$std_error <- standard_errors(set)
  set$observed <- set$observed %||% rep(x$units, length(set$period))
  set$pools_df <- x$pools_df
  set$names <- paste(series_names(set$labels), "@", time_labels(set$times)[set$period])
  set
}

standard_errors <- function(set) {
  variance <- if (is.null(set$vcov)) colSums(set$root^2) else diag(set$vcov)
  replace(sqrt(variance), is.na(set$estimate), NA)
}

covariance_of <- function(set, rows = seq_along(set$estimate)) {
  if (!is.null(set$vcov)) {
    return(set$vcov[rows, rows, drop = FALSE])
  }
  check_limit(length(rows), "estimates", "estimates to take together", "Use a coarser grid.")
  crossprod(set$root[, rows, drop = FALSE])
}

# A result's means, as score_state() returns them. By row, they also have the `outcome`, any
# `further` labels, and the `slot` among the result's own `times`.
means_of <- function(x) {
  set <- estimates_of(x, "mean")
  labels <- set$labels
  paths <- unique(labels$arm)
  own <- if (inherits(x, "dyadj")) x else set
  list(
    targets = list2DF(list(path = match(labels$arm, paths), period = set$ends %||% set$period)),
    estimate = set$estimate, freedom = own$freedom %||% set$df, observed = set$observed,
    root = own[["root"]], influence = own[["influence"]], has_groups = x$has_groups,
    reach = x$reach, paths = paths, times = set$times, slot = set$period,
    outcome = labels[["outcome"]] %||% rep(x$outcome$name, nrow(labels)), further = labels[-(1:2)]
  )
}

# A result that has only the means of another.
means_alone <- function(x) {
  result_of_means(x, means_of(x), estimates_of(x, "mean")$labels)
}

result_of_means <- function(parent, means, labels) {
  set <- new_set(means, combinations_of(means$targets, "mean"), labels)
  set$freedom <- means$freedom
  new_result(parent, list(mean = set), list(mean = quantity_of(parent, "mean")), means = means)
}

# A fit's rows as users get them, with the periods that were left out: the `labels` and `names`, and
# the `rows` of the `set` that they show, or NA.
shown_rows <- function(x, set) {
  times <- if (inherits(x, "dyadj")) x$state$panel$all_times
  if (is.null(times)) {
    return(c(set[c("labels", "names")], list(rows = seq_along(set$estimate))))
  }
  series <- match_series(set$labels[-1])
  rows <- expand.grid(series = seq_len(max(series)), period = seq_along(times))
  first <- first_members(series)[rows$series]
  sorted <- order(match(set$labels[["outcome"]][first] %||% first, x$outcome$name))
  labels <- take_rows(set$labels, first[sorted])
  labels$time <- take_values(times, rows$period[sorted])
  row.names(labels) <- NULL
  known <- paste(series, match_labels(set$labels$time, times))
  list(
    labels = labels, rows = match(do.call(paste, rows), known)[sorted],
    names = paste(series_names(labels), "@", time_labels(times)[rows$period[sorted]])
  )
}

# Numbers the rows' distinct values in the order in which they come.
match_series <- function(labels) {
  index <- group_index(labels)
  match(index, unique(index))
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
