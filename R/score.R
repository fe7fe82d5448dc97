# From sums to means. Data in memory are one block, with a row of sums for each unit.
#
# The answer to a question has, for each of its `targets`:
#
#   estimate, terms   the mean, and the three terms of the paper's formula
#   freedom           its residual degrees of freedom
#   followers         the clusters that show its outcome
#
# and, if it `needs_errors`, these with a column for each:
#
#   influence    by unit, or NULL if the units were not kept
#   root         a matrix whose cross-product is the covariance
#   has_groups   whether the rows of `root` are the independent groups. If so, `reach` is groups x
#                paths: the last period through which any of a group's units follows a path
score_state <- function(state, question, runtime = NULL) {
  design <- state$design
  scores <- with_fitted_stages(state, question, runtime, function(staged, recipe) {
    score <- score_sums(sum_stages(staged), design, staged$stages, question$small_sample)
    if (!question$needs_errors) {
      score$errors <- NULL
    }
    c(score, staged["origin"])
  })
  means <- collect_means(question, scores)
  if (!question$needs_errors) {
    return(means)
  }
  errors <- error_matrix(scores)
  influence <- if (question$keeps_units) errors * nrow(errors)
  c(means, list(influence = influence), group_errors(errors, design))
}

# use(staged, recipe) for each target, with its stages fitted on the state's units. Only the paths
# of one period are in memory at once.
with_fitted_stages <- function(state, question, runtime, use, mode = "off") {
  read <- question$read(state, question, runtime)
  targets <- target_list(question$targets)
  by_siblings(question$targets, function(rows) {
    recipes <- lapply(rows, function(row) new_recipe(mode))
    siblings <- Map(function(target, recipe) {
      find_stages(read(target, recipe), question, !is.null(state$design$stratum), recipe)
    }, targets[rows], recipes)
    calibrate <- question$calibrate && !isTRUE(targets[[rows[1]]]$is_linear)
    Map(use, fit_stages(siblings, state$design, calibrate), recipes)
  })
}

# use(rows) gives a list for some rows of `targets`. Returns those lists' elements in row order.
by_siblings <- function(targets, use) {
  siblings <- split(seq_len(nrow(targets)), sibling_index(targets))
  flatten(lapply(siblings, use))[order(unlist(siblings))]
}

rows_to_score <- function(sums, design) {
  list(sums = sums, stratum = design$stratum, independent = design$independent)
}

# Scores one target on some rows, which `design` describes. If they are not all the data, `totals`
# has the `sums` of all of it by `stratum`.
score_sums <- function(sums, design, stages, small_sample, totals = NULL) {
  score <- .Call(C_score, rows_to_score(sums, design), totals, stages, small_sample)
  c(score, list(followers = count_clusters(sums[, ncol(sums)], design)))
}

# `scores` is by target: the result of score_sums(), and the `origin` of the outcome.
collect_means <- function(question, scores) {
  terms <- t(vapply(scores, function(score) {
    last <- length(score$terms)
    # Calibration would fit a constant outcome with its intercept.
    holder <- if (question$calibrate) 1 else last
    terms <- replace(score$terms, holder, score$terms[holder] + score$origin)
    c(plug_in = terms[1], correction = sum(terms[-c(1, last)]), residual = terms[last])
  }, numeric(3)))
  list(
    targets = question$targets, terms = terms,
    estimate = unname(if (question$is_plug_in) terms[, "plug_in"] else rowSums(terms)),
    freedom = vapply(scores, residual_freedom, 0, question$small_sample),
    followers = vapply(scores, `[[`, 0, "followers")
  )
}

# A mean of one outcome, or none, is NA. Its errors are zero, so that tests and bands pass over it.
without_thin_means <- function(means) {
  thin <- which(means$followers < 2)
  if (length(thin) == 0) {
    return(means)
  }
  for (part in names(Filter(is.matrix, means[c("root", "influence")]))) {
    means[[part]][, thin] <- 0
  }
  means$estimate[thin] <- means$terms[thin, ] <- NA
  means$freedom[thin] <- Inf
  means
}

# The stage that leaves the least; see src/estimator/small_sample.h.
residual_freedom <- function(score, small_sample) {
  if (small_sample) min((1 - score$parameters / score$groups) / score$squares) else Inf
}

error_matrix <- function(scores) {
  do.call(cbind, lapply(scores, `[[`, "errors"))
}

# From errors by row of the design to those of the independent groups.
group_errors <- function(errors, design) {
  root <- group_root(errors, design$independent)
  list(root = root, has_groups = TRUE, reach = group_reach(design))
}

group_root <- function(errors, independent) {
  if (anyDuplicated(independent)) unname(rowsum(errors, independent)) else errors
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
