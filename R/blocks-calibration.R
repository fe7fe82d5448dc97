# In blocks, the sample fixes each target's stages and Gammas, as it does the models. A question's
# `calibrations` are by target:
#
#   recipe         the choices behind its stages; `outlines` is one of them
#   origin         see find_stages()
#   coefficients   by stage: the intercept and the slopes of its Gamma
#   increments     the sample's mean of each
#   variance       in the sample, of the part of the scores that better forecasts lower
#   by_cluster     by stage: each sampled cluster's `pull` and `leverage`
#
# Subgroups share the calibration of all units, since one may have few in the sample.
calibrate_on_sample <- function(state, question, runtime = NULL) {
  targets <- question$targets[names(question$targets) != "subgroup"]
  index <- group_index(targets)
  question$targets <- targets[first_members(index), ]
  with_fitted_stages(state, question, runtime, mode = "record", function(staged, recipe) {
    sums <- sum_stages(staged)
    weight <- sums_part(sums, "weight")
    increment <- sums_part(sums, "increment")
    means <- colSums(increment) / colSums(weight)
    centred <- increment - weight * down_columns(means, weight)
    scores <- centred / down_columns(colSums(weight), weight)
    recipe <- finish_recipe(recipe)
    outlines <- recipe$choices$outlines
    list(
      recipe = recipe, outlines = outlines, origin = staged$origin, increments = means,
      coefficients = lapply(staged$stages, `[[`, "coefficients"),
      variance = sum(scores[, c(FALSE, has_gamma(outlines))]^2),
      by_cluster = if (question$calibrate && state$design$has_clusters) {
        Map(sum_leverage, staged$stages, asplit(weight, 2)[-1], list(state$design$cluster))
      }
    )
  })[index]
}

# By target: the range of the outcomes that its subgroup shows on its path.
outcome_ranges <- function(state, given, runtime) {
  counted <- counted_outcomes(state$panel, state$design)
  lapply(target_list(given$targets), function(target) {
    is_shown <- state$design$reach[, target$path] >= target$period & counted[, target$period]
    y <- state$panel$y[is_shown & state$subgroup == target$subgroup, target$period]
    stacked(if (length(y) > 0) range(y))
  })
}

# A subgroup's outcome may be constant though that of all units is not; see find_stages().
unless_constant <- function(calibration, ranges) {
  values <- unique(unlist(ranges))
  if (length(values) == 1) {
    calibration$recipe$choices$constant <- calibration$origin <- values
    calibration$coefficients[] <- list(NULL)
    calibration$by_cluster <- NULL
  }
  calibration
}

has_gamma <- function(outlines) {
  !is.na(vapply(outlines, `[[`, 0L, "predicted_at"))
}

sum_leverage <- function(stage, weight, cluster) {
  sums <- rowsum(cbind(weight, weight * stage$pull, stage$leverage), cluster)
  list(pull = unname(ifelse(sums[, 1] > 0, sums[, 2] / sums[, 1], 1)), leverage = unname(sums[, 3]))
}

# The slopes were fitted on the clusters in the sample, which may be all of them. So they have the
# same leverage on those in the census. `sampled` is, by row of the census, its cluster's number in
# the sample, or NA.
with_leverage <- function(stages, by_cluster, sampled) {
  is_leader <- !duplicated(sampled) & !is.na(sampled)
  Map(function(stage, fitted) {
    c(stage, list(
      pull = ifelse(is.na(sampled), 1, fitted$pull[sampled]),
      leverage = ifelse(is_leader, fitted$leverage[sampled], 0)
    ))
  }, stages, by_cluster)
}

# The most pairs of a unit and a target that are laid out at once.
max_scored_cells <- 2e6

# Scores a question's targets on a block's units. Returns by target the `sums` for each `row`. With
# `totals`, each unit is also scored alone, which gives the `errors` and by target the `freedom`.
score_units <- function(state, question, row, runtime, totals = NULL) {
  read <- question$read(state, question, runtime)
  targets <- target_list(question$targets)
  units <- list(row = row, stratum = state$design$stratum, small_sample = question$small_sample)
  runs <- in_runs(seq_along(targets), max(max_scored_cells %/% length(row), 1))
  found <- lapply(runs, function(run) {
    staged <- Map(function(target, calibration) {
      staged <- find_stages(read(target, calibration$recipe), question, NA, calibration$recipe)
      staged$stages <- Map(function(stage, coefficients) {
        c(stage, list(coefficients = coefficients))
      }, staged$stages, calibration$coefficients)
      staged
    }, targets[run], question$calibrations[run])
    .Call(C_score_block, staged, units, totals[run], without_progress(runtime))
  })
  if (length(found) == 1) {
    return(found[[1]])
  }
  each <- function(name) lapply(found, `[[`, name)
  list(
    sums = flatten(each("sums")), freedom = flatten(each("freedom")),
    errors = do.call(cbind, each("errors"))
  )
}

# A unit's influence is centred at the mean increments, which are known only once all units have
# been forecast. The sample's means save a pass: they cancel from the estimate, and change its
# variance by a share of about one over the sample's size. That will not do for strata, which the
# sample may lack, nor for sampling weights, which may leave it little information.
#
# `totals` are by target. They were summed without forecasts, so are exact where there is no Gamma.
with_provisional_totals <- function(question, totals) {
  question$totals <- Map(function(sums, calibration) {
    if (any(has_gamma(calibration$outlines))) {
      sums[, sums_columns(sums, "increment")] <- sums_part(sums, "weight") * calibration$increments
    }
    list(sums = sums, stages = calibration$outlines)
  }, totals, question$calibrations)
  question$is_provisional <- TRUE
  question
}
