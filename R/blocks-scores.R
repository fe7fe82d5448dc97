# Scores questions over blocks. Each block adds its units to the rows of the census, and the scorer
# takes those rows as it takes units in memory. That gives every estimate, and the errors of
# clusters and of matched sets.
#
# Units that are independent groups on their own are too many to keep. They are scored in their
# block against the `totals` of all the data, and only their errors' cross-products are added up.

# Puts one question to a dataset, in memory or in blocks.
answer <- function(dataset, question) {
  answer_together(list(dataset), list(list(one = calibrated(dataset, question))))[[1]]$one
}

calibrated <- function(dataset, question, subgroup = NULL) {
  if (dataset$in_blocks) {
    question$calibrations <- calibrate_on_sample(dataset$state, question, dataset$runtime)
  }
  if (dataset$in_blocks && !is.null(subgroup)) {
    ranges <- add_up(dataset, outcome_ranges, question["targets"], subgroup = subgroup)
    question$calibrations <- Map(unless_constant, question$calibrations, ranges)
  }
  question
}

# `datasets` are those of some outcomes of a fit, and each has a list of `questions` with the same
# names. The answers to questions of one name have errors with the same rows. `subgroup` is by unit.
answer_together <- function(datasets, questions, subgroup = NULL) {
  dataset <- datasets[[1]]
  answers <- if (dataset$in_blocks) {
    dataset$companions <- lapply(datasets[-1], `[[`, "pipeline")
    part <- rep(seq_along(questions), lengths(questions))
    all <- flatten(questions)
    tagged <- Map(c, all, Map(list, part = part, family = names(all)))
    keys <- census_keys(dataset$state$panel, dataset$state$design)
    split(score_blocks(dataset, tagged, keys, subgroup), part)
  } else {
    Map(function(dataset, questions) {
      state <- c(dataset$state, list(subgroup = subgroup))
      lapply(questions, score_state, state = state, runtime = dataset$runtime)
    }, datasets, questions)
  }
  stats::setNames(Map(Map, list(finish_means), answers, questions), names(datasets))
}

# Returns an answer for each question, which must have its `calibrations`, the `part` whose outcome
# it is about, and its `family`. `sample_keys` are the census keys of the units in the sample.
score_blocks <- function(dataset, questions, sample_keys, subgroup = NULL) {
  census <- dataset$pipeline$census
  is_alone <- stands_alone(census$design)
  check_census_size(questions, length(is_alone))
  sampled <- if (census$design$has_clusters) {
    clusters <- take_rows(sample_keys$cluster, first_members(group_index(sample_keys$cluster)))
    match_rows(census$keys$cluster, clusters)
  }
  pass <- function(questions, runtime) {
    dataset$runtime <- runtime
    given <- list(questions = questions, is_alone = is_alone)
    is_forecast <- vapply(questions, `[[`, NA, "uses_forecasts")
    by_part <- tapply(is_forecast, vapply(questions, `[[`, 0L, "part"), any)
    needs <- c("weights", "forecasts")[1 + by_part]
    sums <- add_up(dataset, sum_block_scores, given, needs, subgroup)
    Map(function(question, sums) {
      c(sums, list(census = census_sums(sums$rows, question, census$design, sampled)))
    }, questions, with_family_roots(sums, questions))
  }
  questions <- lapply(questions, function(question) {
    question$keeps_units <- question$keeps_units && dataset$keeps_units
    question$keeps_extremes <- question$keeps_extremes && !dataset$keeps_units
    question$scores_units <- question$keeps_units || (question$needs_errors && any(is_alone))
    question
  })
  runtime <- dataset$runtime
  lacks_totals <- function(question) question$scores_units && is.null(question$totals)
  if (any(vapply(questions, lacks_totals, NA))) {
    sums <- pass(lapply(questions, replace, "scores_units", FALSE), runtime_part(runtime, 1, 2))
    questions <- Map(with_exact_totals, questions, sums, list(census$design))
    runtime <- runtime_part(runtime, 2, 2)
  }
  Map(finish_question, questions, pass(questions, runtime), list(census))
}

