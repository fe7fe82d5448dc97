# A panel is one outcome of some units, with their covariates and arms, as arrays by unit. Matrices
# have a column for each treated period. Only the `panel-` files write to it.
panel_fields <- c(
  keys = "list", # the names of the `id` and `time` columns
  times = "any", # the periods that can be estimated
  all_times = "any?", # with those left out, if any; see without_thin_periods()
  late_times = "any?", # those left out because too few units have reached them
  unscheduled = "character?", # see read_calendar()
  baseline_time = "any?", baseline_periods = "numeric", is_staggered = "logical",
  timing = "character", missing = "character", # as in dyadj()
  outcome = "list", # its `name`, and any `event` and `cap`; see also with_survival_panels()
  has_late = "logical", absent = "numeric", # see settle_missing()
  treatment = "character", arms = "character", arm_values = "character", arm_order = "numeric",
  stretches = "list", # see read_arms() for these five
  notes = "list?", # see covariate_notes()
  ids = "list by row",
  data_row = "numeric by row?", # NA for a period with none; blocks have it only if asked
  y = "numeric by row", # outcomes that were not `seen` are filled from earlier ones
  seen = "logical by row", is_due = "logical by row", # FALSE where a unit has not got that far
  lowered = "numeric?", # see place_outcome()
  variables = "list?", # by column of the formula: the names behind it
  y_before = "numeric by row?", y_baseline = "numeric by row?",
  active = "logical by row", last_active = "numeric by row", # see find_activity()
  carried = "numeric by row", by_period = "numeric", evolving = "list",
  x_seen = "logical by row", is_late = "logical?", # see arrange_covariates() for these five
  origin = "character", # by carried column: "formula", or "baseline" for the outcome's own past
  arm = "numeric by row", arm_known = "logical by row",
  is_undrawn = "logical by row?", # see find_undrawn()
  events = "list by row?", # by strategy: the first period affected, or one more than the last
  event_rows = "numeric?", # by row of `intercurrent`: whether it is for one of these units
  living = "list?", whole = "numeric by row?", # see with_events() and living_panel()
  follow_up = "list by row?", # of a time to an event; see read_follow_up()
  assignment = "list?" # see read_assignment()
)

new_panel <- function(...) {
  new_object("outcome_panel", panel_fields, list(...))
}

# What a panel says apart from its units: the fields before `ids`.
describe_panel <- function(panel) {
  names <- names(panel_fields)[seq_len(match("ids", names(panel_fields)) - 1)]
  stats::setNames(unclass(panel)[names], names)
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
