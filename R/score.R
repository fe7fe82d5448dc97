# Scores a family of estimators: those whose estimates need a joint covariance. Returns their
# `errors`, with a column for each target in turn, and by target the `scores`:
#
#   terms, origin   the mean of each stage's increment; these add up to a mean of `y`
#   followers       the clusters, or else the units, that pass all stages; and the `units`
#   squares, groups, parameters   by stage, for residual_freedom()
#
# A family has its `estimators`, and says whether it `needs_errors`, `keeps_units` for influence
# values or only `keeps_extremes`, and makes `small_sample` corrections.
score_families <- function(dataset, families) {
  found <- if (dataset$is_whole) {
    lapply(families, score_sample, dataset)
  } else {
    score_blocks(dataset, families)
  }
  Map(function(scored, family) {
    if (family$needs_errors) {
      scored$errors$allows_skew <- family$allows_skew
    }
    scored
  }, found, families)
}

# A sample that has every unit is scored at once, with a row for each. A subgroup is scored on its
# own units, which gives its errors as a layer.
score_sample <- function(family, dataset) {
  block <- dataset$sample
  members <- subgroup_members(block$designs[[1]])
  batches <- in_batches(family, block, dataset$runtime, function(staged, design, columns) {
    siblings <- in_runs(staged, nrow(design$paths))
    found <- score_rows(flatten(lapply(siblings, with_cells, design)), design, family, dataset)
    c(if (family$needs_errors) found else found["scores"], list(columns = columns))
  }, members)
  columns <- pluck(batches, "columns")
  scored <- list(scores = flatten(pluck(batches, "scores"))[order(unlist(columns))])
  if (!family$needs_errors) {
    return(scored)
  }
  added <- added_errors(family, block)
  places <- target_places(family)
  layer <- places$layer[vapply(columns, min, 0)]
  layers <- Map(function(batches, units) {
    own <- if (is.null(units)) added else added[units, , drop = FALSE]
    list(root = unit_errors(batches, own), units = units)
  }, unname(split(batches, layer)), members)
  designs <- block$designs[unlist(pluck(family$estimators, "outcome"))]
  design <- designs[[which.max(lengths(pluck(designs, "paths")))]]
  scored$errors <- group_errors(
    layers, design, family$keeps_units, independent = design$independent,
    assignment = if (family$keeps_units) assignment_of(block$panels[[1]], design, family)
  )
  c(scored, places["column"])
}

# By target of a family: its `layer`, which is its subgroup; and its `column` if the layers are side
# by side.
target_places <- function(family) {
  targets <- pluck(family$estimators, "targets")
  layer <- unlist(lapply(targets, function(own) own$subgroup %||% rep(1L, nrow(own))))
  list(layer = layer, column = order(order(layer)))
}

# What drawing the arms again needs. The `path` is NULL if they were drawn more than once.
assignment_of <- function(panel, design, family) {
  c(unclass(design)[c("cluster", "stratum", "subgroup")], list(
    weights = if (any(sampling_weights(design) != 1)) sampling_weights(design),
    path = if (length(panel$stretches) == 1) followed_path(1, panel, design),
    prob = design$prob[, 1], small_sample = family$small_sample
  ))
}

# use(staged targets, design, their columns) for all of a family's targets on a block. A batch holds
# all the paths of a period, and as many periods as fit. With the `members` of each subgroup, it
# holds one subgroup, and only its units.
in_batches <- function(family, block, runtime, use, members = list(NULL)) {
  counts <- vapply(pluck(family$estimators, "targets"), nrow, 0L)
  flatten(Map(function(estimator, done) {
    design <- block$designs[[estimator$outcome]]
    stage <- estimator$stage(block$panels[[estimator$outcome]], design, estimator, runtime)
    subgroup <- if (length(members) > 1) estimator$targets$subgroup else 1
    flatten(Map(function(targets, units) {
      own <- some_units(design, units)
      batches <- held <- columns <- NULL
      for (rows in in_runs(targets, nrow(own$paths))) {
        held <- c(held, lapply(stage(rows), on_units, units))
        columns <- c(columns, done + rows)
        size <- as.double(length(own$size)) * length(held) * length(held[[length(held)]]$stages)
        if (size > max_scored_cells || max(rows) == max(targets)) {
          batches <- c(batches, list(use(held, own, columns)))
          held <- columns <- NULL
        }
      }
      batches
    }, split(seq_len(nrow(estimator$targets)), subgroup), members))
  }, family$estimators, cumsum(counts) - counts))
}

