# How units were randomized and sampled. Its rows are units, except in a census.
design_fields <- c(
  covers = "character", # "all" of the data, its "sample", or a "block"
  columns = "list", # the names that were given for `design_arguments`
  paths = "numeric", # paths x periods: arm codes, named, with the reference first
  size = "numeric by row", # how many units the row stands for
  has_clusters = "logical",
  cluster = "numeric by row", # what was randomized, from 1; without clusters, the row itself
  stratum = "numeric by row?",
  independent = "numeric by row", # the groups whose errors are independent, from 1
  prob = "numeric by row?", weights = "numeric by row?", # see read_assignment()
  group = "numeric by row", # its observed path, numbered in sorted order
  reach = "numeric by row", # by path: the last period through which the row follows it
  is_shared = "logical by row?", # whether it was left out of a later draw; see find_undrawn()
  first_draw = "numeric?", share = "numeric?", is_matched = "logical?",
  is_pooled = "logical?", lacks_arm = "logical?", balance = "list?", # see add_strata() for these
  has_uneven_weights = "logical?", # whether they vary within a stratum
  tally = "list?", # how many `clusters`, `strata` and independent `groups` there are
  row = "numeric by row?", # in a block: its row in the census
  subgroup = "numeric by row?"
)

new_design <- function(...) {
  new_object("design", design_fields, list(...))
}

# Only all the data can show that a stratum is too small, so a block gets such facts later; see
# in_census(). Of the `panel`, this needs only the description, the arms and the assignment.
make_design <- function(panel, request, covers = "all", recipe = no_recipe, size = 1L) {
  given <- panel$assignment
  rows <- nrow(panel$arm)
  design <- list(
    covers = covers, columns = request$columns[design_arguments], size = rep_len(size, rows),
    has_clusters = !is.null(given$cluster),
    cluster = if (is.null(given$cluster)) seq_len(rows) else group_index(given$cluster),
    stratum = if (!is.null(given$strata)) group_index(given$strata),
    prob = given$prob, weights = given$weights, group = path_groups(panel$arm, panel)
  )
  if (recipe$mode == "off" && all(design$stratum == 1)) {
    design["stratum"] <- list(NULL)
  }
  design$has_uneven_weights <- decide(recipe, "has_uneven_weights", {
    !is.null(given$weights) && !is.null(design$stratum) &&
      varies_within(given$weights, design$stratum)
  })
  if (design$has_clusters) {
    check_clusters(design, panel)
  }
  if (!is.null(panel$is_undrawn)) {
    check_allows_undrawn(request$method)
    design$prob <- design$prob %||% shares_among_drawn(panel)
    design$is_shared <- rowSums(panel$is_undrawn) > 0
  }
  design$paths <- decide(recipe, "paths", {
    check_later_draws(panel, design)
    choose_paths(panel, request$paths, request$reference, design)
  })
  design$reach <- paths_reach(design, panel)
  design$independent <- design$cluster
  if (covers != "block") {
    if (recipe$mode != "replay") {
      check_path_sizes(panel, design)
    }
    design <- if (is.null(design$stratum)) design else add_strata(design, panel, covers == "all")
    design$tally <- tally_design(design)
  }
  do.call(new_design, design)
}

# A block's design, with the numbers and the facts of the `whole` one. `row` is by unit.
in_census <- function(design, whole, row) {
  facts <- c("share", "balance", "is_matched", "is_pooled", "lacks_arm", "first_draw", "tally")
  design[facts] <- whole[facts]
  design[c("row", "stratum")] <- list(row, whole$stratum[row])
  replace(design, "cluster", list(if (design$has_clusters) whole$cluster[row] else design$cluster))
}

in_subgroups <- function(design, subgroup) {
  replace(design, "subgroup", list(subgroup))
}

# By subgroup: its units. Without subgroups, one NULL stands for all.
subgroup_members <- function(design, count = max(design$subgroup)) {
  if (is.null(design$subgroup)) {
    return(list(NULL))
  }
  unname(split(seq_along(design$subgroup), factor(design$subgroup, seq_len(count))))
}

