# Planning needs the errors that an experiment will have, and not those that it has today.

# The covariance of some `means` if what is new in each period had its variance times a `factor`,
# as with fewer units. `factor` is by row. An estimator that `borrows` from earlier periods, as the
# MMRM does, keeps what those tell. The `effects` show how much that is.
rescaled_covariance <- function(means, factor, borrows, effects = means) {
  covariance <- covariance_of(means)
  if (!borrows) {
    by_row <- factor + 0 * covariance
    return(covariance * ifelse(outer(means$period, means$period, `<`), by_row, t(by_row)))
  }
  map <- diag(length(factor))
  series <- match_series(effects$labels[-1])
  for (rows in split(seq_along(factor), match_series(means$labels[-1]))) {
    alike <- effects$labels$outcome == means$labels$outcome[rows[1]]
    blocks <- lapply(split(which(alike), series[alike]), covariance_of, means = effects)
    pooled <- Reduce(`+`, blocks)
    root <- t(chol(pooled + diag(1e-10 * diag(pooled) + 1e-200, length(rows))))
    map[rows, rows] <- root %*% (sqrt(factor[rows]) * forwardsolve(root, diag(length(rows))))
  }
  map %*% tcrossprod(covariance, map)
}

# A result like `x`, whose arms' `means` have a `covariance`. Outcomes with two values are shares.
with_covariance <- function(x, means, covariance) {
  means <- with_root(replace(means, "vcov", list(covariance)))
  means$std_error <- replace(sqrt(pmax(diag(covariance), 0)), is.na(means$estimate), NA)
  coding <- coding_of(x, means$labels$outcome)
  shares <- list(estimate = (means$estimate - coding$low) / coding$range, units = means$units)
  shares$std_error <- means$std_error / coding$range
  is_share <- coding$is_recoded | !is.na(means$sides[, 1] %||% NA)
  means["sides"] <- list(if (any(is_share)) as_shares(shares, is_share)$sides)
  result <- new_result(x, list(effect = effects_of(means), mean = means), x$quantity)
  replace(result, c("ids", "needs_view"), list(NULL, FALSE))
}

# By outcome in `names`: the `low` value of one that `is_recoded`, and its `range`; or 0 and 1.
coding_of <- function(x, names) {
  is_recoded <- (outcome_fact(x, names, "is_recoded") %||% logical(length(names))) %in% TRUE
  fact <- function(name, usual) ifelse(is_recoded, outcome_fact(x, names, name) %||% NA, usual)
  list(is_recoded = is_recoded, low = fact("low", 0), range = fact("range", 1))
}

# Whether planning from a fit needs more than its estimates and their errors.
needs_view <- function(x) {
  panels <- pluck(x[["analyses"]], "panel")
  x[["needs_view"]] %||% any(unlist(pluck(panels, "has_late")), x$outcome$is_recoded)
}

# A fit, or its subgroups, once all periods have come due. Results that are made from one keep its
# view as `planning`, under the same map. NULL if none is needed, or none can be made.
planning_view <- function(x, analyses = x[["analyses"]]) {
  # Early formats did not count the outcomes that were not yet due.
  is_uncounted <- function(one) isTRUE(one$panel$has_late) && !any(one$counts$late > 0)
  lacks_errors <- x$method == "gformula" || any(vapply(analyses, is_uncounted, NA))
  if (is.null(analyses) || !needs_view(x) || lacks_errors) {
    return(x[["planning"]])
  }
  due <- function(means) {
    mapply(function(time, analysis) {
      late <- colSums(analysis$counts$late)[match_labels(time, analysis$panel$times)]
      max(1 - late / sum(analysis$counts$assigned), 1e-6, na.rm = TRUE)
    }, vctrs::vec_chop(means$labels$time), analyses[means$labels$outcome])
  }
  means <- stored_means(x, "mean")
  factor <- due(means)
  # Without the groups, an effect gets the least of its means' degrees of freedom.
  means[c("freedom", "units")] <- list(2 * means$freedom / factor, means$units / factor)
  borrows <- x$method %in% c("linear", "dynamic")
  view <- with_covariance(x, means, rescaled_covariance(means, factor, borrows, effects_of(means)))
  if (!is.null(x$unadjusted)) {
    raw <- stored_means(x, "effect", "unadjusted")
    raw$vcov <- rescaled_covariance(raw, due(raw), borrows = FALSE)
    raw$std_error <- sqrt(diag(raw$vcov)) + 0 * raw$estimate
    view$unadjusted <- list(effect = raw)
  }
  view
}

# A larger fit's view would take too long, for a question that may never be asked.
max_viewed_estimates <- 1000

# map(x, ...), with the same map of its view.
with_planning <- function(x, map, ...) {
  view <- if (length(x$estimates$mean$estimate) <= max_viewed_estimates) planning_view(x)
  replace(map(x, ...), "planning", list(if (!is.null(view)) suppressWarnings(map(view, ...))))
}
