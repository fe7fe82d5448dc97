# The lines that head a fit's printout.

describe_fit <- function(fit) {
  columns <- function(names) {
    if (length(names) > 0) paste0(" (", paste(names, collapse = ", "), ")")
  }
  periods <- length(fit$times)
  first <- longest_analysis(fit)
  counts <- paste(rownames(fit$paths), "=", whole(first$counts$assigned))
  counts[1] <- paste(counts[1], "(reference)")
  unknown <- first$counts$undrawn
  lines <- c(
    paste0(method_name(fit), ": ", deparse1(fit$formula)),
    paste0(
      whole(nobs(fit)), " units", columns(fit$keys$id), " in ", periods,
      if (periods == 1) " period" else " periods", columns(fit$keys$time)
    ),
    paste0("Units per arm: ", paste(counts, collapse = ", ")),
    if (unknown > 0) paste(whole(unknown), "more left before their whole path was drawn."),
    if (!is.null(first$counts$shared)) {
      paste(
        whole(first$counts$shared), "were not drawn again, and count for each path that they began."
      )
    },
    describe_randomization(fit$design, first$panel),
    describe_covariates(first$panel$notes),
    if (length(fit$analyses) > 1 && first$panel$has_late) late_entry_note,
    if (fit$method == "gformula") "The g-formula has no valid standard error."
  )
  parts <- fit$analyses
  by_outcome <- lapply(parts, describe_outcome, is_brief = length(parts) > 1)
  if (length(parts) > 1) {
    by_outcome <- Map(function(text, name) {
      if (length(text) > 0) c(paste0(name, ":"), paste0("  ", text))
    }, by_outcome, names(parts))
  }
  c(strwrap(lines, getOption("width"), exdent = 2), unlist(by_outcome, use.names = FALSE))
}

longest_analysis <- function(fit) {
  fit$analyses[[which.max(lengths(pluck(pluck(fit$analyses, "panel"), "times")))]]
}

describe_outcome <- function(analysis, is_brief) {
  outcome <- analysis$panel$outcome
  lines <- c(
    if (!is.null(outcome$event)) {
      paste0("Outcome: 1 if ", outcome$name, " is ", outcome$event, ", else 0")
    },
    if (!is.null(outcome$lasting)) {
      paste0(
        "An event that lasts: ", outcome$name, " never leaves ", outcome$lasting,
        ", so it is known after a unit has reached that."
      )
    },
    describe_caps(outcome),
    if (!is_brief || analysis$plan$method == "linear") describe_linear_fit(analysis),
    if (!is_brief) describe_models(analysis), describe_shares(analysis)
  )
  lines <- strwrap(lines, getOption("width") - 2 * is_brief, exdent = 2)
  c(lines, describe_missing(analysis, is_brief))
}

describe_caps <- function(outcome) {
  sprintf(
    "%s is capped at %s in all arms, so the estimand is its capped mean.",
    names(outcome$cap), vapply(outcome$cap, format, "", digits = 4)
  )
}

method_name <- function(fit) {
  linear <- longest_analysis(fit)$linear
  paste0(methods[[fit$method]], if (fit$method == "linear") paste0(" (", linear_name(linear), ")"))
}

linear_name <- function(linear) {
  if (linear$is_complete) "ANCOVA" else "MMRM"
}

describe_linear_fit <- function(analysis) {
  linear <- analysis$linear
  if (analysis$plan$method == "linear") {
    shrunk <- first_few(time_labels(analysis$panel$times[linear$shrunk]))
    c(
      if (nzchar(shrunk)) paste0("Slopes are shrunk, for lack of units, at: ", shrunk),
      unname(linear_omissions[linear$left_out])
    )
  } else if (!is.null(linear)) {
    paste0(
      "Linear fit: ", linear_name(linear), " with shrunken slopes",
      if (linear$has_slopes_by_arm) " that differ by arm"
    )
  }
}

# Below this share, the learned models move an estimate by a small part of its standard error.
negligible_share <- 0.005

describe_shares <- function(analysis) {
  weighted <- analysis$weighted_shares
  shares <- analysis$shares %||% if (isTRUE(analysis$plan$is_linear_only) || !is.null(weighted)) 0
  span <- function(shares) paste(unique(paste0(round(100 * range(shares)), "%")), collapse = " to ")
  c(
    if (!is.null(weighted)) paste("Share of the correction for dropout:", span(weighted)),
    if (any(shares >= negligible_share)) {
      paste("Weight of the learned models against the linear fit:", span(shares))
    } else if (!is.null(shares)) {
      paste0(
        "The learned models added nothing",
        if (is.null(weighted)) ", so the estimates are the linear fit's", "."
      )
    }
  )
}

describe_savings <- function(fit) {
  linear <- longest_analysis(fit)$linear
  if (is.null(linear)) {
    return(character())
  }
  text <- paste0(
    "SE saved is against ", if (linear$is_complete) "raw means" else "the means of those seen",
    if (!is.null(fit$linear)) paste0("; vs linear, against ", linear_name(linear)), "."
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

describe_missing <- function(analysis, is_brief = FALSE) {
  panel <- analysis$panel
  counts <- analysis$counts
  is_late <- panel$has_late
  if (counts$absent == 0 && !is_late) {
    return(NULL)
  }
  seen <- counts$seen
  dimnames(seen) <- list(paste0("  ", names(counts$assigned)), time_labels(panel$times))
  is_log <- panel$missing == "zero"
  c(
    if (counts$absent > 0) {
      paste0("Missing outcomes: ", whole(counts$absent), ", ", assumptions[[panel$missing]])
    },
    if (!is_brief && any(!is_log, panel$is_staggered, is_late)) {
      c(if (is_late) late_entry_note, "Units seen:", utils::capture.output(print(seen)))
    }
  )
}

describe_models <- function(analysis) {
  learnt <- analysis$learnt
  labels <- learnt$labels
  if (length(labels) == 0) {
    return(NULL)
  }
  roles <- c(
    outcome = "Outcome model", transition = "Transition model", direct = "Direct fits",
    retention = "Retention model"
  )
  settings <- analysis$plan
  steps <- c(
    paste(learnt$fold_count, "folds"),
    if (isTRUE(settings$repeats > 1)) paste(settings$repeats, "repeats"),
    if (isTRUE(settings$pooled) && "outcome" %in% names(labels)) "pooled over periods and arms",
    if (isTRUE(settings$calibrate)) "calibrated"
  )
  c(
    paste0(roles[names(labels)], ": ", labels), paste("Cross-fitting:", toString(steps)),
    if (learnt$trained < analysis$counts$units) {
      paste("Models learnt from", whole(learnt$trained), "units, and all were scored.")
    }
  )
}
