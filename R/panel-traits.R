# Traits are the columns that can define subgroups, by unit: those that never change, and the
# covariates and outcomes as they were before treatment.

# By unit: its `first` row, and its last one `before` treatment, or NA.
trait_rows <- function(grid, is_late) {
  before <- rev(c(grid$baseline, if (!is_late) grid$treated[1]))
  first <- first_known(grid$row)
  list(
    first = first,
    before = if (length(before) > 0) first_known(take_columns(grid$row, before)) else NA * first
  )
}

possible_traits <- function(columns, roles) {
  outcome <- setdiff(all.vars(roles$parsed$outcome), all.vars(roles$terms))
  setdiff(columns, c(all.vars(roles$parsed$treatment), outcome, unlist(roles$keys)))
}

# By column: whether it `is_constant` within these units, and its `first` and `before` values where
# they could serve. Only all units together can settle which does; see choose_traits().
read_traits <- function(panel, roles, columns = NULL) {
  baseline <- baseline_traits(panel$outcome_grid)
  baseline <- baseline[!names(baseline) %in% names(panel$data)]
  baseline <- baseline[names(baseline) %in% (columns %||% names(baseline))]
  columns <- intersect(columns %||% names(panel$data), names(panel$data))
  c(
    column_traits(panel$data[possible_traits(columns, roles)], panel, roles),
    lapply(baseline, function(values) list(is_constant = TRUE, first = values))
  )
}

# By name, as `by` may use them: each outcome's last value and mean before treatment, or NA.
baseline_traits <- function(grid) {
  if (length(grid$baseline) == 0) {
    return(list())
  }
  traits <- flatten(lapply(grid$y, function(y) {
    y <- take_columns(y, grid$baseline)
    list(carry_forward(y)[, ncol(y)], rowMeans(y, na.rm = TRUE))
  }))
  stats::setNames(traits, paste0(rep(names(grid$y), each = 2), c("_before", "_before_mean")))
}

column_traits <- function(columns, panel, roles) {
  columns <- Filter(function(values) is.atomic(values) && !is.matrix(values), columns)
  Map(function(values, name) {
    first <- values[panel$trait_rows$first]
    agrees <- values == first[panel$unit]
    is_constant <- all(agrees, na.rm = TRUE) && !anyNA(agrees[!is.na(values)])
    list(
      is_constant = is_constant, first = first,
      before = if (name %in% all.vars(roles$terms)) values[panel$trait_rows$before]
    )
  }, columns, names(columns))
}

# `blocks` is a list of results of read_traits(). `join(pieces, name)` makes one column of theirs.
choose_traits <- function(blocks, join = function(pieces, name) pieces[[1]]) {
  traits <- lapply(stats::setNames(nm = Reduce(intersect, lapply(blocks, names))), function(name) {
    found <- lapply(blocks, `[[`, name)
    is_constant <- all(vapply(found, `[[`, NA, "is_constant"))
    pieces <- lapply(found, `[[`, if (is_constant) "first" else "before")
    if (!is.null(pieces[[1]])) join(pieces, name)
  })
  Filter(Negate(is.null), traits)
}
