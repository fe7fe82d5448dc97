# From plain, long data to a panel for each outcome. The rows are indexed, and the design matrix is
# built, once. Outcomes that are missing in the same rows also share their covariates and arms.
#
# Until it is complete, a panel is a draft. That also has the `data`, each row's `unit`, and the
# `row` behind each cell. Baseline periods are part of its grid, and become carried covariates.

# Returns the `panels` by outcome, and the `traits` among some columns, or with TRUE among all.
# `request` holds the arguments of dyadj(), with those that may name columns in `columns`.
read_panels <- function(data, roles, request, recipe = no_recipe, traits = NULL) {
  shared <- read_shared(index_rows(without_padding(data, roles), roles), roles, request, recipe)
  outcomes <- stats::setNames(nm = names(shared$outcomes))
  # Each outcome is placed first, so that its faults are not blamed on one that it helps to predict.
  for_each_outcome(outcomes, function(name) {
    placed_outcome(name, outcome_grid(name, shared, request), shared, request)
  })
  panels <- for_each_outcome(outcomes, function(name) read_panel(name, shared, request))
  list(panels = with_survival_panels(panels, shared, request), traits = if (!is.null(traits)) {
    grid <- outcome_grid(outcomes[1], shared, request)
    y <- lapply(outcomes, function(name) placed_outcome(name, grid, shared, request)$y)
    traits <- if (!isTRUE(traits)) traits
    read_traits(shared$draft, grid, panels[[1]]$is_late[1], roles, traits, y)
  })
}

# What all outcomes have in common. An outcome's `pattern` is the first that is missing in the same
# rows, and the `leader` is that on the sample, whose recipe has their choices.
read_shared <- function(draft, roles, request, recipe) {
  parsed <- roles$parsed
  names <- stats::setNames(nm = names(parsed$outcomes))
  recipes <- lapply(names, function(name) recipe_part(recipe, "outcome", name))
  data <- draft$data
  outcomes <- for_each_outcome(names, function(name) {
    found <- read_outcome(parsed$outcomes[[name]], name, data, parsed$environment, recipes[[name]])
    check_periods_known(draft, found$values, request$missing)
    found
  })
  arms <- read_variable(parsed$treatment, data, parsed$environment)
  if (recipe$mode != "replay") {
    if (all(is.na(arms))) {
      abort("arm", "The treatment `{deparse1(parsed$treatment)}` is NA in every row.")
    }
    check_keys_fit(draft, arms, roles, request)
  }
  grid <- lay_out_grid(draft, request$columns$start, request$missing, recipe, request$intercurrent)
  if (recipe$mode != "replay" && length(names) > 1) {
    size <- c(nrow(grid$row), length(grid$treated))
    check_joint_size(length(names), size, length(unique(arms)), recipe$mode == "record")
  }
  if (recipe$mode != "replay") {
    check_rows(draft, grid, outcomes, arms, roles, request)
  }
  # Without a declared timing, baseline rows and dyadj_panel() show that rows are measured whole.
  is_measured <- length(grid$baseline) > 0 || !is.null(request$measured)
  timing <- request$timing %||% if (is_measured) "after" else "before"
  lacking <- lapply(outcomes, function(found) if (anyNA(found$values)) which(is.na(found$values)))
  leader <- decide(recipe, "leaders", first_alike(lacking))
  list(
    draft = draft, parsed = parsed, outcomes = outcomes, arms = arms, grid = grid,
    x = read_covariates(roles$terms, data, dim(grid$row), recipe), recipes = recipes,
    left_out = roles$left_out, timing = if (ncol(grid$row) > 1) timing else "before",
    leader = stats::setNames(leader, names), known = new.env(),
    pattern = stats::setNames(first_alike(Map(list, leader, lacking)), names)
  )
}

read_panel <- function(name, shared, request) {
  recipe <- shared$recipes[[name]]
  grid <- outcome_grid(name, shared, request)
  placed <- placed_outcome(name, grid, shared, request)
  draft <- c(shared$draft, grid[intersect(names(grid), names(panel_fields))], list(
    baseline_periods = length(grid$baseline), outcome = placed$outcome, lowered = placed$lowered
  ))
  draft <- c(draft, settle_missing(placed, grid, draft, request$missing, recipe))
  draft <- c(draft, once(shared$known, paste("inputs", shared$pattern[[name]]), {
    read_inputs(draft, grid, placed, shared, request, shared$recipes[[shared$leader[[name]]]])
  }))
  draft <- with_events(draft, grid, request, recipe)
  draft$timing <- request$timing %||% if (length(draft$evolving) > 0) shared$timing else "before"
  others <- other_outcomes(name, draft, grid, shared, request)
  carried <- list(formula = draft$carried, baseline = draft$baseline, formula = others$carried)
  draft$origin <- rep(names(carried), lengths(carried) / nrow(draft$ids))
  draft$carried <- do.call(cbind, unname(carried))
  lagged <- c(others$evolving, lagged_scores(name, draft, grid, shared, request))
  draft$evolving[names(lagged)] <- lagged
  if (recipe$mode != "replay") {
    check_not_censored(draft, request)
  }
  do.call(new_panel, draft[intersect(names(draft), names(panel_fields))])
}

