# What the formula and the arguments make of the columns. `used` names all that are needed, and
# `groups` those of clusters and strata.
find_roles <- function(formula, data, columns) {
  parsed <- parse_formula(formula)
  check_formula_columns(parsed, data)
  check_no_lags(parsed)
  design_columns <- check_design_columns(columns, data)
  keys <- find_keys(data, columns, parsed, design_columns)
  design_columns <- c(design_columns, visit_number_column(keys$time, data))
  terms <- covariate_terms(parsed, data, c(unlist(keys), design_columns))
  warn_if_fixed_effects(parsed, data)
  variables <- c(all.vars(parsed$outcome), all.vars(parsed$treatment), all.vars(terms))
  used <- intersect(names(data), c(unlist(keys), design_columns, variables))
  list(
    parsed = parsed, keys = keys, terms = terms, used = used,
    groups = c(columns$cluster, columns$strata),
    guesses_time = columns$guesses_time %||% is.null(columns$time)
  )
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
  reached <- intersect(reached_column, names(data))
  c(columns$cluster, columns$strata, columns$prob, columns$weights, folds, start, reached)
}

is_column <- function(name, data) {
  is_string(name) && name %in% names(data)
}
