# What subgroups and the balance check need of all the units of a dataset.

# The traits among some `columns`, for all units in the order of a pass.
gather_traits <- function(dataset, columns) {
  if (!dataset$in_blocks) {
    return(c(dataset$state$panel$traits, unread_traits(dataset, columns)))
  }
  pipeline <- dataset$pipeline
  columns <- intersect(columns, pipeline$traits)
  if (length(columns) == 0) {
    return(list())
  }
  given <- list(roles = pipeline$roles, columns = columns)
  blocks <- add_up(dataset, block_traits, given, columns = setdiff(columns, pipeline$made_traits))
  choose_traits(lapply(blocks, `[[`, "traits"), function(pieces, name) {
    frames <- lapply(pieces, function(values) stats::setNames(list2DF(list(values)), name))
    places <- lapply(blocks, function(block) list(label = block$label, columns = name))
    bind_rows(lapply(frames, conform, common_template(lapply(frames, template_of), places)))[[name]]
  })
}

block_traits <- function(state, given, runtime) {
  traits <- read_traits(state$panel, given$roles, given$columns)
  stacked(list(traits = traits, label = state$partition))
}

# The names of the columns that may be traits.
trait_names <- function(dataset) {
  if (dataset$in_blocks) {
    dataset$pipeline$traits
  } else {
    c(names(dataset$state$panel$traits), dataset$unread$columns)
  }
}

# Files or a table that are small enough are read whole, but only for the columns that the fit uses.
# This notes where the others are, or is NULL if there are none.
note_unread <- function(source, sample, columns, roles, request) {
  columns <- possible_traits(setdiff(columns, roles$used), roles)
  if (length(columns) > 0) {
    list(
      columns = columns, source = source_functions(source)$pack(source),
      fingerprints = sample$fingerprints, roles = without_scope(roles),
      request = request[c("columns", "missing")]
    )
  }
}

unread_traits <- function(dataset, columns) {
  unread <- dataset$unread
  columns <- intersect(columns, unread$columns)
  if (length(columns) == 0) {
    return(NULL)
  }
  source <- source_functions(unread$source)$unpack(unread$source, "`by`")
  runtime <- replace(dataset$runtime, "user_functions", list(source$user_functions))
  sample <- sample_source(source, unread$roles, Inf, 1L, runtime, columns)
  check_unchanged(sample, unread, source)
  panel <- index_rows(without_padding(sample$rows, unread$roles), unread$roles)
  grid <- lay_out_grid(panel, unread$request$columns$start, unread$request$missing)
  panel$trait_rows <- trait_rows(with_unplaced_units(grid, panel), is_late = FALSE)
  choose_traits(list(read_traits(panel, unread$roles, columns)))
}

# The association of the first period's arm with the columns of x(state, given), on all units. The
# first pass finds the cells' means. `...` joins `given`, and has the columns' `origin`.
first_arm_scores <- function(dataset, x, subgroup = NULL, ...) {
  given <- list(x = x, codes = unique(dataset$state$panel$arm[, 1]), ...)
  given$cells <- keyed_table(add_up(dataset, sum_balance, given, subgroup = subgroup))
  association_scores(add_up(dataset, sum_balance, given, subgroup = subgroup))
}

sum_balance <- function(state, given, runtime) {
  inputs <- first_arm_inputs(
    given$x(state, given), state$panel, state$design,
    codes = given$codes, origin = given$origin
  )
  if (is.null(given$cells)) {
    sum_cells(inputs)
  } else {
    sum_associations(inputs, given$cells, min_balance_cell)
  }
}
