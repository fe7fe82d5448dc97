# Sums, averages or running sums of each series over some `periods`, or over each set in a list.
# `means` are from means_of().
total_means <- function(means, type, periods) {
  if (is.list(periods)) {
    names <- names(periods) %||% ""
    is_repeated <- any(duplicated(periods), duplicated(names, incomparables = ""))
    if (type == "cumulative" || length(periods) == 0 || is_repeated) {
      reject_argument("periods", periods, "one set, or distinct sets for a sum or a mean")
    }
    return(bind_means(unname(Map(function(set, name) {
      total <- total_means(means, type, set)
      total$labels$time[nzchar(name)] <- name
      total
    }, periods, names))))
  }
  times <- means$times
  chosen <- if (is.null(periods)) seq_along(times) else sort(match_periods(periods, times))
  series <- match_series(means$labels[-1])
  # An outcome may lack periods that others have, so each series ends where its own do.
  used <- which(means$period %in% chosen)
  ends <- if (type == "cumulative") used else used[!duplicated(series[used], fromLast = TRUE)]
  members <- split(used, factor(series[used], seq_len(max(series))))
  parts <- lapply(ends, function(end) members[[series[end]]][members[[series[end]]] <= end])
  loadings <- pack_loadings(parts, lapply(lengths(parts), function(count) {
    rep(if (type == "mean") 1 / count else 1, count)
  }))
  labels <- vec_slice(means$labels, ends)
  if (type != "cumulative") {
    labels$time <- vapply(parts, function(rows) describe_periods(times, means$period[rows]), "")
  }
  combine_means(
    means, loadings, labels,
    df = over_rows(means$df, loadings, pmin), freedom = over_rows(means$freedom, loadings, pmin)
  )
}

match_periods <- function(periods, times, subject = "`periods`") {
  found <- if (is.atomic(periods)) find_periods(periods, times)
  if (length(found) == 0 || anyNA(found) || anyDuplicated(found)) {
    abort(
      "argument", "{subject} must be distinct periods of the fit.",
      x = "It has {if (is.atomic(periods)) first_few(periods) else describe_value(periods)}.",
      i = "The periods are {first_few(time_labels(times), 12)}."
    )
  }
  found
}

describe_periods <- function(times, chosen) {
  labels <- time_labels(times)[chosen]
  is_run <- length(chosen) > 1 && all(diff(chosen) == 1)
  if (is_run) paste(labels[1], "to", labels[length(labels)]) else toString(labels)
}
