# Large data take a few passes, and only sums are kept between blocks. The first pass draws a
# sample, on which models are fitted and calibrated. The second takes the census, and adds up the
# weights and the linear fit's cross-products. The last forecasts and scores.

# The fewest outcomes of a path in a period. With fewer, the data are better read whole.
min_sampled_outcomes <- 20
min_total_outcomes <- 100

# Returns what estimate_means() does. `sample` is from sample_frame() or sample_source(), and its
# rows have their terms. The outcomes share the last pass, which gives their joint covariance.
estimate_in_blocks <- function(sample, roles, request, key, runtime) {
  ready <- for_each_outcome(roles_by_outcome(roles), function(own) {
    prepare_blocks(sample, own, request, key, outcome_runtime(runtime_part(runtime, 1, 2), own))
  })
  datasets <- lapply(ready, `[[`, "dataset")
  datasets[[1]]$runtime <- runtime_part(runtime, 2, 2)
  answers <- answer_together(datasets, lapply(ready, `[[`, "questions"))
  Map(found_in_blocks, ready, answers, list(sample))
}

# All passes but the last, for one outcome. Returns its `dataset` and `questions`, and what the
# census `counted`.
prepare_blocks <- function(sample, roles, request, key, runtime) {
  trained <- tryCatch(
    train_pipeline(sample$rows, roles, request, key, runtime_part(runtime, 2, 3)),
    dyadj_error = note_sample
  )
  dataset <- new_dataset(trained$pipeline, sample, runtime_part(runtime, 3, 3))
  dataset$state <- trained$state
  early <- early_linears(dataset, trained$questions$means)
  counted <- take_census(dataset, trained$questions, early$given)
  pipeline <- dataset$pipeline <- counted$pipeline
  if (!is.null(early) && early$is_complete == pipeline$is_complete) {
    dataset$early <- c(early["linears"], list(sums = counted$linear))
  } else {
    dataset$census_state <- sample_in_census(sample$rows, pipeline)
  }
  questions <- with_linear_fits(dataset, counted$questions$means, compares = TRUE)
  if (request$reports_missing) {
    report_missing(counted$absent, counted$units * length(pipeline$panel$times))
  }
  list(
    dataset = dataset, questions = c(questions, counted$questions["unadjusted"]), counted = counted
  )
}

found_in_blocks <- function(ready, answers, sample) {
  counted <- ready$counted
  pipeline <- counted$pipeline
  trained <- ready$dataset$state
  design <- pipeline$census$design
  design <- design[intersect(c("paths", "columns", "tally", "share"), names(design))]
  list(
    means = answers$means, linear = answers$linear, unadjusted = answers$unadjusted,
    units = as_count(counted$units), counts = counted$counts,
    trained = nrow(trained$panel$y), folds = max(trained$design$fold, 0),
    blocks = list(pipeline = pipeline), columns = pipeline$roles$used,
    state = list(
      panel = c(pipeline$panel, list(absent = counted$absent, ids = sample$ids)),
      design = c(design, list(in_blocks = TRUE, independent = answers$means$independent)),
      plan = pipeline$plan, labels = pipeline$forecaster$labels
    )
  )
}

note_sample <- function(error) {
  note <- "This describes a sample of the units; `training_rows` sets its size."
  kinds <- paste0("dyadj_error_", c("value", "arm", "path", "small_path", "repeated", "incomplete"))
  stop(if (inherits(error, kinds)) with_note(error, note) else error)
}

as_count <- function(count) {
  if (max(count) <= .Machine$integer.max) as.integer(count) else count
}

# Checks every row, and fits the retention models. Returns the `units`, the `absent` outcomes and
# the `counts`; the `pipeline` with its census; and the `questions` with their provisional totals.
# With `linear`, which is for sum_linear_block(), it also returns those sums.
take_census <- function(dataset, questions, linear = NULL) {
  pipeline <- dataset$pipeline
  columns <- pipeline$request$columns
  summed <- if (is.null(c(columns$strata, columns$weights))) questions
  # Without models, the means are the unadjusted ones, and are summed once.
  is_twin <- !dataset$state$design$has_models & names(summed) == "unadjusted"
  given <- list(questions = summed[!is_twin], request = pipeline$request)
  linear_sums <- NULL
  sums <- settle_retention(function(slopes) {
    dataset$pipeline$retention$slopes <- if (!is.null(pipeline$retention)) slopes
    found <- add_up(dataset, sum_census_block, c(given, list(linear = linear)), "weights")
    # They do not depend on the retention models, so once is enough.
    linear_sums <<- linear_sums %||% found$linear
    linear <<- NULL
    found
  }, pipeline$retention$slopes)
  check_outcome_counts(sums$counts, min_total_outcomes, "all", pipeline$panel)
  if (!is.null(pipeline$retention)) {
    pipeline$retention$slopes <- sums$slopes
  }
  pipeline$census <- census_design(sums$census, pipeline$panel, pipeline$request, pipeline$recipe)
  pipeline$is_complete <- sums$incomplete == 0
  pipeline$has_dropout <- sums$absent > 0 && pipeline$request$missing != "zero"
  if (!is.null(summed)) {
    questions <- Map(with_provisional_totals, questions, sums$totals[cumsum(!is_twin)])
  }
  c(
    sums[c("units", "absent", "counts")],
    list(pipeline = pipeline, questions = questions, linear = linear_sums)
  )
}

sum_census_block <- function(state, given, runtime) {
  panel <- state$panel
  design <- state$design
  check_block_design(panel, design, given$request)
  list(
    units = nrow(panel$y), absent = panel$absent, incomplete = !shows_everything(panel),
    counts = count_units(panel, design), census = sum_census(panel, design),
    retention = state$retention_sums,
    linear = if (!is.null(given$linear)) sum_linear_block(state, given$linear, runtime),
    totals = lapply(given$questions, sum_block_totals, state, runtime)
  )
}

sum_block_totals <- function(question, state, runtime) {
  score_units(state, question, rep(1L, nrow(state$panel$y)), runtime)$sums
}

check_block_design <- function(panel, design, request) {
  periods <- ncol(panel$y)
  is_stray <- panel$arm_known[, periods] & rowSums(design$reach == periods) == 0
  if (is.null(request$paths) && any(is_stray)) {
    reject_blocks(
      "{describe_unit(panel$ids, which.max(is_stray))} follows a path that is too rare to be in the
       sample that models are fitted on.",
      i = "List the paths to compare in `paths`."
    )
  }
  if (!is.null(design$prob)) {
    check_probabilities(design, panel, checks_sizes = FALSE)
  }
}

check_outcome_counts <- function(counts, least, where, panel) {
  seen <- matrix(counts$seen, length(counts$assigned))
  if (any(seen < least)) {
    reject_blocks(
      "Path {quoted(names(counts$assigned)[row(seen)[which.min(seen)]])} is too small for blocks.",
      x = "It has {min(seen)} outcomes in {where} at
           {describe_period(panel, col(seen)[which.min(seen)])}, and needs {least}.",
      i = "Leave it out with `paths`."
    )
  }
}
