# From data to each path's mean in each period. `request` holds the arguments of dyadj(). Returns
#
#   means, unadjusted   see score_means()
#   state               see new_state(); after scoring in blocks, without anything by unit
#   units, counts       the number of units; see count_units()
#   blocks              after scoring in blocks; see estimate_in_blocks()
estimate_means <- function(data, request, key, runtime) {
  if (inherits(data, "dyadj_source")) {
    return(estimate_from_source(data, request, key, runtime))
  }
  data <- as_plain_frame(data)
  is_large <- nrow(data) > request$control$training_rows
  found <- if (is_large) unless_unsuited(estimate_large_frame(data, request, key, runtime))
  found %||% estimate_whole(data, request, key, runtime)
}

estimate_whole <- function(data, request, key, runtime) {
  panel <- read_panel(request$formula, data, request$columns, request$timing, request$missing)
  design <- make_design(panel, request$columns, request$paths, request$reference)
  if (request$reports_missing) {
    report_missing(panel$absent, length(panel$seen))
  }
  learnt <- learn(panel, design, request, key, runtime)
  unadjusted <- score_means(learnt$unadjusted)
  list(
    state = learnt$state, unadjusted = unadjusted, units = nrow(panel$y),
    means = if (is.null(learnt$forecaster)) unadjusted else state_means(learnt$state),
    counts = count_units(panel, design)
  )
}

# NULL if the input troubles `code`, since reading the data whole then gives either a result or an
# error that describes all rows. Warnings are held back until it is known that they apply.
unless_unsuited <- function(code) {
  held <- list()
  found <- tryCatch(
    withCallingHandlers(code, dyadj_warning = function(warning) {
      held <<- c(held, list(warning))
      invokeRestart("muffleWarning")
    }),
    dyadj_error = function(error) {
      if (inherits(error, c("dyadj_error_model", "dyadj_error_worker"))) stop(error)
    }
  )
  lapply(if (!is.null(found)) held, warning)
  found
}

estimate_from_source <- function(source, request, key, runtime) {
  runtime$user_functions <- c(runtime$user_functions, source$user_functions)
  functions <- source_functions(source)
  roles <- find_roles(request$formula, functions$head(source, runtime), request$columns)
  if (is.null(roles$keys$id)) {
    abort("column", "Data in partitions need a column that identifies the units.", i = "Give `id`.")
  }
  request$columns[c("id", "time")] <- roles$keys[c("id", "time")]
  parts <- functions$partitions(source, roles)
  sample <- sample_partitions(
    parts, roles$keys, request$control$training_rows, key, runtime_part(runtime, 1, 6)
  )
  if (sample$is_whole) {
    return(estimate_whole(sample$rows, request, key, runtime))
  }
  check_suits_blocks(request$columns)
  adder <- term_adder(roles, sample$rows)
  runtime$user_functions <- c(runtime$user_functions, adder)
  learnt <- tryCatch(
    learn_from_sample(with_terms(sample$rows, adder), roles, request, key, runtime),
    dyadj_error = note_sample
  )
  learnt <- c(learnt, sample[c("template", "fingerprints")], adder = adder)
  sample <- NULL
  estimate_in_blocks(learnt, parts, request, runtime, keeps_units = FALSE)
}

note_sample <- function(error) {
  note <- "This describes a sample of the units; `training_rows` sets its size."
  kinds <- paste0("dyadj_error_", c("value", "arm", "path", "small_path", "repeated", "incomplete"))
  stop(if (inherits(error, kinds)) with_note(error, note) else error)
}
