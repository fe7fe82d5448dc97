# The input stage: from a formula and long data to arrays by unit and period.
#
#   y, arm      units x periods; arm holds positions in `arms`
#   carried     units x columns: covariates that are constant within units
#   by_period   periods x columns: covariates that the period fixes
#   evolving    a list of units x periods matrices: the other covariates
#   row         units x periods: the row of `data` behind each cell
read_panel <- function(formula, data, id, time, design_columns) {
  model <- parse_formula(formula)
  data <- as_plain_frame(data)
  check_formula_columns(model, data)
  keys <- find_keys(data, id, time, model, design_columns)
  terms <- covariate_terms(model, data, c(unlist(keys), design_columns))
  units <- index_units(data, keys$id)
  periods <- index_periods(data, keys$time)
  panel <- list(keys = keys, ids = units$ids, times = periods$times)
  panel$row <- locate_rows(panel, units$index, periods$index)

  outcome <- read_outcome(model, data)
  panel$y <- by_cell(outcome$values, panel$row)
  panel$outcome <- list(name = deparse1(model$outcome), event = outcome$event)
  c(
    panel,
    read_arms(model, data, panel$row),
    split_covariates(read_covariates(terms, data), panel$row)
  )
}

as_plain_frame <- function(data) {
  if (!is.data.frame(data)) {
    reject_argument("data", data, "a data frame with one row for each unit and period")
  }
  if (nrow(data) == 0) {
    abort("value", "`data` has no rows.")
  }
  row_names <- .row_names_info(data, 0L)
  attributes(data) <- list(names = names(data), row.names = row_names, class = "data.frame")
  data
}

by_cell <- function(values, row) {
  matrix(values[c(row)], nrow(row))
}

describe_period <- function(panel, period) {
  paste(panel$keys$time %||% "period", format(panel$times[period]))
}

locate_rows <- function(panel, unit, period) {
  units <- nrow(panel$ids)
  cell <- (period - 1) * as.double(units) + unit
  check_no_repeats(panel, cell, unit, period)
  absent <- as.double(units) * length(panel$times) - length(cell)
  if (absent > 0) {
    abort(
      "incomplete", "`data` must have a row for every unit in every period.",
      x = "{describe_absent_row(panel, unit, period)} ({absent} row{?s} {?is/are} absent in all).",
      i = "Add the rows. Dropping those units instead can bias the effects."
    )
  }
  row <- matrix(NA_integer_, units, length(panel$times))
  row[cell] <- seq_along(cell)
  row
}

describe_absent_row <- function(panel, unit, period) {
  short <- which(tabulate(unit) < length(panel$times))[1]
  absent <- setdiff(seq_along(panel$times), period[unit == short])[1]
  paste(describe_unit(panel$ids, short), "has no row at", describe_period(panel, absent))
}

check_no_repeats <- function(panel, cell, unit, period) {
  first <- anyDuplicated(cell)
  if (first == 0) {
    return(invisible())
  }
  if (is.null(panel$keys$time)) {
    abort(
      "column", "No column of `data` is known to give the period.",
      x = "{describe_unit(panel$ids, unit[first])} has {sum(cell == cell[first])} rows.",
      i = "Name the column with `time`."
    )
  }
  more <- length(unique(cell[duplicated(cell)])) - 1
  abort(
    "repeated", "`data` has more than one row for a unit in a period.",
    x = paste0(
      "{describe_unit(panel$ids, unit[first])} has {sum(cell == cell[first])} rows at ",
      "{describe_period(panel, period[first])}",
      if (more > 0) " (and {more} more pair{?s} repeat{?s/})", "."
    ),
    i = "If ids restart within a site, name both columns:
         id = c(\"site\", {quoted(panel$keys$id)})."
  )
}

split_covariates <- function(x, row) {
  cells <- lapply(seq_len(ncol(x)), function(j) by_cell(x[, j], row))
  names(cells) <- colnames(x)
  # Rounding counts as constant: poly() gives slightly different values to equal inputs.
  agrees <- function(values, with) {
    max(abs(values - with)) <= 1e-11 * diff(range(values))
  }
  same_in_unit <- vapply(cells, function(values) agrees(values, values[, 1]), NA)
  same_in_period <- vapply(cells, function(values) {
    agrees(values, rep(values[1, ], each = nrow(row)))
  }, NA)
  list(
    carried = x[row[, 1], same_in_unit & !same_in_period, drop = FALSE],
    by_period = x[row[1, ], same_in_period & !same_in_unit, drop = FALSE],
    evolving = cells[!same_in_unit & !same_in_period]
  )
}

# The value of a column that must not change within a unit.
unit_values <- function(data, name, argument, panel) {
  values <- read_key_column(name, data)
  code <- by_cell(group_index(list(values)), panel$row)
  varying <- which(rowSums(code != code[, 1]) > 0)
  if (length(varying) > 0) {
    abort(
      "value", "The `{argument}` column `{name}` must be constant within each unit.",
      x = "It varies for {describe_unit(panel$ids, varying[1])}."
    )
  }
  values[panel$row[, 1]]
}
