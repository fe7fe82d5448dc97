# The input stage: from plain, long data to arrays by unit and period.
#
#   y, seen     units x periods. Outcomes that were not seen are filled from earlier ones
#   arm         units x periods: positions in `arms`; see read_arms()
#   carried, by_period, evolving   the covariates; see arrange_covariates()
#   origin      by carried column: "formula"; "baseline" for those from the baseline outcomes;
#               "derived", see with_design_covariates(); or "history", see with_baseline_history()
#   assignment  what the design's columns say of each unit; see read_assignment()
#   data, unit  the plain data frame, and each row's unit
#   row         units x periods: the row of `data` behind each cell, or NA
#
# `request` holds the arguments of dyadj(), with those that may name columns in `columns`. Baseline
# periods are part of the grid here, and leave it as carried covariates.
read_panel <- function(data, roles, request, recipe = no_recipe) {
  panel <- index_rows(data, roles)
  grid <- lay_out_grid(panel, request$columns$start, recipe)
  panel[c("times", "is_staggered")] <- grid[c("times", "is_staggered")]
  panel[c("baseline_periods", "timing")] <- list(length(grid$baseline), request$timing)
  panel$row <- grid$row[, grid$treated, drop = FALSE]

  outcome <- read_outcome(roles$parsed, data, recipe)
  panel$outcome <- list(name = deparse1(roles$parsed$outcome), event = outcome$event)
  y <- by_cell(outcome$values, grid$row)
  panel <- c(panel, settle_missing(y, grid, panel, request$missing, recipe))
  x <- read_covariates(roles$terms, data, length(grid$row), recipe)
  covariates <- arrange_covariates(x, y, grid, request$timing, request$missing, recipe)
  widths <- c(formula = ncol(covariates$carried), baseline = ncol(panel$baseline))
  covariates$origin <- rep(names(widths), widths)
  covariates$carried <- cbind(covariates$carried, panel$baseline)
  panel$trait_rows <- trait_rows(grid, covariates$is_late[1])
  panel <- c(panel, covariates, find_activity(panel$seen, covariates$has_covariates, recipe))
  panel <- c(panel, read_arms(roles$parsed, panel, grid, recipe))
  panel$assignment <- read_assignment(panel, request$columns)
  panel
}

# The beginning of a panel: its rows, and their units.
index_rows <- function(data, roles) {
  units <- index_units(data, roles$keys$id)
  list(data = data, keys = roles$keys, ids = units$ids, unit = units$index)
}

# What the formula and the arguments make of the columns. `used` names all that are needed.
find_roles <- function(formula, data, columns) {
  parsed <- parse_formula(formula)
  check_formula_columns(parsed, data)
  design_columns <- check_design_columns(columns, data)
  keys <- find_keys(data, columns$id, columns$time, parsed, design_columns)
  terms <- covariate_terms(parsed, data, c(unlist(keys), design_columns))
  variables <- c(all.vars(parsed$outcome), all.vars(parsed$treatment), all.vars(terms))
  used <- intersect(names(data), c(unlist(keys), design_columns, variables))
  list(parsed = parsed, keys = keys, terms = terms, used = used)
}

# Returns the names of the columns that have a role in the design.
check_design_columns <- function(columns, data) {
  for (argument in c("cluster", "strata")) {
    check_column_names(columns[[argument]], argument, data, several = TRUE)
  }
  check_column_names(columns$prob, "prob", data)
  check_column_names(columns$weights, "weights", data)
  folds <- if (is.character(columns$folds)) columns$folds
  check_column_names(folds, "folds", data)
  start <- if (is_column(columns$start, data)) columns$start
  c(columns$cluster, columns$strata, columns$prob, columns$weights, folds, start)
}

is_column <- function(name, data) {
  is_string(name) && name %in% names(data)
}

by_cell <- function(values, row) {
  values <- values[c(row)]
  dim(values) <- dim(row)
  values
}

describe_period <- function(panel, period) {
  name <- if (!isTRUE(panel$is_staggered)) panel$keys$time
  paste(name %||% "period", time_labels(panel$times[period]))
}

# The first TRUE in a matrix of units by periods: "id 7 at visit 2".
describe_cell <- function(panel, is_cell) {
  unit <- which(rowSums(is_cell) > 0)[1]
  paste(describe_unit(panel$ids, unit), "at", describe_period(panel, which(is_cell[unit, ])[1]))
}

# The value of a column that must not change within a unit.
unit_values <- function(name, argument, panel) {
  values <- read_key_column(name, panel$data)
  by_unit <- values[match(seq_len(nrow(panel$ids)), panel$unit)]
  varying <- which(values != by_unit[panel$unit])
  if (length(varying) > 0) {
    abort(
      "value", "The `{argument}` column `{name}` must be constant within each unit.",
      x = "It varies for {describe_unit(panel$ids, panel$unit[varying[1]])}.",
      i = "Use the value that the unit had when it was randomized."
    )
  }
  by_unit
}
