# Calibration makes each stage's Gamma from its candidates, by regression on the sample.

# A function from some targets that differ only in their path to their staged forms, with the Gammas
# fitted on these same units. Each also has its `recipe`.
calibrator <- function(state, own, runtime, mode = "off") {
  read <- own$read(state, own, runtime)
  members <- subgroup_members(state$design)
  function(targets) {
    units <- if (!is.null(targets[[1]]$subgroup)) members[[targets[[1]]$subgroup]]
    design <- some_units(state$design, units)
    siblings <- lapply(targets, function(target) {
      recipe <- new_recipe(mode)
      input <- read(target, recipe)
      staged <- on_units(find_stages(input, own$is_plug_in, state, recipe), units)
      c(staged, list(recipe = finish_recipe(recipe), inflation = input$inflation))
    })
    siblings <- with_cells(siblings, design)
    lapply(siblings, with_gammas, design, own$calibrate, own$has_offset)
  }
}

# Without calibration, a stage's `gamma` is its first candidate. Calibration also gives the `pull`
# and `leverage` that the small-sample correction needs. If it `has_offset`, the first candidate
# keeps a slope of one.
with_gammas <- function(staged, design, calibrate, has_offset = FALSE) {
  y <- values_of(staged$y)
  stages <- lapply(staged$stages, function(stage) {
    x <- if (length(stage$candidates) > 0) bind_columns(stage$candidates, length(y))
    replace(stage, "candidates", list(x))
  })
  fitted <- if (calibrate) {
    rows <- list(stratum = design$stratum, independent = design$independent)
    .Call(C_calibrate, y, c(rows, list(sums = sum_stages(staged), has_offset = has_offset)), stages)
  } else {
    lapply(pluck(stages, "candidates"), function(x) {
      if (!is.null(x)) list(gamma = x[, 1], coefficients = c(0, 1, numeric(ncol(x) - 1)))
    })
  }
  if (!is.null(staged$inflation)) {
    fitted[[1]]$pull <- fitted[[1]]$pull * staged$inflation
  }
  replace(staged, "stages", list(Map(c, staged$stages, fitted)))
}

# If the sample is only a part, it fixes each target's stages and Gammas for all blocks. By target:
#
#   recipe         the choices behind its `stages`, and its `origin`
#   coefficients   by stage: the intercept and the slopes of its Gamma
#   increments     the sample's mean of each
#   variance       in the sample, of the part of the scores that better forecasts lower
#   by_cluster     by stage: each sampled cluster's `pull` and `leverage`
#
# Subgroups share the calibration of all units, since one may have few in the sample.
calibrate_on_sample <- function(state, targets, own, runtime = NULL) {
  targets <- targets[names(targets) != "subgroup"]
  index <- match_series(targets)
  calibrate <- calibrator(state, own, runtime, "record")
  distinct <- target_list(take_rows(targets, first_members(index)))
  flatten(lapply(in_runs(distinct, nrow(state$design$paths)), function(siblings) {
    lapply(calibrate(siblings), describe_calibration, state$design, own$calibrate)
  }))[index]
}

describe_calibration <- function(staged, design, calibrate) {
  sums <- sum_stages(staged)
  weight <- sums_part(sums, "weight")
  increment <- sums_part(sums, "increment")
  means <- colSums(increment) / colSums(weight)
  centred <- increment - weight * down_columns(means, weight)
  scores <- centred / down_columns(colSums(weight), weight)
  outlines <- staged$recipe$choices$outlines
  list(
    recipe = staged$recipe, stages = outlines, origin = staged$origin, increments = means,
    coefficients = pluck(staged$stages, "coefficients"),
    variance = sum(scores[, c(FALSE, has_gamma(outlines))]^2),
    by_cluster = if (calibrate && design$has_clusters) {
      Map(sum_leverage, staged$stages, asplit(weight, 2)[-1], list(design$cluster))
    }
  )
}

has_gamma <- function(outlines) {
  !is.na(vapply(outlines, `[[`, 0L, "predicted_at"))
}

sum_leverage <- function(stage, weight, cluster) {
  sums <- rowsum(cbind(weight, weight * stage$pull, stage$leverage), cluster)
  list(pull = unname(ifelse(sums[, 1] > 0, sums[, 2] / sums[, 1], 1)), leverage = unname(sums[, 3]))
}

unless_constant <- function(calibration, ranges) {
  value <- constant_of_ranges(ranges)
  if (!is.null(value)) {
    calibration$recipe$choices$constant <- calibration$origin <- value
    calibration$coefficients[] <- list(NULL)
    calibration$by_cluster <- NULL
  }
  calibration
}

# A target's `sums` were taken without forecasts. Where it has a Gamma, the sample's mean increments
# stand in for those of all units.
early_totals <- function(sums, calibration) {
  if (any(has_gamma(calibration$stages))) {
    sums[, sums_columns(sums, "increment")] <- sums_part(sums, "weight") * calibration$increments
  }
  list(sums = sums, stages = calibration$stages)
}
