# What subgroups and the balance check need of all the units of a dataset.

# The traits among some `columns`, for all units in the order of a pass.
gather_traits <- function(dataset, columns) {
  if (dataset$is_whole) {
    unread <- intersect(columns, dataset$store$unread)
    return(c(dataset$sample$traits, if (length(unread) > 0) unread_traits(dataset, unread)))
  }
  columns <- intersect(columns, dataset$traits)
  if (length(columns) == 0) {
    return(list())
  }
  blocks <- add_up(dataset, block_traits, traits = columns)
  choose_traits(pluck(blocks, "traits"), function(pieces, name) {
    frames <- lapply(pieces, function(values) stats::setNames(list2DF(list(values)), name))
    places <- lapply(blocks, function(block) list(label = block$label, columns = name))
    bind_rows(lapply(frames, conform, common_template(lapply(frames, template_of), places)))[[name]]
  })
}

block_traits <- function(block, given, runtime) {
  stacked(list(traits = block$traits, label = block$label))
}

# Files or a table that are small enough were read whole, but only for the columns in use.
unread_traits <- function(dataset, columns) {
  roles <- dataset$reader$roles
  request <- dataset$reader$request
  draft <- index_rows(without_padding(redraw_source(dataset, "`by`", columns)$rows, roles), roles)
  grid <- with_unplaced_units(lay_out_grid(draft, request$columns$start, request$missing), draft)
  choose_traits(list(read_traits(draft, grid, is_late = FALSE, roles, columns)))
}

# The association of the first period's arm with the columns of x(panel, design, given), on all
# units. The first pass finds the cells' means. `...` joins `given`, and has the columns' `origin`.
first_arm_scores <- function(dataset, outcome, x, ...) {
  given <- list(x = x, codes = unique(dataset$sample$panels[[outcome]]$arm[, 1]), ...)
  given$cells <- keyed_table(sum_over_units(dataset, outcome, sum_balance, given))
  association_scores(sum_over_units(dataset, outcome, sum_balance, given))
}

sum_balance <- function(panel, design, given, runtime) {
  x <- given$x(panel, design, given)
  inputs <- first_arm_inputs(x, panel, design, codes = given$codes, origin = given$origin)
  if (is.null(given$cells)) {
    sum_cells(inputs)
  } else {
    sum_associations(inputs, given$cells, min_balance_cell)
  }
}
