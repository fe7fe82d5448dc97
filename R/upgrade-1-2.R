# From formats 1 and 2.

from_format_1 <- function(x) {
  x$units <- nrow(x$ids)
  if (inherits(x, "dyadj")) {
    panel <- x$state$panel
    reach <- x$state$design$reach
    last <- ncol(panel$y)
    x$counts <- list(
      assigned = colSums(reach == last & panel$arm_known[, last]),
      undrawn = sum(!panel$arm_known[, last]), negative = any(panel$y < 0),
      seen = sapply(seq_len(last), function(t) colSums(reach >= t & panel$seen[, t])),
      not_shares = any(panel$y < 0 | panel$y > 1), not_binary = !all(panel$y[panel$seen] %in% 0:1),
      before = if (!is.null(panel$y_before)) c(x$units, sum(panel$y_before))
    )
    x$state$gates <- lapply(x$state$gates, lapply, function(gate) {
      phase <- if (gate$kind == "arm") "arm" else sub(" .*", "", gate$name)
      within <- c(early = 0L, arm = 1L, late = 2L)[[phase]]
      c(gate, list(position = 3L * as.integer(gate$period) + within))
    })
  }
  x
}

from_format_2 <- function(x) {
  x$has_groups <- !is.null(x$ids)
  if (!inherits(x, "dyadj")) {
    x$sets <- lapply(x$sets, with_format_2_root, x)
    x$sets$effect$null <- if (isTRUE(x$sets$effect$is_log)) 1 else x$sets$effect$null
    x$outcome[c("is_share", "is_signed")] <- list(FALSE, TRUE)
    return(x)
  }
  y <- x$state$panel[["y"]]
  x$outcome[c("is_share", "is_signed")] <- list(x$counts$not_shares == 0, is.null(y) || any(y < 0))
  x <- with_format_2_root(x, x)
  paths <- rownames(x$paths)
  contrasts <- paste(paths[-1], "vs", paths[1])
  series <- list(mean = list(arm = paths), effect = list(contrast = contrasts))
  for (type in names(series)) {
    times <- rep(x$times, each = lengths(series[[type]]))
    labels <- list2DF(c(list(time = times), lapply(series[[type]], rep_len, length(times))))
    x$adjusted[[type]]$labels <- x$unadjusted[[type]]$labels <- labels
  }
  if (is.null(x$blocks)) from_format_2_memory(x) else from_format_2_blocks(x)
}

# Without `ids`, the rows of `influence` were not units, but had the right covariance.
with_format_2_root <- function(set, x) {
  influence <- set[["influence"]]
  group <- x$independent %||% seq_len(NROW(influence))
  root <- if (!is.null(influence)) unname(rowsum(influence / nrow(influence), group))
  set[c("influence", "root")] <- list(if (x$has_groups) influence, root)
  set
}

from_format_2_memory <- function(fit) {
  state <- fit$state
  design <- state$design
  design[c("size", "label", "has_clusters")] <- list(
    rep(1L, fit$units), seq_len(fit$units), !is.null(design$columns$cluster)
  )
  groups <- design$independent
  design$tally <- list(
    clusters = max(design$cluster), strata = max(design$stratum, 0), groups = max(groups)
  )
  if (!is.null(design$stratum)) {
    design$balance <- lapply(state$panel$stretches, format_2_balance, design, state$panel)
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
  reach <- apply(design$reach, 2, function(reach) unname(c(tapply(reach, groups, max))))
  fit[c("state", "reach", "trained", "folds")] <- list(
    state, reach, sum(design$trains %||% design$size), max(design$fold, 0)
  )
  fit
}

# Strata x paths: the weights that even out the strata at a draw of arms. Thin ones are pooled.
format_2_balance <- function(stretch, design, panel) {
  period <- min(stretch)
  is_known <- panel$arm_known[, period]
  count <- function(reach) rowsum((design$reach >= reach & is_known) + 0, design$stratum)
  came <- count(period - 1)
  stayed <- count(period)
  is_thin <- apply(stayed, 1, min) < 2 - (period == design$first_draw)
  share <- stayed / came
  share[is_thin, ] <- rep(colSums(stayed * is_thin) / colSums(came * is_thin), each = sum(is_thin))
  balance <- unname(t(colSums(stayed) / colSums(came) / t(share)))
  replace(balance, !is.finite(balance), 1)
}

from_format_2_blocks <- function(fit) {
  old <- fit$blocks
  fit[c("trained", "folds")] <- old[c("trained", "folds")]
  fit$state$design$tally <- list(clusters = fit$units, strata = 0, groups = fit$units)
  fit$blocks <- if (is.null(old$learnt)) {
    list(kind = "none")
  } else {
    pipeline <- format_2_pipeline(old$learnt, fit$method, fit$outcome$name)
    list(kind = "frame", pipeline = pipeline, data = old$data, fingerprints = old$fingerprint)
  }
  fit
}

format_2_pipeline <- function(old, method, name) {
  roles <- old$recipe$roles
  names(roles)[names(roles) == "model"] <- "parsed"
  roles$parsed$outcomes <- stats::setNames(roles$parsed["outcome"], name)
  choices <- c(old$recipe, old[c("paths", "drawn_folds", "fold_values")])
  choices$clock <- if (isTRUE(choices$is_elapsed)) "elapsed" else "counted"
  pipeline <- c(old[c("key", "panel", "plan", "positions", "horizon", "traits")], list(
    request = c(old[c("columns", "timing", "missing")], list(method = method)), roles = roles,
    recipe = list(mode = "replay", choices = choices), forecaster = old$forecaster,
    retention = old$retention
  ))
  pipeline$request$folds <- old$columns$folds
  pipeline$request$columns["weights"] <- list(NULL)
  # These fits answered later questions on all their units at once, as if the sample held them all.
  pipeline$plan$training_rows <- Inf
  if (!is.null(old$retention)) {
    pipeline$retention$recipe <- list(mode = "replay", choices = old$retention$recipe)
  }
  if (!is.null(old$forecaster)) {
    renamed <- function(item) stats::setNames(item, sub("^sources$", "candidates", names(item)))
    pipeline$forecaster <- renamed(old$forecaster)
    pipeline$forecaster$gates <- lapply(old$forecaster$gates, lapply, renamed)
  }
  pipeline
}
