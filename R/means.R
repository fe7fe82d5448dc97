# Means are labelled estimates with their errors, for one outcome or several. Estimators make the
# arms' means. A map takes means and gives means, so effects, ratios and totals are means too.
means_fields <- c(
  labels = "list by row", # `time`; `arm` or `contrast`; perhaps more; and last the `outcome`
  estimate = "numeric by row", std_error = "numeric by row",
  status = "character by row", # "estimated", or why it is NA: "too thin", "not due" or "undefined"
  df = "numeric by row", # for its own interval
  freedom = "numeric by row", # the residual degrees of freedom that it brings to a combination
  ends = "numeric by row", # the last period that it uses
  observed = "numeric by row?", # the fewest units that show an outcome in a period that it uses
  times = "any?", # the periods in order, if the rows do not show it
  errors = "list?", loadings = "list?", # see R/means-errors.R. The g-formula has none
  vcov = "numeric?", # stands in for errors that were not kept
  followers = "numeric by row?", # the clusters, or else the units, that show its outcome
  units = "numeric by row?", # the units that do
  is_void = "numeric by row?", # 1 if all the outcomes behind it are zero
  sides = "any by row?", # see R/means-shares.R
  arms = "numeric by row?", # for a comparison, by path: its weight
  sizes = "numeric by row?", skew = "numeric by row?", # by path: its followers; see skew_of()
  terms = "numeric by row?", # the three terms of the paper's formula
  shares = "numeric by row?", # see blend_means()
  null = "numeric?", # the value that stands for no effect, if not 0
  is_log = "logical by row?", origin = "numeric?", # for intervals of log(estimate - origin)
  fieller = "list?", flagged = "logical by row?", # see ratio_term()
  events = "numeric by row?", # for a ratio with no event in an arm; see expected_events()
  score = "numeric by row?", # a statistic for no effect, which stands in for Wald's
  is_smoothed = "logical?" # if so, they have no tests
)

new_means <- function(...) {
  new_object("means", means_fields, list(...))
}

# The arms' own means. Each has the `loadings` on the `errors`, and those not estimated are NA.
arm_means <- function(labels, estimate, status, errors, loadings, freedom, ends, ...) {
  is_lacking <- status != "estimated"
  loadings$weights[, is_lacking] <- 0
  means <- list(
    labels = labels, estimate = replace(estimate, is_lacking, NA), status = status,
    freedom = replace(freedom, is_lacking, Inf), ends = ends, ...
  )
  find_df <- function(parts) satterthwaite(parts, errors, rbind(seq_along(estimate)), means)
  with_errors(means, errors, loadings, find_df)
}

# The map behind all others. Each new estimate is, to first order, a combination of the `means` by
# some `loadings`. Its degrees of freedom rest on the rows that are `involved`, one for each path,
# unless `df` gives them. A comparison of the arms' means gives its `arms`. `...` has further
# fields.
combine_means <- function(means, loadings, labels, involved = loadings$rows, df = NULL,
                          estimate = combine_estimates(means$estimate, loadings), arms = NULL,
                          ...) {
  status <- rep("estimated", length(estimate))
  for (k in which(is.na(estimate))) {
    status[k] <- c(setdiff(means$status[loadings$rows[, k]], "estimated"), "undefined")[1]
  }
  combined <- list(
    labels = labels, estimate = estimate, status = status,
    ends = over_rows(means$ends, loadings, pmax),
    observed = over_rows(means$observed, loadings, pmin),
    is_void = over_rows(means$is_void, loadings, pmin),
    followers = over_rows(means$followers, loadings, pmin), ...
  )
  combined[c("arms", "sizes")] <- arms_compared(means, involved, arms)
  if (anyNA(estimate)) {
    loadings$weights[, is.na(estimate)] <- 0
  }
  # Errors that cancel but for rounding, as before two paths part, must not make a test of it.
  rounding <- 1e-24 * colSums(loadings$weights^2 * means$std_error[loadings$rows]^2, na.rm = TRUE)
  find_df <- function(parts) df %||% satterthwaite(parts, means$errors, involved, means)
  composed <- compose_loadings(means$loadings, loadings)
  combined <- with_errors(combined, means$errors, composed, find_df, rounding)
  replace(combined, "sides", list(combine_sides(means, loadings, combined$std_error)))
}

# The `arms` and `sizes` of a combination. One of comparisons has those of the last `involved`.
arms_compared <- function(means, involved, arms) {
  if (is.null(arms) || is.null(means$followers)) {
    last <- over_rows(seq_along(means$estimate), list(rows = involved), pmax)
    return(lapply(unclass(means)[c("arms", "sizes")], function(x) x[last, , drop = FALSE]))
  }
  rows <- involved[!is.na(involved)]
  sizes <- array(NA_real_, dim(arms))
  sizes[cbind(col(involved)[!is.na(involved)], path_of(means)[rows])] <- means$followers[rows]
  list(unname(arms), sizes)
}

