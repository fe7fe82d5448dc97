# The input stage: from a formula and plain, long data to arrays by unit and period.
#
#   y, seen     units x periods. Outcomes that were not seen are filled from earlier ones
#   arm         units x periods: positions in `arms`; see read_arms()
#   carried, by_period, evolving   the covariates; see arrange_covariates()
#   data, unit  the plain data frame, and each row's unit
#   row         units x periods: the row of `data` behind each cell, or NA
#
# `columns` holds the arguments of dyadj() that may name columns. Baseline periods are part of
# the grid here, and leave it as carried covariates.
read_panel <- function(formula, data, columns = list(), timing = "before", missing = "mar",
                       recipe = NULL, has_traits = TRUE) {
  roles <- recipe$roles %||% find_roles(formula, data, columns)
  model <- roles$model
  units <- index_units(data, roles$keys$id)
  panel <- list(data = data, keys = roles$keys, ids = units$ids, unit = units$index)
  grid <- lay_out_grid(panel, columns$start, recipe)
  panel[c("times", "is_staggered")] <- grid[c("times", "is_staggered")]
  panel[c("baseline_periods", "timing")] <- list(length(grid$baseline), timing)
  panel$row <- grid$row[, grid$treated, drop = FALSE]

  outcome <- read_outcome(model, data, recipe)
  panel$outcome <- list(name = deparse1(model$outcome), event = outcome$event)
  y <- by_cell(outcome$values, grid$row)
  panel <- c(panel, settle_missing(y, grid, panel, missing, recipe))
  x <- read_covariates(roles$terms, data, length(grid$row), recipe)
  covariates <- arrange_covariates(x, y, grid, timing, missing, recipe)
  covariates$carried <- cbind(covariates$carried, panel$baseline)
  if (has_traits) {
    panel$traits <- unit_traits(panel, model, roles$terms, grid, covariates$is_late[1])
  }
  panel <- c(panel, covariates, find_activity(panel$seen, covariates$has_covariates, recipe))
  c(panel, read_arms(model, panel, grid, recipe))
}

# What the formula and the arguments make of the columns. `used` names all that are needed.
find_roles <- function(formula, data, columns) {
  model <- parse_formula(formula)
  check_formula_columns(model, data)
  design_columns <- check_design_columns(columns, data)
  keys <- find_keys(data, columns$id, columns$time, model, design_columns)
  terms <- covariate_terms(model, data, c(unlist(keys), design_columns))
  variables <- c(all.vars(model$outcome), all.vars(model$treatment), all.vars(terms))
  used <- intersect(names(data), c(unlist(keys), design_columns, variables))
  list(model = model, keys = keys, terms = terms, used = used)
}

# Returns the names of the columns that have a role in the design.
check_design_columns <- function(columns, data) {
  for (argument in c("cluster", "strata")) {
    check_column_names(columns[[argument]], argument, data, several = TRUE)
  }
  check_column_names(columns$prob, "prob", data)
  folds <- if (is.character(columns$folds)) columns$folds
  check_column_names(folds, "folds", data)
  start <- if (is_column(columns$start, data)) columns$start
  c(columns$cluster, columns$strata, columns$prob, folds, start)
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

# The columns that can define subgroups, by unit: those that never change, and the covariates as
# they were before treatment.
unit_traits <- function(panel, model, terms, grid, is_late) {
  roles <- c(all.vars(model$treatment), setdiff(all.vars(model$outcome), all.vars(terms)))
  columns <- panel$data[setdiff(names(panel$data), c(roles, unlist(panel$keys)))]
  first_row <- first_known(grid$row)
  before <- c(grid$baseline, if (!is_late) grid$treated[1])
  last_row <- first_known(cbind(grid$row[, rev(before), drop = FALSE], NA))
  traits <- Map(function(values, name) {
    if (!is.atomic(values) || is.matrix(values)) {
      return(NULL)
    }
    first <- values[first_row]
    is_constant <- all(values == first[panel$unit] | is.na(values))
    if (isTRUE(is_constant)) first else if (name %in% all.vars(terms)) values[last_row]
  }, columns, names(columns))
  Filter(Negate(is.null), traits)
}
