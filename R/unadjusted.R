# The unadjusted estimator: each path's mean of the outcomes that were seen, weighted by the design.
#
# observe(panel, target, given) gives what is averaged, as the column `y`, and by unit whether it is
# `seen`, or NULL if it always is. `...` goes to new_estimator().
unadjusted_estimator <- function(dataset, outcome, plan, family = "means", ...,
                                 observe = observe_outcome, given = NULL) {
  estimator <- new_estimator(
    "unadjusted", dataset, outcome, plan, family, ...,
    take_sums = take_unadjusted_sums, stage = stage_unadjusted, make_means = unadjusted_means,
    own = list(observe = observe, given = given)
  )
  panel <- dataset$sample$panels[[outcome]]
  design <- dataset$sample$designs[[outcome]]
  read <- read_unadjusted(panel, design, estimator$own)
  estimator$outlines <- lapply(target_list(estimator$targets), function(target) {
    input <- read(target)
    list(stages = draw_stages(input$draws, design), origin = constant_outcome(input))
  })
  if (estimator$centres_early || (!dataset$is_whole && !is.null(dataset$subgroup))) {
    estimator$sum_units <- sum_unadjusted
  }
  estimator
}

observe_outcome <- function(panel, target, given) {
  has_gaps <- panel$has_late || (panel$absent > 0 && panel$missing != "zero")
  list(y = column_of(panel$y, target$period), seen = if (has_gaps) panel$seen[, target$period])
}

# A function of a target: its `y`, who is `included`, the `draws` of arms at which units leave its
# path, and their `weights`.
read_unadjusted <- function(panel, design, own) {
  draws <- lapply(seq_len(nrow(design$paths)), function(path) {
    Filter(function(period) is_branch(path, period, panel, design), draw_periods(panel))
  })
  weights <- Map(function(path, draws) {
    lapply(draws, function(period) arm_weight(path, period, panel, design))
  }, seq_along(draws), draws)
  weights_in <- subgroup_weights(design)
  function(target) {
    found <- own$observe(panel, target, own$given)
    included <- weights_in(target$subgroup)
    is_before <- draws[[target$path]] <= target$period
    list(
      y = found$y, included = if (is.null(found$seen)) included else included * found$seen,
      draws = draws[[target$path]][is_before], weights = weights[[target$path]][is_before]
    )
  }
}

# One stage does for all the draws, unless strata set them apart.
draw_stages <- function(draws, design) {
  if (is.null(design$stratum) || length(draws) == 0) {
    return(list(stage_outline("arm", 1L, 1L, has_cells = FALSE)))
  }
  lapply(draws, function(period) stage_outline("arm", period, period, has_cells = TRUE))
}

stage_unadjusted <- function(panel, design, estimator, runtime) {
  read <- read_unadjusted(panel, design, estimator$own)
  targets <- target_list(estimator$targets)
  stage_one <- function(target, outline) {
    input <- read(target)
    staged_target(input, input$draws, outline$stages, outline$origin)
  }
  function(rows) Map(stage_one, targets[rows], estimator$outlines[rows])
}

sum_unadjusted <- function(panel, design, estimator, runtime) {
  if (estimator$centres_early) {
    sum_totals(panel, design, estimator, runtime)
  } else {
    sum_outcome_ranges(panel, design, estimator$targets)
  }
}

take_unadjusted_sums <- function(estimator, sums, dataset) {
  if (estimator$centres_early) {
    stages <- pluck(estimator$outlines, "stages")
    return(as_fitted(estimator, Map(list, sums = sums, stages = stages)))
  }
  estimator$outlines <- Map(function(outline, ranges) {
    replace(outline, "origin", list(constant_of_ranges(ranges) %||% outline$origin))
  }, estimator$outlines, sums)
  as_fitted(estimator)
}

unadjusted_means <- function(estimator, scored) {
  estimate <- vapply(scored$scores, function(score) sum(score$terms) + score$origin, 0)
  scored_means(estimator, scored, estimate)
}
