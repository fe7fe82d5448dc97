# Large data take three passes. The first draws a sample, on which models are fitted and calibrated.
# The second adds up the weights, and the third the scores. Only sums are kept between blocks.

# The fewest outcomes of a path in a period. Blocks get no small-sample correction.
min_sampled_outcomes <- 20
min_total_outcomes <- 100

estimate_large_frame <- function(data, request, key, runtime) {
  check_suits_blocks(request$columns)
  roles <- find_roles(request$formula, data, request$columns)
  if (is.null(roles$keys$id)) {
    data$.row <- seq_len(nrow(data))
  }
  id <- roles$keys$id %||% ".row"
  units <- index_units(data, id)
  priority <- unit_priorities(units$ids, key)
  cutoff <- sample_cutoff(priority, tabulate(units$index), request$control$training_rows)
  if (cutoff == Inf) {
    return(NULL)
  }
  rows <- which((priority < cutoff)[units$index])
  sample <- sort_rows(take_rows(data, rows), list(id = id, time = roles$keys$time))
  adder <- term_adder(roles, sample)
  data <- with_terms(data, adder)
  needed <- data[intersect(names(data), c(roles$used, id, evaluated_column))]
  blocks <- unit_blocks(units$index, block_rows(request))
  parts <- lapply(blocks, function(rows) {
    list(read = function(part) take_rows(needed, rows), is_local = TRUE)
  })
  learnt <- learn_from_sample(with_terms(sample, adder), roles, request, key, runtime)
  found <- estimate_in_blocks(learnt, parts, request, runtime, keeps_units = TRUE)
  # These share their memory with the caller's columns.
  found$blocks$data <- data[union(names(needed), intersect(learnt$traits, names(data)))]
  found$blocks[c("learnt", "fingerprint")] <- list(found$learnt, fingerprint(found$blocks$data))
  found$state$panel$ids <- stats::setNames(units$ids, roles$keys$id %||% "row")
  found
}

estimate_from_source <- function(source, request, key, runtime) {
  runtime$user_functions <- c(runtime$user_functions, source$user_functions)
  roles <- find_roles(request$formula, source_head(source, runtime), request$columns)
  if (is.null(roles$keys$id)) {
    abort("column", "Data in partitions need a column that identifies the units.", i = "Give `id`.")
  }
  request$columns[c("id", "time")] <- roles$keys[c("id", "time")]
  parts <- source_partitions(source, roles)
  sample <- sample_partitions(
    parts, roles$keys, request$control$training_rows, key, runtime_part(runtime, 1, 5)
  )
  if (sample$is_whole) {
    return(estimate_whole(sample$rows, request, key, runtime))
  }
  check_suits_blocks(request$columns)
  adder <- term_adder(roles, sample$rows)
  runtime$user_functions <- c(runtime$user_functions, adder)
  learnt <- learn_from_sample(with_terms(sample$rows, adder), roles, request, key, runtime)
  learnt[c("template", "adder", "fingerprints")] <- list(sample$template, adder, sample$fingerprints)
  sample <- NULL
  estimate_in_blocks(learnt, parts, request, runtime, keeps_units = FALSE)
}

check_suits_blocks <- function(columns) {
  for (argument in names(Filter(length, columns[c("cluster", "strata")]))) {
    reject_blocks(
      "`{argument}` needs values for each unit, which scoring in blocks does not keep.",
      i = if (argument == "strata") {
        "Give each unit's chance of its arm as `prob` instead, and the stratum as a covariate."
      } else {
        "Average the data to one row for each cluster and period."
      }
    )
  }
}

block_rows <- function(request) {
  min(request$control$training_rows, 250000)
}

# Returns all that a block needs in order to be scored, as plain data; see read_block().
learn_from_sample <- function(rows, roles, request, key, runtime) {
  recipe <- new_recipe()
  recipe$roles <- roles
  panel <- read_panel(request$formula, rows, request$columns, request$timing, request$missing, recipe)
  design <- make_design(panel, request$columns, request$paths, request$reference)
  check_outcome_counts(count_units(panel, design), min_sampled_outcomes, "the sample", panel)
  design$label <- block_labels(panel, key)
  fitted <- learn(panel, design, request, key, runtime_part(runtime, 2, 5))
  state <- fitted$state
  is_weighted <- !is.null(fitted$forecaster) && request$method != "gformula"
  positions <- unlist(lapply(flatten(state$gates), `[[`, "position"))
  learnt <- list(
    recipe = without_scope(finish_recipe(recipe)), key = key, plan = state$plan,
    columns = request$columns, timing = request$timing, missing = request$missing,
    paths = design$paths, has_given_paths = !is.null(request$paths), horizon = state$design$horizon,
    positions = union(positions, gate_position(draw_periods(panel), "arm")),
    drawn_folds = state$design$drawn_folds, folds = max(state$design$fold, 0),
    fold_values = if (is.character(request$folds)) fold_values(request$folds, panel),
    is_weighted = is_weighted, trained = nrow(panel$y), traits = names(panel$traits),
    block_rows = block_rows(request), panel = without_units(panel),
    targets = list(
      state = calibrated_targets(state, fitted$forecaster),
      unadjusted = calibrated_targets(fitted$unadjusted)
    )
  )
  learnt$forecaster <- without_unused_models(fitted$forecaster, learnt$targets$state)
  learnt$retention <- if (is_weighted && !all(panel$seen)) sample_retention(panel, design)
  learnt
}

