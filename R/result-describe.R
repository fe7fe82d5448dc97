# The lines that head a fit's printout.

describe_fit <- function(fit) {
  columns <- function(names) {
    if (length(names) > 0) paste0(" (", paste(names, collapse = ", "), ")")
  }
  periods <- length(fit$times)
  counts <- paste(rownames(fit$paths), "=", whole(fit$counts$assigned))
  counts[1] <- paste(counts[1], "(reference)")
  unknown <- fit$counts$undrawn
  lines <- c(
    paste0(methods[[fit$method]], ": ", deparse1(fit$formula)),
    paste0(
      whole(nobs(fit)), " units", columns(fit$keys$id), " in ", periods,
      if (periods == 1) " period" else " periods", columns(fit$keys$time)
    ),
    paste0("Units per arm: ", paste(counts, collapse = ", ")),
    if (unknown > 0) paste(whole(unknown), "more left before their whole path was drawn."),
    if (!is.null(fit$outcome$event)) {
      paste0("Outcome: 1 if ", fit$outcome$name, " is ", fit$outcome$event, ", else 0")
    },
    describe_randomization(fit$state$design, fit$state$panel),
    describe_models(fit),
    if (fit$method == "gformula") "The g-formula has no valid standard error."
  )
  c(strwrap(lines, getOption("width"), exdent = 2), describe_missing(fit))
}

describe_randomization <- function(design, panel) {
  named <- function(text, columns) {
    if (!is.null(columns)) paste0(text, " (", toString(columns), ")")
  }
  parts <- c(
    named(paste(whole(design$tally$clusters), "clusters"), design$columns$cluster),
    named(paste(whole(design$tally$strata), "strata"), design$columns$strata),
    named("known probabilities", design$columns$prob),
    named("sampling weights", design$columns$weights),
    if (panel$baseline_periods > 0) cli::pluralize("{panel$baseline_periods} baseline period{?s}"),
    if (panel$is_staggered) "periods counted from each unit's start",
    if (panel$timing == "after") "changing covariates lagged"
  )
  if (length(parts) > 0) paste("Design:", toString(parts))
}

describe_missing <- function(fit) {
  panel <- fit$state$panel
  if (panel$absent == 0) {
    return(NULL)
  }
  seen <- fit$counts$seen
  dimnames(seen) <- list(paste0("  ", rownames(fit$paths)), time_labels(fit$times))
  is_log <- panel$missing == "zero"
  c(
    paste0("Missing outcomes: ", whole(panel$absent), ", ", assumptions[[panel$missing]]),
    if (is_log && panel$is_staggered) "Periods after the data end are missing, not zero.",
    if (!is_log || panel$is_staggered) c("Units seen:", utils::capture.output(print(seen)))
  )
}

describe_models <- function(fit) {
  if (length(fit$models) == 0) {
    return(NULL)
  }
  roles <- c(
    outcome = "Outcome model", transition = "Transition model", direct = "Direct fits",
    retention = "Retention model"
  )
  settings <- fit$state$plan
  steps <- c(
    paste(fit$folds, "folds"),
    if (isTRUE(settings$repeats > 1)) paste(settings$repeats, "repeats"),
    if (isTRUE(settings$pooled) && "outcome" %in% names(fit$models)) "pooled over periods and arms",
    if (isTRUE(settings$calibrate)) "calibrated"
  )
  c(
    paste0(roles[names(fit$models)], ": ", fit$models), paste("Cross-fitting:", toString(steps)),
    if (fit$trained < fit$units) {
      paste("Models learnt from", whole(fit$trained), "units, and all were scored.")
    }
  )
}
