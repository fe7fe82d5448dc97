# From format 3, in which a fit of several outcomes had `parts`: a fit of each, with its own state.
from_format_3 <- function(x) {
  as_means <- function(sets, errors = list()) {
    if (length(sets) > 0) {
      lapply(stats::setNames(nm = intersect(c("effect", "mean"), names(sets))), function(type) {
        format_3_means(c(sets[[type]], errors[[type]]), x)
      })
    }
  }
  errors <- list(mean = unclass(x)[intersect(c("root", "influence", "freedom", "terms"), names(x))])
  x$estimates <- as_means(x[["sets"]]) %||% as_means(x$adjusted, errors)
  compared <- lapply(list(x$unadjusted, x[["linear"]]), lapply, function(set) {
    replace(set, c("vcov", "root"), list(set$vcov %||% crossprod(set$root), NULL))
  })
  x[c("unadjusted", "linear")] <- lapply(compared, as_means)
  x$is_total <- if (!is.null(x$subject)) grepl("^(total|average|cumulative) ", x$subject)
  if (!is.null(x$basis)) {
    x$basis$means <- take_steps(x$basis$means, to = 4L)
  }
  if (inherits(x, "dyadj")) {
    parts <- x[["parts"]] %||% stats::setNames(list(x), x$outcome$name)
    x$analyses <- lapply(parts, format_3_analysis)
    left <- x$formula[[2]]
    outcomes <- if (all.names(left)[1] == "cbind") as.list(left)[-1] else list(left)
    x$outcome$log_factor <- vapply(unname(outcomes), format_3_log, 0)
    x[c("all_times", "design", "dataset")] <- list(
      x$state$panel$all_times, x$state$design[c("columns", "tally", "share")],
      format_3_dataset(parts, lapply(x$analyses, `[[`, "counts"))
    )
  }
  x[c(
    "sets", "adjusted", "root", "influence", "freedom", "terms", "targets", "has_groups", "reach",
    "independent", "parts", "state", "blocks", "unread", "counts", "base", "shares", "extremes",
    "models", "trained", "folds", "fold"
  )] <- NULL
  x
}

format_3_means <- function(set, x) {
  root <- set[["root"]]
  labels <- set$labels
  labels$outcome <- labels[["outcome"]] %||% x$outcome$name[1]
  variance <- if (is.null(set$vcov)) colSums(root^2) else diag(set$vcov)
  derived <- list(
    labels = labels, std_error = replace(sqrt(variance), is.na(set$estimate), NA),
    status = ifelse(is.na(set$estimate), "too thin", "estimated"),
    freedom = set$freedom %||% set$df,
    ends = set$ends %||% match(as.vector(labels$time), unique(as.vector(labels$time)))
  )
  derived$is_log <- if (!is.null(set$is_log)) rep_len(set$is_log, nrow(labels))
  if (!is.null(root)) {
    kind <- if (is.null(x$reach)) integer(nrow(root)) else do.call(paste, asplit(x$reach, 2))
    derived$errors <- format_4_object("errors", list(
      root = root, has_groups = x$has_groups, class = match(kind, unique(kind)),
      reach = x$reach[!duplicated(kind), , drop = FALSE], influence = set[["influence"]],
      independent = x$independent
    ))
    loadings <- list(rows = rbind(seq_len(ncol(root))), weights = matrix(1, 1, ncol(root)))
    derived[c("loadings", "vcov")] <- list(loadings, NULL)
  }
  format_4_object("means", c(derived, set))
}

# The factor that makes a logarithm a natural one, or NA.
format_3_log <- function(term) {
  parts <- if (is.call(term)) as.list(term)[-1]
  inner <- vapply(parts, function(part) if (is.numeric(part)) 1 / part else format_3_log(part), 0)
  switch(if (is.call(term)) deparse(term[[1]])[1] else "name",
    log = if (length(parts) == 1) 1 else log(1 / inner[[2]]), log1p = 1, log2 = log(2),
    log10 = log(10), I = inner[[1]], `(` = inner[[1]], `*` = prod(inner),
    `-` = if (identical(inner[1], inner[2])) inner[[1]] else NA_real_, NA_real_
  )
}

