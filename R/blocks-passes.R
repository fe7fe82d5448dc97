# The passes that add up weights and scores over all blocks.

min_collected_rows <- 1e5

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
      # R would otherwise let garbage grow in proportion to a large data frame.
      if (learnt$block_rows >= min_collected_rows) gc(full = FALSE)
      NULL
    })
    total
  }
  totals <- settle_retention(function(slopes) {
    weighed <- learnt[names(learnt) != "forecaster"]
    weighed$retention$slopes <- if (!is.null(learnt$retention)) slopes
    pass(weighed, sum_weights, runtime_part(runtime, 3, 6))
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