# The grid of the periods in which an outcome can be estimated. Equal grids have one `name`.
outcome_grid <- function(name, shared, request) {
  key <- paste("grid", shared$pattern[[name]])
  once(shared$known, key, {
    all <- shared$grid
    y <- shared$outcomes[[name]]$values
    # These are evaluated only for the sample's choices.
    delayedAssign("placed", under_strategies(by_cell(y, all$row), all, request, name))
    grid <- without_thin_periods(
      all, !is.na(placed) | (request$missing == "zero" & all$expected),
      arms_by_cell(shared$arms, all), shared$draft, shared$recipes[[shared$leader[[name]]]]
    )
    grid$name <- if (identical(grid$treated, all$treated)) "all periods" else key
    if (shared$recipes[[name]]$mode != "replay" || isTRUE(request$numbers_rows)) {
      numbers <- shared$draft$data[[row_column]]
      rows <- take_columns(grid$outcome_row, grid$treated)
      grid$data_row <- if (is.null(numbers)) rows else by_cell(numbers, rows)
    }
    without_later_rows(with_unplaced_units(grid, shared$draft))
  })
}

arms_by_cell <- function(arms, grid) {
  by_cell(match(arms, unique(arms[!is.na(arms)])), grid$row)
}

placed_outcome <- function(name, grid, shared, request) {
  once(shared$known, paste("placed on", grid$name, name), {
    place_outcome(shared$outcomes[[name]], name, grid, request, shared$recipes[[name]])
  })
}

# The covariates, the arms and the design's columns.
read_inputs <- function(draft, grid, placed, shared, request, recipe) {
  own <- names(draft)
  draft$row <- take_columns(grid$row, grid$treated)
  draft <- c(draft, arrange_covariates(
    shared$x, placed$is_absent, grid, shared$timing, request$missing, recipe
  ))
  draft <- c(draft, find_activity(draft$seen, draft$has_covariates, recipe))
  draft <- c(draft, read_arms(shared$arms, deparse1(shared$parsed$treatment), draft, grid, recipe))
  draft$assignment <- read_assignment(draft, grid, request, recipe)
  if (length(draft$stretches) > 1) {
    draft$is_undrawn <- find_undrawn(draft, recipe)
  }
  if (recipe$mode != "replay") {
    warn_if_lost_at_draw(draft)
    draft$notes <- covariate_notes(shared$x, draft)
    draft$notes$late <- shared$left_out
    draft$variables <- attr(shared$x, "variables")
  }
  draft[setdiff(names(draft), own)]
}

# A left join gives a unit with no events one row, with no period and no outcome.
check_periods_known <- function(panel, y, missing) {
  time <- panel$keys$time
  if (!is.null(time) && anyNA(panel$data[[time]])) {
    is_bad <- is.na(panel$data[[time]]) & !is.na(y) & !(y == 0 & missing == "zero")
    remedy <- "Give those outcomes their period, or remove them."
    reject_rows(is_bad, "missing or infinite values", remedy, time, row_labels(panel$data))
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
  data[[row_column]] <- data[[row_column]] %||% seq_along(unit)
  take_rows(data, which(!is_padding | !unit %in% unit[!is_padding]))
}

# The beginning of a draft: its rows, and their units.
index_rows <- function(data, roles) {
  rows <- seq_len(nrow(data))
  units <- if (is.null(roles$keys$id)) {
    list(index = rows, ids = data.frame(row = data[[row_column]] %||% rows))
  } else {
    index_units(data, roles$keys$id)
  }
  list(data = data, keys = roles$keys, ids = units$ids, unit = units$index)
}

by_cell <- function(values, row) {
  values <- gather(values, row)
  dim(values) <- dim(row)
  values
}

# The value of a column that must not change within a unit. Some of its rows may lack it.
unit_values <- function(name, argument, panel) {
  values <- check_one_per_row(panel$data[[name]], name, nrow(panel$data))
  known <- if (anyNA(values)) which(!is.na(values)) else seq_along(values)
  by_unit <- vec_slice(values, known[match(seq_len(nrow(panel$ids)), panel$unit[known])])
  if (anyNA(by_unit) || (is.double(by_unit) && !is.finite(sum(unclass(by_unit))))) {
    remedy <- paste0(
      "Correct those rows, or remove them.",
      if (argument == "cluster") " A unit that is in no group needs a value of its own."
    )
    check_known(vec_slice(by_unit, panel$unit), name, row_labels(panel$data), remedy)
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
