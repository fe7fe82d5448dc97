# Sorts the columns of the design matrix by how they change, and fills their gaps.
#
#   carried     units x columns: constant within units
#   by_period   periods x columns: fixed by the period
#   evolving    a list of units x periods matrices: the rest
#   is_late     by period: whether the evolving ones are taken from the row before
#   has_covariates, x_seen   units x periods: whether they were recorded in that row, and whether
#               the values used in that period are known
arrange_covariates <- function(x, y, grid, timing, missing) {
  cells <- lapply(stats::setNames(seq_len(ncol(x)), colnames(x)), function(j) {
    by_cell(x[, j], grid$row)
  })
  kind <- vapply(cells, covariate_kind, "", has_row = !is.na(grid$row))
  if (timing == "after") {
    kind[kind == "carried" & vapply(cells, is_measured_once, NA, grid)] <- "evolving"
  }
  if (timing == "after" && ncol(y) == 1 && ncol(x) > 0) {
    warn(
      "timing", "With `timing = \"after\"` and one period, no covariate precedes treatment.",
      i = "They are not used. Add baseline rows and `start`, or use `timing = \"before\"`."
    )
    kind[] <- "unusable"
  }
  evolving <- cells[kind == "evolving"]
  # A row without an outcome counts only if it has every covariate. Filling the gaps of units that
  # leave, but not of those that stay, would make them look different.
  is_whole <- Reduce(function(all, values) all & !is.na(values), evolving, !is.na(grid$row))
  recorded <- is_whole | !is.na(y)
  evolving <- c(evolving, missingness_indicators(evolving, recorded))
  # In an activity log a row exists only if its outcome is positive, so its covariates would give
  # that outcome away. They count as measured after it.
  is_log <- missing == "zero" & colSums(grid$expected & !recorded) > 0
  is_late <- (timing == "after" | is_log)[grid$treated]
  source <- grid$treated - is_late

  baseline <- Map(function(values, name) {
    baseline_summary(values[, grid$baseline, drop = FALSE], name, last = !is_late[1])
  }, evolving, names(evolving))
  carried <- do.call(cbind, c(
    list(matrix(0, nrow(y), 0)), lapply(cells[kind == "carried"], first_known), unname(baseline)
  ))
  by_period <- lapply(cells[kind == "by_period"], function(values) first_known(t(values)))
  by_period <- do.call(cbind, c(list(matrix(0, ncol(y), 0)), by_period))
  x_seen <- recorded[, grid$treated, drop = FALSE]
  has_covariates <- x_seen & length(evolving) > 0
  x_seen[, is_late | length(evolving) == 0] <- TRUE
  list(
    carried = fill_carried(carried),
    by_period = fill_with_means(by_period)[grid$treated, , drop = FALSE],
    evolving = lapply(evolving, function(values) {
      filled <- fill_with_means(carry_forward(values))
      cbind(mean(filled[, 1]), filled)[, source + 1, drop = FALSE]
    }),
    has_covariates = has_covariates, x_seen = x_seen, is_late = is_late
  )
}

# One value for each unit, in a treated row, is no evidence that a covariate is constant.
is_measured_once <- function(values, grid) {
  max(rowSums(!is.na(values))) <= 1 && !all(is.na(values[, grid$treated]))
}

covariate_kind <- function(values, has_row) {
  if (all(is.na(values))) {
    return("unusable")
  }
  # Rounding counts as constant: poly() gives slightly different values to equal inputs.
  tolerance <- 1e-11 * diff(range(values, na.rm = TRUE))
  agrees <- function(with) max(abs(values - with), na.rm = TRUE) <= tolerance
  first <- first_known(values)
  # A value that appears only in later rows may have been caused by the treatment.
  in_first_row <- values[cbind(seq_along(first), max.col(has_row, "first"))]
  if (all(is.na(in_first_row) == is.na(first), agrees(first))) {
    return(if (tolerance == 0 && !anyNA(first)) "unusable" else "carried")
  }
  is_complete <- !anyNA(values[has_row])
  by_period <- rep(first_known(t(values)), each = nrow(values))
  if ((is_complete || tolerance > 0) && agrees(by_period)) "by_period" else "evolving"
}

# One indicator for each distinct pattern of missing values, among the cells in `recorded`.
missingness_indicators <- function(columns, recorded = TRUE) {
  patterns <- lapply(Filter(anyNA, columns), function(values) is.na(values) & recorded)
  patterns <- Filter(any, patterns[!duplicated(patterns)])
  names(patterns) <- paste0(names(patterns), "_missing", recycle0 = TRUE)
  lapply(patterns, function(pattern) replace(pattern + 0, !recorded, NA))
}

fill_carried <- function(carried) {
  columns <- lapply(stats::setNames(seq_len(ncol(carried)), colnames(carried)), function(j) {
    carried[, j]
  })
  do.call(cbind, c(list(fill_with_means(carried)), missingness_indicators(columns)))
}
