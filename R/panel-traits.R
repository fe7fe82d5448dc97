# Traits are the columns that can define subgroups, by unit: those that never change, and the
# covariates and outcomes as they were before treatment.

possible_traits <- function(columns, roles) {
  outcome <- setdiff(all.vars(roles$parsed$outcome), all.vars(roles$terms))
  setdiff(columns, c(all.vars(roles$parsed$treatment), outcome, unlist(roles$keys), row_column))
}

# By column: whether it `is_constant` within these units, and its `first` and `before` values where
# they could serve. Only all units together can settle which does; see choose_traits(). `y` is by
# outcome and cell, and `is_late` says whether the first period's covariates follow its treatment.
read_traits <- function(draft, grid, is_late, roles, columns = NULL, y = list()) {
  baseline <- baseline_traits(y, grid$baseline)
  baseline <- baseline[!names(baseline) %in% names(draft$data)]
  baseline <- baseline[names(baseline) %in% (columns %||% names(baseline))]
  columns <- possible_traits(intersect(columns %||% names(draft$data), names(draft$data)), roles)
  earlier <- rev(c(grid$baseline, if (!is_late) grid$treated[1]))
  rows <- list(first = first_known(grid$row))
  rows$before <- if (length(earlier) > 0) first_known(take_columns(grid$row, earlier))
  c(
    column_traits(draft$data[columns], rows, draft$unit, roles),
    lapply(baseline, function(values) list(is_constant = TRUE, first = values))
  )
}

# By name, as `by` may use them: each outcome's last value and mean before treatment, or NA.
baseline_traits <- function(outcomes, baseline) {
  if (length(baseline) == 0 || length(outcomes) == 0) {
    return(list())
  }
  traits <- flatten(lapply(outcomes, function(y) {
    y <- take_columns(y, baseline)
    list(carry_forward(y)[, ncol(y)], rowMeans(y, na.rm = TRUE))
  }))
  stats::setNames(traits, baseline_names(names(outcomes)))
}

# `rows` is by unit: its `first` row, and any last one `before` treatment.
column_traits <- function(columns, rows, unit, roles) {
  columns <- Filter(function(values) is.atomic(values) && !is.matrix(values), columns)
  columns <- without_missing_codes(columns, names(columns))
  Map(function(values, name) {
    first <- values[rows$first]
    agrees <- values == first[unit]
    is_constant <- all(agrees, na.rm = TRUE) && !anyNA(agrees[!is.na(values)])
    list(
      is_constant = is_constant, first = first,
      before = if (name %in% all.vars(roles$terms)) values[rows$before %||% (NA * rows$first)]
    )
  }, columns, names(columns))
}

# `blocks` is a list of results of read_traits(). `join(pieces, name)` makes one column of theirs.
choose_traits <- function(blocks, join = function(pieces, name) pieces[[1]]) {
  traits <- lapply(stats::setNames(nm = Reduce(intersect, lapply(blocks, names))), function(name) {
    found <- pluck(blocks, name)
    is_constant <- all(vapply(found, `[[`, NA, "is_constant"))
    pieces <- pluck(found, if (is_constant) "first" else "before")
    if (!is.null(pieces[[1]])) join(pieces, name)
  })
  Filter(Negate(is.null), traits)
}
