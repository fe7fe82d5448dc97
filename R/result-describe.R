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
    paste0(method_name(fit), ": ", deparse1(fit$formula)),
    paste0(
      whole(nobs(fit)), " units", columns(fit$keys$id), " in ", periods,
      if (periods == 1) " period" else " periods", columns(fit$keys$time)
    ),
    paste0("Units per arm: ", paste(counts, collapse = ", ")),
    if (unknown > 0) paste(whole(unknown), "more left before their whole path was drawn."),
    if (!is.null(fit$counts$shared)) {
      paste(
        whole(fit$counts$shared), "were not drawn again, and count for each path that they began."
      )
    },
    describe_randomization(fit$state$design, fit$state$panel),
    describe_covariates(fit$state$panel$notes),
    if (!is.null(fit$parts) && isTRUE(fit$state$panel$has_late)) late_entry_note,
    if (fit$method == "gformula") "The g-formula has no valid standard error."
  )
  parts <- fit$parts %||% list(fit)
  by_outcome <- lapply(parts, describe_outcome, is_brief = length(parts) > 1)
  if (length(parts) > 1) {
    by_outcome <- Map(function(text, name) {
      if (length(text) > 0) c(paste0(name, ":"), paste0("  ", text))
    }, by_outcome, names(parts))
  }
  c(strwrap(lines, getOption("width"), exdent = 2), unlist(by_outcome, use.names = FALSE))
}

describe_outcome <- function(fit, is_brief) {
  lines <- c(
    if (!is.null(fit$outcome$event)) {
      paste0("Outcome: 1 if ", fit$outcome$name, " is ", fit$outcome$event, ", else 0")
    },
    describe_caps(fit$outcome), if (!is_brief || fit$method == "linear") describe_base(fit),
    if (!is_brief) describe_models(fit), describe_shares(fit)
  )
  c(strwrap(lines, getOption("width") - 2 * is_brief, exdent = 2), describe_missing(fit, is_brief))
}

describe_caps <- function(outcome) {
  sprintf(
    "%s is capped at %s in all arms, so the estimand is its capped mean.",
    names(outcome$cap), vapply(outcome$cap, format, "", digits = 4)
  )
}

method_name <- function(fit) {
  paste0(methods[[fit$method]], if (fit$method == "linear") paste0(" (", linear_name(fit), ")"))
}

linear_name <- function(fit) {
  if (fit$base$is_complete) "ANCOVA" else "MMRM"
}

describe_base <- function(fit) {
  base <- fit$base
  if (fit$method == "linear") {
    shrunk <- first_few(time_labels(fit$times[base$shrunk]))
    c(
      if (nzchar(shrunk)) paste0("Slopes are shrunk, for lack of units, at: ", shrunk),
      unname(linear_omissions[base$left_out])
    )
  } else if (!is.null(base)) {
    paste0(
      "Linear fit: ", linear_name(fit), " with shrunken slopes",
      if (base$has_slopes_by_arm) " that differ by arm"
    )
  }
}

# Below this share, the learned models move an estimate by a small part of its standard error.
negligible_share <- 0.005

describe_shares <- function(fit) {
  shares <- fit$shares %||% if (isTRUE(fit$state$plan$is_linear_only)) 0
  if (is.null(shares)) {
    return(NULL)
  }
  if (max(shares) < negligible_share) {
    return("The learned models added nothing, so the estimates are the linear fit's.")
  }
  limits <- unique(paste0(round(100 * range(shares)), "%"))
  paste("Weight of the learned models against the linear fit:", paste(limits, collapse = " to "))
}

describe_savings <- function(fit) {
  if (is.null(fit$base)) {
    return(character())
  }
  text <- paste0(
    "SE saved is against ", if (fit$base$is_complete) "raw means" else "the means of those seen",
    if (!is.null(fit$linear)) paste0("; vs linear, against ", linear_name(fit)), "."
  )
  c("", strwrap(text, getOption("width")))
}

describe_covariates <- function(notes) {
  headings <- c(
    early = "Changing covariates, taken to precede each period's treatment:",
    empty = "Left out, with no values:", constant = "Left out, with nothing to use:",
    aliased = "Determined by other covariates, so of no use to a linear fit:"
  )
  notes <- Filter(length, notes)
  paste(headings[names(notes)], vapply(notes, first_few, "", 12), recycle0 = TRUE)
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
    if (panel$baseline_periods > 0) fill_in("{panel$baseline_periods} baseline period{?s}"),
    if (panel$is_staggered) "periods counted from each unit's start",
    if (panel$timing == "after") "changing covariates lagged"
  )
  if (length(parts) > 0) paste("Design:", toString(parts))
}

late_entry_note <- "Periods after the data end are not yet reached: neither dropout nor zero."

describe_missing <- function(fit, is_brief = FALSE) {
  panel <- fit$state$panel
  is_late <- isTRUE(panel$has_late)
  if (panel$absent == 0 && !is_late) {
    return(NULL)
  }
  seen <- fit$counts$seen
  dimnames(seen) <- list(paste0("  ", rownames(fit$paths)), time_labels(fit$times))
  is_log <- panel$missing == "zero"
  c(
    if (panel$absent > 0) {
      paste0("Missing outcomes: ", whole(panel$absent), ", ", assumptions[[panel$missing]])
    },
    if (!is_brief && any(!is_log, panel$is_staggered, is_late)) {
      c(if (is_late) late_entry_note, "Units seen:", utils::capture.output(print(seen)))
    }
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