# Completes some `fields` of means. A variance below `rounding` is zero.
with_errors <- function(fields, errors, loadings, find_df, rounding = 0) {
  count <- length(fields$estimate)
  if (is.null(errors)) {
    fields[c("std_error", "df")] <- list(rep(NA_real_, count), rep(Inf, count))
  } else {
    parts <- moment_parts(errors, loadings)
    cancelled <- which(colSums(parts) < rounding)
    parts[, cancelled] <- loadings$weights[, cancelled] <- 0
    std_error <- replace(sqrt(colSums(parts)), is.na(fields$estimate), NA)
    fields[c("errors", "loadings", "std_error", "df")] <- list(
      errors, loadings, std_error, find_df(parts)
    )
    fields$skew <- if (!is.null(fields$arms)) skew_of(fields, parts)
  }
  fields$freedom <- fields$freedom %||% fields$df
  do.call(new_means, fields)
}

# By row of the arms' means: its path. The first is the reference.
path_of <- function(means) {
  match(means$labels$arm, unique(means$labels$arm))
}

# Each arm's mean less the reference's. Every arm's rows come in the same order.
effects_of <- function(means) {
  path <- path_of(means)
  rank <- integer(length(path))
  rank[order(path)] <- sequence(tabulate(path))
  rows <- which(path > 1)
  arms <- unique(means$labels$arm)
  labels <- take_rows(means$labels, rows)
  labels$arm <- paste(arms, "vs", arms[1])[path[rows]]
  names(labels)[2] <- "contrast"
  loadings <- new_loadings(rbind(rows, which(path == 1)[rank[rows]]), c(1, -1))
  compared <- outer(path[rows], seq_along(arms), function(own, other) (other == own) - (other == 1))
  combine_means(means, loadings, as_frame(labels), arms = compared, times = means$times)
}

# The labels of one outcome's means of a `type`: "mean" or "effect".
path_labels <- function(times, paths, type) {
  names <- list(arm = paths, contrast = paste(paths[-1], "vs", paths[1]))[1 + (type == "effect")]
  period <- rep(seq_along(times), each = lengths(names))
  list2DF(c(list(time = times[period]), lapply(names, rep, length(times))))
}

by_row_fields <- function(means) {
  names(Filter(length, unclass(means)[names(grep("by row", means_fields, value = TRUE))]))
}

# Some rows. An NA gives one that is "too thin", whose labels are for the caller to fill.
take_means <- function(means, rows) {
  fields <- by_row_fields(means)
  means[fields] <- take_rows(as_frame(unclass(means)[fields]), rows)
  means$labels <- as_frame(means$labels)
  none <- which(is.na(rows))
  lacking <- list(status = "too thin", df = Inf, freedom = Inf, ends = 1, observed = 0)
  for (name in intersect(names(lacking), fields)) {
    means[[name]][none] <- lacking[[name]]
  }
  if (!is.null(means$errors)) {
    means$loadings <- some_loadings(means$loadings, replace(rows, none, 1))
    means$loadings$weights[, none] <- 0
  }
  means
}

# The same rows, with no estimate where `is_lacking`, for the reason in `status`.
without_means <- function(means, is_lacking, status) {
  kept <- take_means(means, replace(seq_along(is_lacking), is_lacking, NA))
  kept$status[is_lacking] <- status
  replace(kept, c("labels", "ends"), means[c("labels", "ends")])
}

# Some means, one below the other. Their errors must have the same rows. `times` are all the periods
# in order, if the parts may differ in theirs.
bind_means <- function(parts, times = NULL) {
  means <- parts[[1]]
  if (length(parts) == 1) {
    return(means)
  }
  fields <- Reduce(intersect, lapply(parts, by_row_fields))
  means[setdiff(by_row_fields(means), fields)] <- list(NULL)
  means[fields] <- bind_rows(lapply(parts, function(part) {
    if (!is.null(times)) {
      part$labels$time <- vec_slice(times, match_labels(part$labels$time, times))
    }
    as_frame(unclass(part)[fields])
  }))
  means["times"] <- list(if (!is.null(times)) {
    vec_slice(times, !is.na(match_labels(times, means$labels$time)))
  })
  if (!is.null(means$errors)) {
    means[c("errors", "loadings")] <- bind_errors(pluck(parts, "errors"), pluck(parts, "loadings"))
  }
  means
}

# Lays out some `labels` with a row for each series and each of the `times`. Returns the new
# `labels`, and the `rows` that they show, which are NA for a period that was left out.
over_all_periods <- function(labels, times) {
  series <- match_series(labels[-1])
  places <- expand.grid(series = seq_len(max(series)), period = seq_along(times))
  first <- first_members(series)[places$series]
  outcome <- labels[["outcome"]] %||% character(length(series))
  sorted <- order(match(outcome, outcome)[first])
  known <- paste(series, match_labels(labels$time, times))
  labels <- take_rows(labels, first[sorted])
  labels$time <- vec_slice(times, places$period[sorted])
  list(labels = as_frame(labels), rows = match(do.call(paste, places), known)[sorted])
}

# Numbers the rows' distinct values in the order in which they come.
match_series <- function(labels) {
  index <- group_index(labels)
  match(index, unique(index))
}

# What sets a series of estimates apart from the others: "b vs a, quantile 0.5".
series_names <- function(labels, from = 2) {
  parts <- lapply(names(labels)[seq_along(labels) >= from], function(name) {
    if (is.numeric(labels[[name]])) paste(name, as_label(labels[[name]])) else labels[[name]]
  })
  do.call(paste, c(parts, sep = ", "))
}
