# The one door for stored objects: fits, results, diagnostics, studies and their progress. Every
# function that takes one from the user calls upgrade() first, and other code sees only the current
# layout. A step reads the layout of its own time, and adds or renames what the next one has.
format_version <- 4L

upgrade <- function(x) {
  stored <- x$format_version
  if (!isTRUE(stored <= format_version)) {
    abort("format", "This result was saved by a newer dyadj.", i = "Update the package to read it.")
  }
  if (stored == format_version) {
    return(x)
  }
  # Studies and diagnostics have kept their layout.
  if (inherits(x, "dyadj_result")) {
    for (step in list(from_format_1, from_format_2, from_format_3)[stored:(format_version - 1)]) {
      x <- step(x)
    }
  }
  x$format_version <- format_version
  x
}

from_format_1 <- function(x) {
  x$units <- nrow(x$ids)
  if (inherits(x, "dyadj")) {
    x$counts <- count_units(x$state$panel, x$state$design)
    x$state$gates <- lapply(x$state$gates, lapply, function(gate) {
      phase <- if (gate$kind == "arm") "arm" else sub(" .*", "", gate$name)
      c(gate, list(position = gate_position(gate$period, phase)))
    })
  }
  x
}

from_format_2 <- function(x) {
  x[c("has_groups", "pools_df")] <- list(!is.null(x$ids), FALSE)
  if (!inherits(x, "dyadj")) {
    x$sets <- lapply(x$sets, with_format_2_root, x)
    x$sets$effect$null <- if (isTRUE(x$sets$effect$is_log)) 1 else x$sets$effect$null
    x$outcome[c("is_share", "is_signed")] <- list(FALSE, TRUE)
    return(x)
  }
  y <- x$state$panel[["y"]]
  x$outcome[c("is_share", "is_signed")] <- list(x$counts$not_shares == 0, is.null(y) || any(y < 0))
  x <- with_format_2_root(x, x)
  for (type in c("mean", "effect")) {
    labels <- path_labels(x$times, rownames(x$paths), type)
    x$adjusted[[type]]$labels <- x$unadjusted[[type]]$labels <- labels
  }
  if (is.null(x$blocks)) from_format_2_memory(x) else from_format_2_blocks(x)
}

# Without `ids`, the rows of `influence` were not units, but had the right covariance.
with_format_2_root <- function(set, x) {
  influence <- set[["influence"]]
  root <- if (!is.null(influence)) group_root(influence / nrow(influence), x$independent)
  set[c("influence", "root")] <- list(if (x$has_groups) influence, root)
  set
}

from_format_2_memory <- function(fit) {
  state <- fit$state
  design <- state$design
  design[c("size", "label", "has_clusters")] <- list(
    rep(1L, fit$units), seq_len(fit$units), !is.null(design$columns$cluster)
  )
  design$tally <- tally_design(design)
  if (!is.null(design$stratum)) {
    design$balance <- lapply(draw_periods(state$panel), stratum_balance, design, state$panel)
  }
  state$design <- design
  names <- as.character(colnames(state$panel$carried))
  indicators <- paste0(".stratum", seq_len(design$tally$strata))[-1]
  has_indicators <- identical(utils::tail(names, length(indicators)), indicators)
  is_derived <- rev(seq_along(names)) <= has_indicators * length(indicators)
  state$panel$is_due <- state$panel$seen | TRUE
  state$panel$origin <- c("formula", "derived")[1 + is_derived]
  state$gates <- lapply(state$gates, lapply, function(gate) {
    gate$can_leave <- !is.null(gate$name)
    gate$predictions <- Map(function(prediction, name) {
      c(list(kind = sub(" .*", "", name)), prediction)
    }, gate$predictions, names(gate$predictions))
    gate[!names(gate) %in% c("name", "is_branch")]
  })
  fit[c("state", "reach", "trained", "folds")] <- list(
    state, group_reach(design), sum(design$trains %||% design$size), max(design$fold, 0)
  )
  fit
}

from_format_2_blocks <- function(fit) {
  old <- fit$blocks
  fit[c("trained", "folds")] <- old[c("trained", "folds")]
  fit$state$design$tally <- list(clusters = fit$units, strata = 0, groups = fit$units)
  fit$blocks <- if (is.null(old$learnt)) {
    list(kind = "none")
  } else {
    pipeline <- format_2_pipeline(old$learnt, fit$method)
    list(kind = "frame", pipeline = pipeline, data = old$data, fingerprints = old$fingerprint)
  }
  fit
}

format_2_pipeline <- function(old, method) {
  roles <- old$recipe$roles
  names(roles)[names(roles) == "model"] <- "parsed"
  roles$parsed$outcomes <- split_outcomes(roles$parsed$outcome)
  choices <- c(old$recipe, old[c("paths", "drawn_folds", "fold_values")])
  choices$clock <- if (isTRUE(choices$is_elapsed)) "elapsed" else "counted"
  pipeline <- c(old[c("key", "panel", "plan", "positions", "horizon", "traits")], list(
    request = c(old[c("columns", "timing", "missing")], list(method = method)), roles = roles,
    recipe = new_recipe("replay", choices), forecaster = old$forecaster, retention = old$retention
  ))
  pipeline$request$folds <- old$columns$folds
  pipeline$request$columns["weights"] <- list(NULL)
  # These fits answered later questions on all their units at once, as if the sample held them all.
  pipeline$plan$training_rows <- Inf
  if (!is.null(old$retention)) {
    pipeline$retention$recipe <- new_recipe("replay", old$retention$recipe)
  }
  if (!is.null(old$forecaster)) {
    renamed <- function(item) stats::setNames(item, sub("^sources$", "candidates", names(item)))
    pipeline$forecaster <- renamed(old$forecaster)
    pipeline$forecaster$gates <- lapply(old$forecaster$gates, lapply, renamed)
  }
  pipeline
}
