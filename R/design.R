# How units were randomized and sampled. The rows are units, except in a census; see
# census_design().
#
#   in_blocks     whether these units are only part of the data
#   outcomes      how many outcomes are fitted on them
#   size          by row: how many units it stands for
#   cluster       by row, from 1: what was randomized; without `has_clusters`, the row itself
#   stratum       by row, from 1, or NULL. For what comes with it, see add_strata()
#   independent   by row, from 1: the groups whose influence values are independent
#   prob, weights see read_assignment()
#   paths         paths x periods: arm codes, named, with the reference first
#   reach         rows x paths: the last period through which a row follows a path
#   group         by row: its observed path, numbered in sorted order
#   is_shared     by row, or NULL: whether it was left out of a later draw; see find_undrawn()
#   is_thin       see thin_cells()
#   tally         how many clusters, strata and independent groups there are
#
# `covers` is "all" for data read whole and for a census, and else "sample" or "block". Only all the
# data can show that a stratum or a path is too small. A block gets such facts from the `census`.
make_design <- function(panel, request, covers = "all", recipe = no_recipe, census = NULL) {
  given <- panel$assignment
  rows <- nrow(panel$arm)
  design <- list(
    in_blocks = covers != "all", columns = request$columns[design_arguments],
    outcomes = panel$outcome_count,
    size = panel$size %||% rep(1L, rows), has_clusters = !is.null(given$cluster),
    cluster = if (is.null(given$cluster)) seq_len(rows) else group_index(given$cluster),
    stratum = if (!is.null(given$strata)) group_index(given$strata),
    prob = given$prob, weights = given$weights, group = path_groups(panel$arm, panel)
  )
  if (design$has_clusters) {
    check_clusters(design, panel)
  }
  if (!is.null(panel$is_undrawn)) {
    check_allows_undrawn(request$method)
    design$prob <- design$prob %||% shares_among_drawn(panel)
    design$is_shared <- rowSums(panel$is_undrawn) > 0
  }
  design$paths <- decide(recipe, "paths", {
    warn_if_grouped(panel, design)
    warn_if_responsive(panel, design)
    choose_paths(panel, request$paths, request$reference, design)
  })
  design$reach <- paths_reach(design, panel)
  design$independent <- design$cluster
  if (covers == "block") {
    return(place_in_census(design, panel, census))
  }
  design$is_thin <- thin_cells(design, panel)
  if (!is.null(design$stratum)) {
    design <- add_strata(design, panel, is_complete = covers == "all")
  }
  design$tally <- tally_design(design)
  design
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

# The checks that need each unit's own values. In blocks they run on the sample.
check_randomization <- function(design, panel) {
  if (!is.null(design$prob)) {
    check_probabilities(design, panel)
  }
  warn_if_determined(panel)
  warn_if_unbalanced(panel, design)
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

# A few large strata are worth telling the models about, and so are the sampling weights: the
# outcome, or the chance of leaving, may depend on whatever set them.
with_design_covariates <- function(panel, design, recipe = no_recipe) {
  added <- cbind(
    matrix(0, nrow(panel$y), 0), stratum_indicators(panel, design, recipe),
    .log_weight = log_weights(design$weights, recipe)
  )
  panel$carried <- cbind(panel$carried, added)
  panel$origin <- c(panel$origin, rep("derived", ncol(added)))
  panel
}

# Relative to the least positive weight, so that their scale has no effect. NULL if all are equal.
log_weights <- function(weights, recipe) {
  least <- decide(recipe, "least weight", {
    positive <- weights[weights > 0]
    if (any(positive != positive[1])) min(positive)
  })
  if (!is.null(least)) log(pmax(weights / least, 1))
}

sampling_weights <- function(state) {
  state$design$weights %||% rep(1, nrow(state$panel$y))
}