format_3_analysis <- function(part) {
  state <- part$state
  panel <- state$panel
  pipeline <- part$blocks$pipeline
  plan <- pipeline$plan %||% state$plan
  plan$blends <- identical(plan$linear_role, "base")
  plan$counts_zeros <- panel$missing == "zero"
  panel$has_late <- isTRUE(panel$has_late)
  is_complete <- if (is.null(part$blocks)) all(panel$seen, panel$x_seen) else pipeline$is_complete
  counts <- utils::modifyList(part$counts, list(
    units = part$units, absent = panel$absent, late = 0 * part$counts$seen,
    incomplete = !(is_complete %||% (panel$absent == 0))
  ))
  learnt <- list(plan = plan, labels = part$models, trained = part$trained, fold_count = part$folds)
  if (is.null(part$blocks)) {
    learnt$state <- c(
      panel[c("carried", "origin")], state$design[c("label", "fold", "horizon")],
      state[intersect(c("gates", "steps", "models"), names(state))],
      list(trains = state$design$trains %||% rep(TRUE, part$units))
    )
  } else if (!is.null(pipeline)) {
    kept <- c("key", "recipe", "horizon", "positions", "forecaster", "retention")
    learnt <- c(learnt, pipeline[intersect(kept, names(pipeline))], pipeline$request["folds"])
  }
  described <- unclass(format_4_object("outcome_panel", panel))
  list(
    plan = plan, learnt = if (part$folds > 0) learnt,
    panel = described[seq_len(match("notes", names(described)))], counts = counts,
    linear = part$base, shares = part$shares, extremes = part$extremes
  )
}

format_3_dataset <- function(parts, counts) {
  first <- parts[[1]]
  old <- first$blocks
  if (is.null(old)) {
    return(format_3_memory(parts, counts))
  }
  pipeline <- old$pipeline
  reader <- c(pipeline[intersect(c("roles", "request", "key"), names(pipeline))], list(
    training_rows = pipeline$plan$training_rows,
    recipe = format_3_recipe(lapply(parts, function(part) part$blocks$pipeline$recipe$choices))
  ))
  census <- pipeline$census
  if (!is.null(census)) {
    census$design <- format_3_design(census$design)
  }
  store <- old[names(old) != "pipeline"]
  store$unread <- if (old$kind == "source") setdiff(pipeline$traits, pipeline$made_traits)
  format_4_object("dataset", list(
    reader = reader, is_whole = FALSE, counts = counts, census = census, ids = first$ids,
    traits = pipeline$traits, store = store
  ))
}

# The models' own columns were among the panel's, and the design had their folds.
format_3_memory <- function(parts, counts) {
  first <- parts[[1]]
  panels <- lapply(parts, function(part) {
    panel <- part$state$panel
    is_own <- panel$origin %in% c("formula", "baseline")
    panel[c("carried", "origin", "has_late")] <- list(
      panel$carried[, is_own, drop = FALSE], panel$origin[is_own], isTRUE(panel$has_late)
    )
    format_4_object("outcome_panel", panel)
  })
  designs <- lapply(parts, function(part) format_3_design(part$state$design))
  unread <- first$unread
  roles <- unread$roles %||% list(parsed = list(outcomes = lapply(parts, is.null)))
  traits <- first$state$panel$traits
  format_4_object("dataset", list(
    reader = list(roles = roles, request = unread$request, key = first$key, training_rows = Inf),
    sample = list(panels = panels, designs = designs, traits = traits), is_whole = TRUE,
    counts = counts, ids = first$ids, traits = c(names(traits), unread$columns),
    store = list(
      kind = "memory", unread = unread$columns, source = unread$source,
      fingerprints = unread$fingerprints
    )
  ))
}

format_3_design <- function(design) {
  format_4_object("design", c(design, covers = "all"))
}

# Each outcome had a recipe with all the choices, and those for the others as its covariates.
format_3_recipe <- function(by_outcome) {
  choices <- c(by_outcome[[1]], list(leaders = seq_along(by_outcome)))
  for (name in names(by_outcome)) {
    own <- by_outcome[[name]]
    own$lags <- isTRUE(own[["lags companions"]])
    for (other in by_outcome[names(by_outcome) != name]) {
      own[[paste("as covariate", other[["lags companions"]])]] <- other[[paste("companion", name)]]
    }
    choices[[paste("outcome", name)]] <- own
  }
  list(mode = "replay", choices = choices)
}

# An object with just the fields that its class had in format 4.
format_4_object <- function(class, values) {
  fields <- scan(quiet = TRUE, what = "", text = switch(class,
    errors = "root has_groups class reach influence independent extremes",
    means = "labels estimate std_error status df freedom ends observed times errors loadings vcov
      followers units is_void sides terms shares null is_log origin fieller flagged is_smoothed",
    dataset = "reader sample is_whole counts census ids traits store partitions subgroup runtime",
    design = "covers columns paths size has_clusters cluster stratum independent prob weights group
      reach is_shared first_draw share is_matched is_pooled balance has_uneven_weights tally row
      subgroup",
    outcome_panel = "keys times all_times late_times unscheduled baseline_time baseline_periods
      is_staggered timing missing outcome has_late absent treatment arms arm_values arm_order
      stretches notes ids data_row y seen is_due y_before y_baseline active last_active carried
      by_period evolving x_seen is_late origin arm arm_known is_undrawn events event_rows living
      whole assignment"
  ))
  structure(stats::setNames(unclass(values)[fields], fields), class = paste0("dyadj_", class))
}
