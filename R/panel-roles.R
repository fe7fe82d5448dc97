# What the formula and the arguments make of the columns. `used` names all that are needed, and
# `groups` those of clusters and strata.
find_roles <- function(formula, data, columns) {
  parsed <- parse_formula(formula)
  check_formula_columns(parsed, data)
  check_no_lags(parsed)
  parsed$outcomes <- lapply(parsed$outcomes, as_survival, data)
  design_columns <- check_design_columns(columns, data)
  keys <- find_keys(data, columns, parsed, design_columns)
  others <- setdiff(columns$cluster, keys$id)
  if (length(others) > 0 && !is.null(keys$id) && all(keys$id %in% columns$cluster)) {
    abort(
      "cluster", "`cluster` includes the id, so each unit would be a cluster of its own.",
      i = "If groups were randomized, give only their columns: {quoted(others)}."
    )
  }
  design_columns <- c(design_columns, visit_number_column(keys$time, data))
  terms <- covariate_terms(parsed, data, c(unlist(keys), design_columns))
  check_not_fixed_effects(parsed, data)
  variables <- c(all.vars(parsed$outcome), all.vars(parsed$treatment), all.vars(terms))
  list(
    parsed = parsed, keys = keys, terms = terms, groups = c(columns$cluster, columns$strata),
    used = intersect(names(data), c(unlist(keys), design_columns, variables)),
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
  marks <- intersect(c(reached_column, entry_column), names(data))
  c(columns$cluster, columns$strata, columns$prob, columns$weights, folds, start, marks)
}

is_column <- function(name, data) {
  is_string(name, names(data))
}

# This column marks a panel from dyadj_panel(), and holds each unit's start. Such a panel begins
# with its id and `period`, and ends with the columns that were `measured` along with the outcome.
entry_column <- ".entry"

# What readers call a file's column of row names.
row_name_columns <- c("V1", "X", "...1", "Unnamed: 0")

with_panel_facts <- function(request, data) {
  places <- match(c("period", entry_column), names(data))
  if (anyNA(places)) {
    return(request)
  }
  columns <- request$columns
  leading <- names(data)[seq_len(places[1] - 1)]
  leading <- setdiff(leading, c(all.vars(request$formula), row_name_columns))
  named <- grep(customary_names$id, names(data), ignore.case = TRUE, value = TRUE)
  firsts <- list(period = 1, visit = as.character(data[["visit"]][match(1, data$period)]))
  request$columns[c("id", "start")] <- list(
    columns$id %||% if (length(leading) > 0) {
      union(leading, if (!any(leading %in% named)) utils::head(named, 1))
    },
    columns$start %||% firsts[[toString(columns$time %||% "period")]]
  )
  replace(request, "measured", list(names(data)[-seq_len(places[2])]))
}