# What the scorer needs of a design, for some `units` alone. The strata keep their numbers.
some_units <- function(design, units) {
  if (is.null(units)) {
    return(design)
  }
  number <- function(group) match(group[units], unique(group[units]))
  replace(design, c("size", "stratum", "cluster", "independent"), list(
    design$size[units], design$stratum[units], number(design$cluster), number(design$independent)
  ))
}

design_arguments <- c("cluster", "strata", "prob", "weights")

# Both would forecast a unit that was not drawn as if it had got the path's later arm.
check_allows_undrawn <- function(method) {
  if (method %in% c("linear", "gformula")) {
    abort(
      "method", "`method = \"{method}\"` cannot handle a later draw of arms for only some units.",
      i = "Use the default method. Or fit each stage on its own."
    )
  }
}

# By row: whether each of its units is an independent group on its own.
stands_alone <- function(design) {
  is_matched <- if (is.null(design$stratum)) FALSE else design$is_matched[design$stratum]
  rep_len(!design$has_clusters & !is_matched, length(design$size))
}

tally_design <- function(design) {
  is_alone <- stands_alone(design)
  list(
    clusters = count_clusters(design$size, design), strata = max(design$stratum, 0),
    groups = sum(design$size[is_alone]) + sum(tabulate(design$independent[!is_alone]) > 0)
  )
}

# "school 14", for the cluster or stratum that a row is in.
describe_group <- function(panel, argument, row) {
  describe_unit(panel$assignment[[argument]], row)
}

# The first unit that differs from the first of its cluster, in a vector or in any column.
first_dissenter <- function(values, cluster) {
  values <- as.matrix(values)
  differs <- values != values[match(cluster, cluster), , drop = FALSE]
  which(rowSums(differs, na.rm = TRUE) > 0)[1]
}

check_clusters <- function(design, panel) {
  # Within a cluster, those who stayed longest show the most of its assignment.
  longest <- order(-rowSums(panel$arm_known))
  shared <- list(
    arm = replace(panel$arm, !panel$arm_known, NA), stratum = design$stratum,
    probability = design$prob
  )
  for (what in names(Filter(Negate(is.null), shared))) {
    values <- as.matrix(shared[[what]])[longest, , drop = FALSE]
    unit <- longest[first_dissenter(values, design$cluster[longest])]
    if (!is.na(unit)) {
      abort(
        "design", "All units in a `cluster` must have the same {what}.",
        x = "It varies within {describe_group(panel, 'cluster', unit)}.",
        i = "`cluster` names what was randomized; if its ids restart, name several columns.",
        i = if (what == "arm") "If units were randomized within these groups, use `strata`."
      )
    }
  }
}

# How many clusters some units are in. `units` counts them by row.
count_clusters <- function(units, design) {
  if (design$has_clusters) sum(tabulate(design$cluster[units > 0]) > 0) else sum(units)
}

# By unit: its weight in the means of all units, or of one `subgroup`. A sample has no subgroups.
sampling_weights <- function(design, subgroup = NULL) {
  weights <- design$weights %||% rep(1, length(design$size))
  if (any(design$lacks_arm)) {
    weights <- weights * !design$lacks_arm[design$stratum]
  }
  if (is.null(subgroup) || is.null(design$subgroup)) {
    return(weights)
  }
  weights * (design$subgroup == subgroup)
}

# The same as a function of the subgroup, which keeps its last result.
subgroup_weights <- function(design) {
  last <- NA
  weights <- NULL
  function(subgroup) {
    if (!identical(subgroup, last)) {
      last <<- subgroup
      weights <<- sampling_weights(design, subgroup)
    }
    weights
  }
}

check_folds_whole <- function(fold, design, panel, name) {
  row <- first_dissenter(fold, design$cluster)
  if (!is.na(row)) {
    abort(
      "design", "The `folds` column `{name}` must keep each `cluster` together.",
      x = "It splits {describe_group(panel, 'cluster', row)}."
    )
  }
}

# Relative to the least positive weight, so that their scale has no effect. NULL if all are equal.
log_weights <- function(weights, recipe) {
  least <- decide(recipe, "least weight", {
    positive <- weights[weights > 0]
    if (any(positive != positive[1])) min(positive)
  })
  if (!is.null(least)) log(pmax(weights / least, 1))
}
