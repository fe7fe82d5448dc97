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

# Returns the `state`, the `unadjusted` one, and the `forecaster` if there are models.
learn <- function(panel, design, request, key, runtime) {
  method <- request$method
  needs_models <- method != "empirical" || (panel$missing == "mar" && !all(panel$seen))
  if (needs_models) {
    design <- add_folds(design, request$folds, panel, key)
  }
  if (method != "empirical") {
    design <- add_horizons(add_training_units(design, request$control$training_rows, key), panel)
    report_short_horizons(design, panel, method)
  }
  plan <- make_plan(method, request$outcome, request$transition, request$control, design)
  unadjusted <- complete_case_state(panel, design, plan)
  fitted <- if (needs_models) fit_state(panel, design, plan, key, runtime)
  c(fitted %||% list(state = unadjusted), list(unadjusted = unadjusted))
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