check_census_size <- function(questions, rows) {
  calibrations <- flatten(lapply(questions, `[[`, "calibrations"))
  columns <- length(sums_parts) * sum(lengths(lapply(calibrations, `[[`, "increments")))
  check_memory(3 * as.double(rows) * columns, "Use fewer periods, subgroups, strata or clusters.")
}

# By question, as `each`: the targets' sums by row of the census; and see sum_units(). By family,
# the `products` of the errors of the units that stand alone.
sum_block_scores <- function(state, given, runtime) {
  design <- state$design
  rows <- sort(unique(design$row))
  row <- match(design$row, rows)
  states <- c(list(state), state$companions)
  each <- lapply(unname(given$questions), function(question) {
    totals <- if (question$scores_units) question$totals
    scored <- score_units(states[[question$part]], question, row, runtime, totals)
    c(
      list(rows = by_row(scored$sums, rows, length(given$is_alone))),
      if (question$scores_units) sum_units(scored, question, state, given$is_alone[design$row])
    )
  })
  families <- split(lapply(each, `[[`, "alone"), vapply(given$questions, `[[`, "", "family"))
  list(
    each = lapply(each, function(sums) sums[names(sums) != "alone"]),
    products = lapply(families, function(errors) cross_products(Filter(is.matrix, errors)))
  )
}

# Of the units that stand `alone`: their errors, with their `count` and `total` and the sums for the
# degrees of freedom. Then either every unit's errors, or the most extreme.
sum_units <- function(scored, question, state, is_alone) {
  errors <- scored$errors
  alone <- if (all(is_alone)) errors else errors[is_alone, , drop = FALSE]
  sums <- list(
    count = sum(is_alone), total = colSums(alone), alone = alone,
    freedom = lapply(scored$freedom, `[`, c("squares", "groups"))
  )
  if (question$keeps_units) {
    sums[c("errors", "unit_rows")] <- list(stacked(errors), stacked(state$design$row))
  } else if (question$keeps_extremes && any(is_alone)) {
    ids <- take_rows(state$panel$ids, is_alone)
    sums$extremes <- stacked(named_extremes(alone, question$targets, ids))
  }
  sums
}

# By target: its `sums` by row of the census, and its `stages` with their cells.
census_sums <- function(sums, question, design, sampled) {
  totals <- row_totals(sums)
  calibrations <- question$calibrations
  by_siblings(question$targets, function(targets) {
    sums <- totals[targets]
    stages <- with_cells(lapply(calibrations[targets], `[[`, "outlines"), sums, design)
    Map(function(sums, stages, calibration) {
      if (!is.null(calibration$by_cluster)) {
        stages <- with_leverage(stages, calibration$by_cluster, sampled)
      }
      list(sums = sums, stages = stages)
    }, sums, stages, calibrations[targets])
  })
}

with_exact_totals <- function(question, sums, design) {
  stratum <- design$stratum %||% rep(1L, length(design$size))
  question$totals <- lapply(sums$census, function(target) {
    list(
      sums = rowsum(target$sums, stratum), stratum = seq_len(max(stratum)),
      stages = lapply(target$stages, `[`, c("cells", "slope_cells"))
    )
  })
  question$is_provisional <- FALSE
  question
}

finish_question <- function(question, sums, census) {
  design <- census$design
  scores <- Map(function(target, calibration) {
    score <- score_sums(target$sums, design, target$stages, question$small_sample)
    c(score, calibration["origin"])
  }, sums$census, question$calibrations)
  is_alone <- stands_alone(design)
  if (any(is_alone) && question$needs_errors) {
    scores <- Map(utils::modifyList, scores, sums$freedom)
  }
  means <- collect_means(question, scores)
  if (!question$needs_errors) {
    return(means)
  }
  groups <- if (!any(is_alone)) {
    group_errors(error_matrix(scores), design)
  } else if (!all(is_alone)) {
    matched_errors(question, sums$census, design, !is_alone)
  }
  c(
    means,
    if (any(is_alone)) list(root = rbind(groups$root, sums$root), has_groups = FALSE) else groups,
    if (question$keeps_units) unit_influence(sums, question, design, groups$root),
    if (question$keeps_extremes) {
      list(extremes = most_extreme(sums, question, groups$root, census))
    }
  )
}
