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

# A sample that has every unit is scored at once, with a row for each.
score_sample <- function(family, dataset) {
  block <- dataset$sample
  batches <- in_batches(family, block, dataset$runtime, function(staged, design, columns) {
    siblings <- in_runs(staged, nrow(design$paths))
    found <- score_rows(flatten(lapply(siblings, with_cells, design)), design, family, dataset)
    if (family$needs_errors) found else found["scores"]
  })
  scored <- list(scores = flatten(pluck(batches, "scores")))
  if (family$needs_errors) {
    designs <- block$designs[unlist(pluck(family$estimators, "outcome"))]
    design <- designs[[which.max(lengths(pluck(designs, "paths")))]]
    errors <- within_pooled_strata(unit_errors(batches, added_errors(family, block)), design)
    influence <- if (family$keeps_units) list(pieces = list(errors), factor = nrow(errors))
    scored$errors <- group_errors(
      errors, design, influence = influence, independent = design$independent,
      assignment = if (family$keeps_units) assignment_of(block$panels[[1]], design, family)
    )
  }
  scored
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
# all the paths of a period, and as many periods as fit.
in_batches <- function(family, block, runtime, use) {
  batches <- list()
  done <- 0
  for (estimator in family$estimators) {
    design <- block$designs[[estimator$outcome]]
    stage <- estimator$stage(block$panels[[estimator$outcome]], design, estimator, runtime)
    count <- nrow(estimator$targets)
    held <- list()
    for (rows in in_runs(seq_len(count), nrow(design$paths))) {
      held <- c(held, stage(rows))
      size <- as.double(length(design$size)) * length(held) * length(held[[length(held)]]$stages)
      if (size > max_scored_cells || count %in% rows) {
        batches <- c(batches, list(use(held, design, done + seq_along(held))))
        done <- done + length(held)
        held <- list()
      }
    }
  }
  batches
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

# Units x targets, or NULL: the errors that a family's estimators find for themselves.
added_errors <- function(family, block) {
  if (any(lengths(pluck(family$estimators, "added_errors")) > 0)) {
    do.call(cbind, lapply(family$estimators, function(estimator) {
      design <- block$designs[[estimator$outcome]]
      if (is.null(estimator$added_errors)) {
        return(matrix(0, length(design$size), nrow(estimator$targets)))
      }
      estimator$added_errors(block$panels[[estimator$outcome]], design, estimator)
    }))
  }
}

unit_errors <- function(batches, added = NULL) {
  errors <- pluck(batches, "errors")
  errors <- if (length(errors) == 1) errors[[1]] else do.call(cbind, errors)
  if (is.null(added)) errors else errors + added
}

# From errors by row of the design to those of the independent groups.
group_errors <- function(errors, design, ...) {
  new_errors(group_root(errors, design$independent), has_groups = TRUE, group_reach(design), ...)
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