# The most stages of a unit that are laid out at once.
max_scored_cells <- 2e6

# Scores targets on the rows of a `design`, which hold whole independent groups. They are staged by
# unit, or have their `sums` by row.
score_rows <- function(targets, design, family, dataset) {
  rows <- list(
    independent = design$independent, stratum = design$stratum,
    cluster = if (design$has_clusters) design$cluster, small_sample = family$small_sample
  )
  found <- .Call(C_score, targets, rows, without_progress(dataset$runtime))
  found$scores <- Map(c, found$scores, origin = lapply(targets, function(x) x$origin %||% 0))
  found
}

# The errors that a family's estimators find for themselves, or NULL. They are units x targets, but
# the subgroups' targets share their columns.
added_errors <- function(family, block) {
  if (any(lengths(pluck(family$estimators, "added_errors")) > 0)) {
    do.call(cbind, lapply(family$estimators, function(estimator) {
      design <- block$designs[[estimator$outcome]]
      if (is.null(estimator$added_errors)) {
        return(matrix(0, length(design$size), nrow(subgroup_targets(estimator))))
      }
      estimator$added_errors(block$panels[[estimator$outcome]], design, estimator)
    }))
  }
}

# Those of the first subgroup, or all.
subgroup_targets <- function(estimator) {
  estimator$targets[(estimator$targets$subgroup %||% 1) == 1, ]
}

unit_errors <- function(batches, added = NULL) {
  errors <- pluck(batches, "errors")
  errors <- if (length(errors) == 1) errors[[1]] else do.call(cbind, errors)
  if (is.null(added)) errors else errors + added
}

# From errors by row of the design, as `layers`, to those of the independent groups. Groups and
# pooled strata join units of several subgroups, so they need all the layers side by side.
group_errors <- function(layers, design, keeps_units = FALSE, ...) {
  errors <- list(root = layers[[1]]$root)
  if (length(layers) > 1) {
    errors <- list(root = matrix(0, length(design$size), 0), layers = layers)
  }
  influence <- if (keeps_units) TRUE
  if (anyDuplicated(design$independent) || any(design$is_pooled)) {
    every <- new_loadings(seq_len(length(layers) * ncol(layers[[1]]$root)))
    root <- if (length(layers) > 1) combine_root(errors, every) else errors$root
    root <- within_pooled_strata(root, design)
    errors <- list(root = group_root(root, design$independent))
    influence <- if (keeps_units) list(pieces = list(root), factor = nrow(root))
  }
  new_errors(
    errors$root, has_groups = TRUE, group_reach(design), layers = errors$layers,
    influence = influence, ...
  )
}

group_reach <- function(design) {
  group <- design$independent
  if (!anyDuplicated(group)) {
    return(design$reach)
  }
  furthest <- function(reach) {
    sorted <- order(reach)
    replace(integer(max(group)), group[sorted], reach[sorted])
  }
  matrix(apply(design$reach, 2, furthest), max(group))
}

# The stage that leaves the least; see src/estimator/small_sample.h.
residual_freedom <- function(score, small_sample) {
  if (small_sample) min((1 - score$parameters / score$groups) / score$squares) else Inf
}

# The rows of an estimator's table of targets, each as a list.
target_list <- function(targets) {
  .mapply(list, as.list(targets), NULL)
}
