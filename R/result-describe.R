# The lines that head a fit's printout: what was estimated, from whom, and under what assumptions.
# `in_full` adds the models' details.
describe_fit <- function(fit, in_full = FALSE) {
  columns <- function(names) {
    if (length(names) > 0) paste0(" (", paste(names, collapse = ", "), ")")
  }
  first <- longest_analysis(fit)
  is_timed <- !is.null(first$counts$follow_up)
  counts <- paste(short_paths(rownames(fit$paths)), "=", whole(first$counts$assigned))
  counts[1] <- paste(counts[1], "(reference)")
  unknown <- first$counts$undrawn
  lines <- c(
    describe_method(first, deparse1(fit$formula)),
    paste0(
      whole(nobs(fit)), " units", columns(fit$keys$id),
      fill_in(
        sprintf(if (is_timed) " at {%d} time{?s}" else " in {%d} period{?s}", length(fit$times))
      ),
      columns(fit$keys$time)
    ),
    paste0("Units per arm: ", paste(counts, collapse = ", ")),
    if (unknown > 0) paste(whole(unknown), "more left before their whole path was drawn."),
    if (!is.null(first$counts$shared)) {
      paste(
        whole(first$counts$shared), "were not drawn again, and count for each path that they began."
      )
    },
    describe_randomization(fit$design, first$panel),
    describe_covariates(first$panel$notes), describe_events(first$counts),
    describe_caps(fit$outcome),
    if (first$panel$has_late) "Periods not yet reached count as neither dropout nor zero."
  )
  wrap <- function(lines, indent = 0) strwrap(lines, getOption("width") - indent, exdent = 2)
  facts <- lapply(fit$analyses, describe_outcome, in_full)
  shared <- Reduce(intersect, facts)
  own <- Map(function(facts, analysis, name) {
    text <- c(wrap(setdiff(facts, shared), 2), if (in_full) describe_seen(analysis))
    is_named <- length(fit$analyses) > 1 && length(text) > 0
    if (is_named) c(paste0(name, ":"), paste0("  ", text)) else text
  }, facts, fit$analyses, names(facts))
  c(wrap(c(lines, shared)), unlist(own, use.names = FALSE))
}

longest_analysis <- function(fit) {
  fit$analyses[[which.max(lengths(pluck(pluck(fit$analyses, "panel"), "times")))]]
}

describe_outcome <- function(analysis, in_full) {
  outcome <- analysis$panel$outcome
  c(
    if (!is.null(outcome$event)) {
      paste0("Outcome: 1 if ", outcome$name, " is ", outcome$event, ", else 0")
    },
    describe_follow_up(analysis), describe_missing(analysis),
    if (analysis$plan$method == "linear") describe_shrinking(analysis),
    if (in_full) c(describe_models(analysis), describe_shares(analysis))
  )
}

describe_follow_up <- function(analysis) {
  ended <- analysis$counts$follow_up$ended
  if (!is.null(ended)) {
    causes <- analysis$panel$outcome$causes
    by_arm <- apply(
      ended, 2, function(count) toString(paste(names(analysis$counts$assigned), "=", whole(count)))
    )
    c(
      paste0("Events", if (causes[1] != "risk") paste0(" (", causes, ")"), ": ", by_arm[-1]),
      paste0(
        "Censored, at random given the arm",
        if (analysis$panel$missing != "mcar") " and covariates", ": ", by_arm[1]
      )
    )
  }
}

describe_caps <- function(outcome) {
  vapply(names(outcome$cap), function(name) {
    lowered <- outcome$lowered[[name]]
    share <- signif(100 * lowered[2] / lowered[3], 2) # nolint: object_usage.
    paste0(
      name, " is capped at ", format(outcome$cap[[name]], digits = 4),
      " in all arms, so the estimand is its capped mean.", if (!is.null(lowered)) {
        fill_in(" That lowers {lowered[1]} value{?s}, by {share}% of the total.")
      }
    )
  }, "", USE.NAMES = FALSE)
}

# What a result that was made from a fit must go on saying.
describe_settings <- function(x, margin = x[["margin"]]) {
  strwrap(c(
    describe_caps(x$outcome),
    if (isTRUE(x[["is_anchored"]])) "Standard errors are information-anchored.",
    if (!is.null(margin)) paste0("Tests are against ", margin, ".")
  ), getOption("width"), exdent = 2)
}

# The paper's names for its models, by their labels.
paper_models <- list(
  outcome = c("least squares" = "OLS", "random forest" = "RF"),
  transition = c(
    "least squares" = "VAR", "Gaussian MLP" = "MLP", "zero-inflated log-normal MLP" = "ZILN"
  )
)

describe_method <- function(analysis, formula) {
  plan <- analysis$plan
  labels <- c(analysis$learnt$labels, character())[names(paper_models)]
  models <- mapply(`[`, paper_models, labels, USE.NAMES = FALSE)
  departures <- c(
    "has other models" = anyNA(models), "pools periods and arms" = isTRUE(plan$pooled),
    "shortens the history" = isTRUE(plan$history < Inf), "calibrates" = isTRUE(plan$calibrate),
    "corrects for small samples" = plan$preset != "paper" & isTRUE(plan$small_sample)
  )
  is_dynamic <- plan$method == "dynamic"
  # The default's own net has the label of the paper's.
  is_near <- is_dynamic & any(plan$preset == "paper", !models %in% c(NA, "MLP"))
  linear <- if (!is.null(analysis$linear)) linear_name(analysis$linear)
  kind <- if (plan$method == "linear") linear else if (!anyNA(models)) paste(models, collapse = "-")
  c(
    paste0(
      methods[[plan$method]], if (is_near && !any(departures)) " as published",
      if (!is.null(kind)) paste0(" (", kind, ")"),
      if (is_dynamic && !is.null(linear)) paste(", blended with", linear), ": ", formula
    ),
    if (is_near && any(departures)) {
      c(
        paste0("This is not the published estimator: it ", names(which(departures))[1], "."),
        "For that one, use method = \"paper\"."
      )
    },
    if (plan$method == "gformula") "The g-formula has no valid standard error."
  )
}

