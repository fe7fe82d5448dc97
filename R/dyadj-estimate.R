# From data to each path's mean in each period. `request` holds the arguments of dyadj(). Returns,
# for each outcome:
#
#   means, unadjusted   see score_state() and finish_means(); for the default, also `linear`
#   state               see new_state(); after scoring in blocks, without the units' values
#   units, counts       the number of units; see count_units()
#   trained, folds      how many units the models learnt from, and in how many folds
#   blocks              after scoring in blocks; see R/blocks-reopen.R
#   columns             those that the fit uses
#   unread              see note_unread()
estimate_means <- function(data, request, key, runtime) {
  data <- as_source(data)
  if (inherits(data, "dyadj_source")) {
    return(estimate_from_source(data, request, key, runtime))
  }
  data <- as_plain_frame(data)
  is_large <- nrow(data) > request$control$training_rows
  tried <- if (is_large) try_blocks(estimate_large_frame(data, request, key, runtime))
  tried$found %||% estimate_whole(data, request, key, runtime, tried$obstacle)
}

# `obstacle` is the error that kept large data from being scored in blocks.
estimate_whole <- function(data, request, key, runtime, obstacle = NULL) {
  roles <- find_roles(request$formula, data, request$columns)
  found <- for_each_outcome(roles_by_outcome(roles), function(own) {
    estimate_outcome(data, own, request, key, outcome_runtime(runtime, own))
  })
  if (!is.null(obstacle)) {
    report_read_whole(nrow(data), obstacle)
  }
  found
}

estimate_outcome <- function(data, roles, request, key, runtime) {
  read <- read_training_rows(data, roles, request, key, "all")
  panel <- read$panel
  if (request$reports_missing) {
    report_missing(panel$absent, length(panel$seen))
  }
  state <- fit_models(panel, read$design, request, key, runtime)$state
  design <- state$design
  dataset <- list(in_blocks = FALSE, state = state)
  questions <- with_linear_fits(dataset, new_question(state), compares = TRUE)
  answers <- answer_together(list(dataset), list(questions))[[1]]
  is_adjusted <- design$has_models || request$method == "linear"
  list(
    columns = roles$used, state = stored_state(state),
    means = answers$means, linear = answers$linear,
    unadjusted = if (is_adjusted) answer(dataset, unadjusted_question(state)) else answers$means,
    units = nrow(panel$y),
    counts = count_units(panel, design), trained = sum(training_units(design)),
    folds = max(design$fold, 0)
  )
}

report_read_whole <- function(rows, obstacle) {
  inform(
    "read_whole", "All {whole(rows)} rows of `data` are read at once, and not in blocks. That takes
                   several times their size in memory.",
    x = "{obstacle$headline}",
    i = "`training_rows = Inf` in `dyadj_control()` silences this, and trains on all rows."
  )
}

# NULL if the sample would hold every unit.
estimate_large_frame <- function(data, request, key, runtime) {
  roles <- find_roles(request$formula, data, request$columns)
  if (is.null(roles$keys$id)) {
    data[[row_column]] <- seq_len(nrow(data))
  }
  sample <- sample_frame(data, roles, request$control$training_rows, key)
  if (sample$is_whole) {
    return(NULL)
  }
  make_terms <- term_function(roles, sample$rows)
  data <- with_terms(data, make_terms)
  sample$rows <- with_terms(sample$rows, make_terms)
  found <- estimate_in_blocks(with_frame(sample, data), roles, request, key, runtime)
  kept <- keep_frame(data, found[[1]]$blocks$pipeline, runtime)
  lapply(found, function(found) replace(found, "blocks", list(c(found$blocks, kept))))
}

estimate_from_source <- function(source, request, key, runtime) {
  runtime$user_functions <- c(runtime$user_functions, source$user_functions)
  wanted <- c(all.vars(request$formula), unlist(Filter(is.character, request$columns)))
  head <- source_functions(source)$head(source, runtime, wanted)
  roles <- find_roles(request$formula, head, request$columns)
  if (is.null(roles$keys$id)) {
    abort("column", "Data in partitions need a column that identifies the units.", i = "Give `id`.")
  }
  request$columns[c("id", "time")] <- roles$keys[c("id", "time")]
  training_rows <- request$control$training_rows
  sample <- sample_source(source, roles, training_rows, key, runtime_part(runtime, 1, 6))
  if (sample$is_whole) {
    found <- estimate_whole(sample$rows, request, key, runtime)
    unread <- note_unread(source, sample, names(head), roles, request)
    return(lapply(found, c, list(unread = unread)))
  }
  sample$make_terms <- term_function(roles, sample$rows)
  sample$rows <- with_terms(sample$rows, sample$make_terms)
  runtime$user_functions <- c(runtime$user_functions, sample$make_terms)
  lapply(estimate_in_blocks(sample, roles, request, key, runtime), function(found) {
    replace(found, "blocks", list(keep_source(source, sample, names(head), found$blocks$pipeline)))
  })
}

# Returns what `code` has `found`, or the `obstacle` if the input troubles it. Reading the data
# whole then gives either a result or an error that describes all rows. Warnings are held back until
# it is known that they apply.
try_blocks <- function(code) {
  held <- list()
  tried <- tryCatch(
    list(found = withCallingHandlers(code, dyadj_warning = function(warning) {
      held <<- c(held, list(warning))
      invokeRestart("muffleWarning")
    })),
    dyadj_error = function(error) {
      if (inherits(error, c("dyadj_error_model", "dyadj_error_worker"))) stop(error)
      list(obstacle = error)
    }
  )
  lapply(if (!is.null(tried$found)) held, warning)
  tried
}
