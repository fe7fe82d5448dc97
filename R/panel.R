# The input stage: from plain, long data to arrays by unit and period.
#
#   y, seen     units x periods. Outcomes that were not seen are filled from earlier ones
#   arm         units x periods: positions in `arms`; see read_arms()
#   carried, by_period, evolving   the covariates; see arrange_covariates()
#   origin      by carried column: "formula"; "baseline" for those from the baseline outcomes;
#               "derived", see with_design_covariates(); or "history", see with_baseline_history()
#   is_due      units x periods: FALSE where a late entrant has not reached the period
#   is_undrawn  see find_undrawn()
#   all_times   NULL, or the periods along with those left out; see without_thin_periods()
#   notes       see covariate_notes()
#   assignment  what the design's columns say of each unit; see read_assignment()
#   outcome_grid   for baseline_traits(): each outcome's `y` by cell, and the `baseline` columns
#   data, unit  the plain data frame, and each row's unit
#   row         units x periods: the row of `data` behind each cell, or NA
#
# `request` holds the arguments of dyadj(), with those that may name columns in `columns`. Baseline
# periods are part of the grid here, and leave it as carried covariates.
read_panel <- function(data, roles, request, recipe = no_recipe) {
  panel <- index_rows(without_padding(data, roles), roles)
  data <- panel$data
  parsed <- roles$parsed
  # The panel's own outcome is the first, and its choices are in the recipe itself.
  names <- stats::setNames(nm = names(parsed$outcomes))
  recipes <- c(list(recipe), lapply(names[-1], function(name) recipe_part(recipe, "outcome", name)))
  read <- Map(read_outcome, parsed$outcomes, names, list(data), list(parsed$environment), recipes)
  arms <- read_variable(parsed$treatment, data, parsed$environment)
  grid <- read_grid(panel, read[[1]]$values, arms, request, recipe)
  described <- c("times", "baseline_time", "is_staggered", "all_times", "unscheduled")
  panel[described] <- lapply(described, function(part) grid[[part]])
  panel[c("baseline_periods", "timing")] <- list(length(grid$baseline), request$timing)
  panel$row <- take_columns(grid$row, grid$treated)

  placed <- Map(place_outcome, read, names, list(grid), list(request), recipes)
  panel[c("outcome", "outcome_count")] <- list(placed[[1]]$outcome, length(placed))
  panel$outcome_grid <- list(y = lapply(placed, `[[`, "y"), baseline = grid$baseline)
  panel <- c(panel, settle_missing(placed[[1]], grid, panel, request$missing, recipe))
  x <- read_covariates(roles$terms, data, length(grid$row), recipe)
  covariates <- arrange_covariates(
    x, placed[[1]]$is_absent, grid, request$timing, request$missing, recipe
  )
  widths <- c(formula = ncol(covariates$carried), baseline = ncol(panel$baseline))
  covariates$origin <- rep(names(widths), widths)
  covariates$carried <- cbind(covariates$carried, panel$baseline)
  panel$trait_rows <- trait_rows(grid, covariates$is_late[1])
  panel <- c(panel, covariates, find_activity(panel$seen, covariates$has_covariates, recipe))
  panel <- c(panel, read_arms(arms, deparse1(parsed$treatment), panel, grid, recipe))
  panel$assignment <- read_assignment(panel, request$columns, recipe)
  if (length(panel$stretches) > 1) {
    panel$is_undrawn <- find_undrawn(panel, recipe)
  }
  panel$has_no_arm <- NULL
  if (recipe$mode != "replay") {
    warn_if_imputed(data)
    warn_if_lost_at_draw(panel)
    panel$notes <- covariate_notes(x, panel)
    warn_if_ratio(parsed$outcomes[[1]], panel)
  }
  if (length(placed) > 1) with_companions(panel, placed[-1], grid, recipe) else panel
}

# The grid of the periods that can be estimated. `y` and `arms` are by row.
read_grid <- function(panel, y, arms, request, recipe) {
  start <- request$columns$start
  check_periods_known(panel, y, request$missing)
  grid <- lay_out_grid(panel, start, request$missing, recipe)
  # Only the sample's choices need these, and only if outcomes are missing or starts differ.
  delayedAssign("arm", by_cell(match(arms, unique(arms[!is.na(arms)])), grid$row))
  delayedAssign("seen", !is.na(by_cell(y, grid$row)) | (request$missing == "zero" & grid$expected))
  if (recipe$mode != "replay") {
    warn_if_cases_differ(panel, grid$row)
    warn_if_start_follows_arm(grid, arm, panel, request$columns)
    report_named_baseline(grid, y, start)
  }
  with_unplaced_units(without_thin_periods(grid, seen, arm, panel, recipe), panel)
}

# A left join gives a unit with no events one row, with no period and no outcome.
check_periods_known <- function(panel, y, missing) {
  time <- panel$keys$time
  if (!is.null(time) && anyNA(panel$data[[time]])) {
    is_bad <- is.na(panel$data[[time]]) & !is.na(y) & !(y == 0 & missing == "zero")
    reject_rows(is_bad, "missing or infinite values", "Fill them in.", time, row_labels(panel$data))
  }
}

# Rows that only complete the grid of units and periods say nothing, and count as absent.
without_padding <- function(data, roles) {
  is_blank <- function(part) {
    columns <- data[intersect(all.vars(part), names(data))]
    Reduce(`&`, lapply(columns, function(values) rowSums(!is.na(cbind(values))) == 0), TRUE)
  }
  arms <- data[intersect(all.vars(roles$parsed$treatment), names(data))]
  if (is.null(roles$keys$id) || !anyNA(arms)) {
    return(data)
  }
  is_padding <- is_blank(roles$parsed$treatment) & is_blank(roles$parsed$outcome) &
    is_blank(roles$terms)
  unit <- index_units(data, roles$keys$id)$index
  take_rows(data, which(!is_padding | !unit %in% unit[!is_padding]))
}

# The beginning of a panel: its rows, and their units.
index_rows <- function(data, roles) {
  units <- index_units(data, roles$keys$id)
  list(data = data, keys = roles$keys, ids = units$ids, unit = units$index)
}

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
  variables <- c(all.vars(parsed$outcome), all.vars(parsed$treatment), all.vars(terms))
  used <- intersect(names(data), c(unlist(keys), design_columns, variables))
  list(
    parsed = parsed, keys = keys, terms = terms, used = used,
    groups = c(columns$cluster, columns$strata)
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

by_cell <- function(values, row) {
  values <- gather(values, row)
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

# The value of a column that must not change within a unit. Some of its rows may lack it.
unit_values <- function(name, argument, panel) {
  values <- check_one_per_row(panel$data[[name]], name, nrow(panel$data))
  known <- if (anyNA(values)) which(!is.na(values)) else seq_along(values)
  by_unit <- take_values(values, known[match(seq_len(nrow(panel$ids)), panel$unit[known])])
  if (anyNA(by_unit) || (is.double(by_unit) && !is.finite(sum(unclass(by_unit))))) {
    check_known(take_values(by_unit, panel$unit), name, row_labels(panel$data))
  }
  varying <- which(unclass(values) != unclass(by_unit)[panel$unit])
  if (length(varying) > 0) {
    abort(
      "value", "The `{argument}` column `{name}` must be constant within each unit.",
      x = "It varies for {describe_unit(panel$ids, panel$unit[varying[1]])}.",
      i = "Use the value that the unit had when it was randomized."
    )
  }
  by_unit
}