linear_name <- function(linear) {
  if (linear$is_complete) "ANCOVA" else "MMRM"
}

describe_shrinking <- function(analysis) {
  shrunk <- first_few(time_labels(analysis$panel$times[analysis$linear$shrunk]))
  c(
    if (nzchar(shrunk)) paste0("Slopes are shrunk, for lack of units, at: ", shrunk),
    unname(linear_omissions[analysis$linear$left_out])
  )
}

# Below this share, the learned models move an estimate by a small part of its standard error.
negligible_share <- 0.005

describe_shares <- function(analysis) {
  if (!is.null(analysis$shares)) {
    weights <- percent_range(analysis$shares)
    paste("Weight of the doubly robust estimate against the linear fit:", weights)
  }
}

percent_range <- function(shares) {
  paste(unique(paste0(round(100 * range(shares, finite = TRUE)) + 0, "%")), collapse = " to ")
}

describe_savings <- function(fit) {
  if (fit$method %in% c("empirical", "gformula")) {
    return(character())
  }
  first <- longest_analysis(fit)
  saved <- 1 - fit$estimates$effect$std_error / fit[["linear"]]$effect$std_error
  text <- paste0(
    "SE saved is against ", if (shows_fewer(first)) "the means of those seen." else "raw means.",
    if (any(is.finite(saved))) {
      paste0(" Against ", linear_name(first$linear), " it is ", percent_range(saved), ".")
    }
  )
  shares <- unlist(pluck(fit$analyses, "shares"))
  is_idle <- isTRUE(first$plan$blends) && !has_dropout(first$panel) &&
    !any(shares >= negligible_share)
  c("", strwrap(text, getOption("width")), if (is_idle) "The learned models added nothing.")
}

describe_events <- function(counts) {
  events <- counts$events
  used <- which(colSums(rbind(events, 0)) > 0)
  by_arm <- vapply(used, function(k) toString(paste(names(counts$assigned), "=", events[, k])), "")
  c(
    paste0("Units with a ", strategies[used], " event: ", by_arm, recycle0 = TRUE),
    if ("composite" %in% strategies[used] && counts$absent > 0) {
      "The others are taken to have no composite event, even after they drop out."
    }
  )
}

describe_covariates <- function(notes) {
  headings <- c(
    early = "Changing covariates, taken to precede each period's treatment:",
    late = "Left out, as not from before treatment:",
    empty = "Left out, with no values:", constant = "Left out, with nothing to use:"
  )
  notes <- Filter(length, notes[names(headings)])
  paste(headings[names(notes)], vapply(notes, first_few, "", 12), recycle0 = TRUE)
}

describe_randomization <- function(design, panel) {
  named <- function(text, columns) {
    if (!is.null(columns)) paste0(text, " (", toString(columns), ")")
  }
  parts <- c(
    named(paste(whole(design$tally$clusters), "clusters"), design$columns$cluster),
    named(paste(whole(max(design$tally$strata, 1)), "strata"), design$columns$strata),
    named("known probabilities", design$columns$prob),
    named("sampling weights", design$columns$weights),
    if (panel$baseline_periods > 0) fill_in("{panel$baseline_periods} baseline period{?s}"),
    if (panel$is_staggered) "periods counted from each unit's start",
    if (panel$timing == "after") "changing covariates lagged"
  )
  if (length(parts) > 0) paste("Design:", toString(parts))
}

describe_missing <- function(analysis) {
  panel <- analysis$panel
  counts <- analysis$counts
  last <- length(panel$times)
  c(
    if (counts$absent > 0) {
      paste0("Missing outcomes: ", whole(counts$absent), ", ", assumptions[[panel$missing]])
    },
    if (shows_fewer(analysis)) {
      seen <- paste(names(counts$assigned), "=", whole(counts$seen[, last]))
      paste0("Seen in the last period: ", toString(seen))
    }
  )
}

shows_fewer <- function(analysis) {
  panel <- analysis$panel
  panel$has_late || (analysis$counts$absent > 0 && (panel$missing != "zero" || panel$is_staggered))
}

describe_seen <- function(analysis) {
  if (shows_fewer(analysis)) {
    counts <- analysis$counts
    names <- list(paste0("  ", names(counts$assigned)), time_labels(analysis$panel$times))
    c("Units seen:", utils::capture.output(print(structure(counts$seen, dimnames = names))))
  }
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
    if (!is.null(analysis$linear)) {
      paste("Linear fit:", linear_name(analysis$linear), "with shrunken slopes")
    },
    if (isTRUE(settings$is_linear_only)) "No net or forest: tests found nothing for one to learn.",
    paste0(roles[names(labels)], ": ", labels), paste("Cross-fitting:", toString(steps)),
    if (learnt$trained < analysis$counts$units) {
      paste("Models learnt from", whole(learnt$trained), "units, and all were scored.")
    }
  )
}
