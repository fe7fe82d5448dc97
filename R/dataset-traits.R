# What subgroups and the balance check need of all the units of a dataset.

# The traits among some `columns`, for all units in the order of a pass.
gather_traits <- function(dataset, columns) {
  unread <- if (dataset$store$kind != "source") intersect(columns, dataset$store$unread)
  spare <- if (length(unread) > 0) unread_traits(dataset, unread)
  columns <- setdiff(intersect(columns, dataset$traits), unread)
  if (dataset$is_whole || length(columns) == 0) {
    return(c(spare, if (dataset$is_whole) dataset$sample$traits))
  }
  blocks <- add_up(dataset, block_traits, traits = columns)
  c(spare, choose_traits(pluck(blocks, "traits"), function(pieces, name) {
    frames <- lapply(pieces, function(values) stats::setNames(list2DF(list(values)), name))
    template <- common_template(lapply(frames, template_of), blocks, name)
    bind_rows(lapply(frames, conform, template))[[name]]
  }))
}

block_traits <- function(block, given, runtime) {
  stacked(list(traits = block$traits, label = block$label))
}

unread_traits <- function(dataset, columns) {
  roles <- dataset$reader$roles
  request <- dataset$reader$request
  draft <- index_rows(without_padding(rows_again(dataset, "`by`", columns), roles), roles)
  grid <- with_unplaced_units(lay_out_grid(draft, request$columns$start, request$missing), draft)
  choose_traits(list(read_traits(draft, grid, is_late = FALSE, roles, columns)))
}

# The association of the first period's arm with the columns of x(panel, design, given), on all
# units. The first pass finds the cells' means. `...` joins `given`, and has the columns' `origin`.
# The attributes of `x` may give the `units` of its rows, and the `count` that each stands for.
first_arm_scores <- function(dataset, outcome, x, ...) {
  given <- list(x = x, codes = unique(dataset$sample$panels[[outcome]]$arm[, 1]), ...)
  given$cells <- keyed_table(sum_over_units(dataset, outcome, sum_balance, given))
  association_scores(sum_over_units(dataset, outcome, sum_balance, given))
}

sum_balance <- function(panel, design, given, runtime) {
  x <- given$x(panel, design, given)
  inputs <- first_arm_inputs(
    x, panel, design, units = attr(x, "units") %||% TRUE, count = attr(x, "count") %||% 1,
    codes = given$codes, origin = given$origin
  )
  if (is.null(given$cells)) {
    sum_cells(inputs)
  } else {
    sum_associations(inputs, given$cells, min_balance_cell)
  }
}