without_scope <- function(recipe) {
  recipe$roles$model$environment <- NULL
  environment(recipe$roles$terms) <- NULL
  recipe
}

without_units <- function(panel) {
  panel[c(
    "keys", "times", "is_staggered", "baseline_periods", "timing", "outcome", "missing", "arms",
    "treatment"
  )]
}

fold_values <- function(name, panel) {
  sort(unique(as.character(unit_values(name, "folds", panel))), method = "radix")
}

sample_retention <- function(panel, design) {
  add_up <- function(slopes) {
    recipe <- new_recipe()
    sums <- block_retention(panel, design, recipe, slopes, needs_sums = TRUE)$sums
    list(retention = sums, recipe = finish_recipe(recipe))
  }
  settle_retention(add_up, passes = 100)[c("recipe", "slopes")]
}

check_outcome_counts <- function(counts, least, where, panel) {
  seen <- matrix(counts$seen, length(counts$assigned))
  if (any(seen < least)) {
    fewest <- arrayInd(which.min(seen), dim(seen))
    reject_blocks(
      "Path {quoted(names(counts$assigned)[fewest[1]])} is too small to be scored in blocks.",
      x = "It has {min(seen)} outcomes in {where} at {describe_period(panel, fewest[2])}, and needs
           {least}.",
      i = "Leave it out with `paths`."
    )
  }
}

# Returns what estimate_means() does. Its `blocks` has the number of units `trained` on, and of
# `folds`. For a data frame, the `data` and what was `learnt` are added later; see with_units().
estimate_in_blocks <- function(learnt, parts, request, runtime, keeps_units) {
  pass <- function(learnt, task, runtime) {
    arguments <- function(i) {
      list(
        part = at_hand(parts[[i]]), learnt = learnt, fingerprint = learnt$fingerprints[[i]],
        task = task
      )
    }
    total <- NULL
    spread(length(parts), arguments, add_up_partition, runtime, function(sums, i) {
      total <<- add_sums(total, sums)
      NULL
    })
    total
  }
  weighed <- learnt[names(learnt) != "forecaster"]
  totals <- settle_retention(function(slopes) {
    weighed$retention$slopes <- if (!is.null(learnt$retention)) slopes
    pass(weighed, sum_weights, runtime_part(runtime, 3, 5))
  }, learnt$retention$slopes)
  check_outcome_counts(totals$counts, min_total_outcomes, "all", learnt$panel)
  if (!is.null(learnt$retention)) {
    learnt$retention$slopes <- totals$slopes
  }
  learnt$targets <- Map(with_totals, learnt$targets, totals$weights, totals$units)
  learnt$keeps_units <- keeps_units
  scores <- pass(learnt, sum_scores, runtime_part(runtime, 2, 2))
  if (request$reports_missing) {
    report_missing(totals$absent, totals$units * length(learnt$panel$times))
  }
  means <- Map(means_from_moments, scores, learnt$targets, totals$units)
  list(
    means = if (request$method == "gformula") plug_in(means$state) else means$state,
    unadjusted = means$unadjusted, units = as_count(totals$units), counts = totals$counts,
    learnt = learnt, blocks = learnt[c("trained", "folds")],
    state = list(
      panel = c(learnt$panel, absent = totals$absent), plan = learnt$plan,
      design = list(paths = learnt$paths, columns = learnt$columns["prob"]),
      labels = learnt$forecaster$labels
    )
  )
}

as_count <- function(count) {
  if (count <= .Machine$integer.max) as.integer(count) else count
}

plug_in <- function(means) {
  list(estimate = unname(means$terms[, "plug_in"]))
}

add_up_partition <- function(work, runtime) {
  learnt <- work$learnt
  sums <- in_partition(work$part, function(rows) {
    if (is.null(learnt$template)) {
      return(work$task(read_block(rows, learnt), learnt, runtime))
    }
    if (!identical(fingerprint(rows), work$fingerprint)) {
      reject_change(work$part)
    }
    rows <- with_terms(conform(rows, learnt$template), learnt$adder)
    blocks <- unit_blocks(index_units(rows, learnt$panel$keys$id)$index, learnt$block_rows)
    Reduce(function(total, block) {
      add_sums(total, work$task(read_block(take_rows(rows, block), learnt), learnt, runtime))
    }, blocks, NULL)
  })
  if (is.null(sums) && !is.null(work$fingerprint)) reject_change(work$part) else sums
}

reject_change <- function(part) {
  abort(
    "partition", "{part$label} changed while it was being read.",
    i = "Use a copy of the data that nothing writes to."
  )
}
