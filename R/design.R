# How units were randomized. Adds these to the result of choose_paths():
#
#   cluster       by unit, from 1: what was randomized, which is the unit if no clusters
#   stratum       by unit, from 1, or NULL; and `is_matched`, by stratum: see add_strata()
#   independent   by unit, from 1: the groups whose influence values are independent
#   prob          units x periods: the chance of the arm received, or NULL
make_design <- function(panel, columns, paths, reference) {
  design <- list(
    cluster = unit_groups(columns$cluster, "cluster", panel) %||% seq_len(nrow(panel$y)),
    stratum = unit_groups(columns$strata, "strata", panel),
    prob = if (!is.null(columns$prob)) read_probabilities(columns$prob, panel),
    columns = columns[c("cluster", "strata", "prob")]
  )
  if (!is.null(columns$cluster)) {
    check_clusters(design, panel)
  }
  warn_if_grouped(panel, design)
  warn_if_responsive(panel, design)
  design <- c(design, choose_paths(panel, paths, reference, design$cluster))
  design$independent <- design$cluster
  if (!is.null(design$stratum)) {
    design <- add_strata(design, panel)
  }
  if (!is.null(design$prob)) {
    check_probabilities(design, panel)
  }
  warn_if_unbalanced(panel, design)
  design
}

unit_groups <- function(names, argument, panel) {
  if (length(names) > 0) group_index(lapply(names, unit_values, argument, panel))
}

# "school 14", for the group that a unit is in.
describe_group <- function(panel, names, unit) {
  describe_unit(panel$data[names], match(unit, panel$unit))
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
        x = "It varies within {describe_group(panel, design$columns$cluster, unit)}.",
        i = "`cluster` names what was randomized; if its ids restart, name several columns.",
        i = if (what == "arm") "If units were randomized within these groups, use `strata`."
      )
    }
  }
}

# How many clusters have a unit for which `is_member` is TRUE.
count_clusters <- function(is_member, cluster) {
  sum(tabulate(cluster[is_member]) > 0)
}
