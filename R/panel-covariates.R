# Sorts the columns of the design matrix by how they change, and fills their gaps.
#
#   carried     units x columns: constant within units
#   by_period   periods x columns: fixed by the period
#   evolving    a list of units x periods matrices: the rest
#   is_late     by period: whether the evolving ones are taken from the row before
#   has_covariates, x_seen   units x periods: whether they were recorded in that row, and whether
#               the values used in that period are known
arrange_covariates <- function(x, lacks_outcome, grid, timing, missing, recipe) {
  cells <- lapply(x, by_cell, grid$row)
  kind <- decide(recipe, "kinds", covariate_kinds(cells, grid, timing))
  evolving <- cells[kind == "evolving"]
  # A row without an outcome counts only if it has every covariate. Filling the gaps of units that
  # leave, but not of those that stay, would make them look different.
  add_gaps <- function(all, values) all & !is.na(values)
  with_gaps <- Filter(anyNA, c(list(grid$row), evolving))
  recorded <- all_flags(TRUE, dim(grid$row))
  if (length(with_gaps) > 0) {
    recorded <- Reduce(add_gaps, with_gaps, TRUE) | !lacks_outcome
  }
  evolving <- c(evolving, missingness_indicators(evolving, recipe, recorded))
  # In an activity log a row exists only if its outcome is positive, so its covariates would give
  # that outcome away. They count as measured after it.
  is_log <- decide(recipe, "is_log", missing == "zero" & colSums(grid$expected & !recorded) > 0)
  is_late <- (timing == "after" | is_log)[grid$treated]

  baseline <- Map(function(values, name) {
    baseline_summary(take_columns(values, grid$baseline), name, last = !is_late[1])
  }, evolving, names(evolving))
  carried <- lapply(cells[kind == "carried"], in_first_row, !is.na(grid$row))
  carried <- do.call(cbind, c(list(matrix(0, nrow(recorded), 0)), carried, unname(baseline)))
  x_seen <- take_flags(recorded, grid$treated)
  has_covariates <- if (length(evolving) > 0) x_seen else all_flags(FALSE, dim(x_seen))
  if (!all(x_seen)) {
    x_seen[, is_late | length(evolving) == 0] <- TRUE
  }
  list(
    carried = fill_carried(carried, recipe_part(recipe, "carried")),
    by_period = decide(recipe, "by_period", period_values(cells[kind == "by_period"], grid)),
    evolving = Map(function(values, j) {
      fill_evolving(values, grid$treated - is_late, recipe_part(recipe, "evolving", j))
    }, evolving, seq_along(evolving)),
    has_covariates = has_covariates, x_seen = x_seen, is_late = is_late
  )
}

covariate_kinds <- function(cells, grid, timing) {
  kind <- vapply(cells, covariate_kind, "", has_row = !is.na(grid$row))
  if (timing == "after") {
    kind[kind == "carried" & vapply(cells, is_measured_once, NA, grid)] <- "evolving"
  }
  kind
}

period_values <- function(cells, grid) {
  values <- lapply(cells, function(values) first_known(t(values)))
  values <- do.call(cbind, c(list(matrix(0, ncol(grid$row), 0)), values))
  fill_with_means(values)[grid$treated, , drop = FALSE]
}

# `source` is the column of the grid that each period takes, with 0 for before the first.
fill_evolving <- function(values, source, recipe) {
  filled <- fill_with_means(carry_forward(values), recipe)
  if (length(source) == ncol(filled) && all(source == seq_along(source))) {
    return(filled)
  }
  cbind(decide(recipe, "first", mean(filled[, 1])), filled)[, source + 1, drop = FALSE]
}

in_first_row <- function(values, has_row) {
  if (all(has_row)) values[, 1] else values[cbind(seq_len(nrow(values)), max.col(has_row, "first"))]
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
  tolerance <- 1e-11 * (max(values, na.rm = TRUE) - min(values, na.rm = TRUE))
  agrees <- function(with) max(abs(values - with), na.rm = TRUE) <= tolerance
  first <- first_known(values)
  # A value that appears only in later rows may have been caused by the treatment.
  if (all(is.na(in_first_row(values, has_row)) == is.na(first), agrees(first))) {
    return(if (tolerance == 0 && !anyNA(first)) "unusable" else "carried")
  }
  by_period <- down_columns(first_known(t(values)), values)
  is_informative <- tolerance > 0 || !anyNA(values[has_row])
  if (is_informative && agrees(by_period)) "by_period" else "evolving"
}

# One indicator for each distinct pattern of missing values, among the cells in `recorded`.
missingness_indicators <- function(columns, recipe, recorded = TRUE) {
  pattern_of <- function(values) is.na(values) & recorded
  marked <- decide(recipe, "marked", {
    has_gaps <- which(vapply(columns, anyNA, NA))
    patterns <- lapply(columns[has_gaps], pattern_of)
    has_gaps[!duplicated(patterns) & vapply(patterns, any, NA)]
  })
  indicators <- lapply(columns[marked], function(values) {
    replace(pattern_of(values) + 0, !recorded, NA)
  })
  stats::setNames(indicators, paste0(names(indicators), "_missing", recycle0 = TRUE))
}

fill_carried <- function(carried, recipe) {
  columns <- lapply(stats::setNames(seq_len(ncol(carried)), colnames(carried)), function(j) {
    carried[, j]
  })
  do.call(cbind, c(list(fill_with_means(carried, recipe)), missingness_indicators(columns, recipe)))
}

# For the printout, the names of the columns of `x` that are `empty` or `constant`; and of those
# that change, and are taken as measured `early` in their period.
covariate_notes <- function(x, panel) {
  used <- c(colnames(panel$carried), colnames(panel$by_period), names(panel$evolving))
  unused <- x[!names(x) %in% used]
  is_empty <- vapply(unused, function(values) all(is.na(values)), NA)
  list(
    empty = names(unused)[is_empty], constant = names(unused)[!is_empty],
    early = if (!all(panel$is_late)) intersect(names(panel$evolving), names(x))
  )
}

# The panel with the columns of `x` among its covariates.
with_covariates <- function(panel, x) {
  panel$origin <- c(panel$origin, rep("formula", ncol(x)))
  replace(panel, "carried", list(cbind(panel$carried, x)))
}
