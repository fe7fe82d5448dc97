# A result's `outcome` has, for each outcome, its `name`, whether it `is_share` (from 0 to 1),
# and whether it `is_signed` (may be negative). `cap` has any caps, by name.
#
# A fit of several outcomes has `parts`: a fit of each, without its errors. Its own estimates are
# those of the parts side by side, with NA where one lacks a period. The parts' errors have the same
# rows, so together they give the joint covariance.

outcome_fact <- function(x, names, fact) {
  x$outcome[[fact]][match(names, x$outcome$name)]
}

outcome_label <- function(names) {
  if (length(names) > 1) "each outcome" else names
}

# The names of the outcomes asked for: by default, all but the one to divide by.
choose_outcomes <- function(x, outcome, per = NULL) {
  known <- x$outcome$name
  if (!is.null(per) && length(known) == 1) {
    abort(
      "argument", "`per` needs a fit of several outcomes.",
      i = "Fit both together, as in `cbind(revenue, orders) ~ x | w`."
    )
  }
  if (!is.null(per)) {
    check_choice(per, known)
  }
  offered <- setdiff(known, per)
  outcome <- outcome %||% offered
  if (!is.character(outcome) || length(outcome) == 0 || !all(outcome %in% offered)) {
    reject_argument("outcome", outcome, paste("among", quoted(offered)))
  }
  unique(outcome)
}

# New columns of a table go last, so that code which takes columns by position keeps working.
outcome_last <- function(table) {
  table[order(names(table) == "outcome")]
}

# `found` is by outcome; see estimate_means().
new_joint_fit <- function(call, formula, found, level, key) {
  parts <- lapply(found, function(found) new_fit(call, formula, found, level, key))
  if (length(parts) == 1) {
    return(parts[[1]])
  }
  fit <- parts[[which.max(lengths(lapply(parts, `[[`, "times")))]]
  all_times <- fit$state$panel$all_times %||% fit$times
  periods <- lapply(parts, function(part) match_labels(part$times, all_times))
  fitted <- sort(unique(unlist(periods)))
  fit$times <- take_values(all_times, fitted)
  fit$targets <- target_table(names(parts), nrow(fit$paths), length(fitted))
  columns <- Map(function(part, periods) {
    own <- replace(part$targets, "period", list(match(periods, fitted)[part$targets$period]))
    match_rows(own, fit$targets)
  }, parts, periods)
  joined <- function(estimator) {
    if (!is.null(found[[1]][[estimator]])) {
      join_means(lapply(found, `[[`, estimator), parts, columns, fit)
    }
  }
  means <- lapply(c(adjusted = "means", unadjusted = "unadjusted", linear = "linear"), joined)
  fit[names(means)] <- lapply(means, function(means) {
    if (!is.null(means)) fit_sets(means, fit$times, fit$paths)
  })
  own <- c("freedom", "influence", "root", "reach")
  fit[own] <- lapply(own, function(name) means$adjusted[[name]])
  fit$outcome <- join_outcomes(parts)
  fit[c("terms", "extremes", "shares", "blocks", "unread")] <- list(NULL)
  absent <- vapply(parts, function(part) as.double(part$state$panel$absent), 0)
  fit$state <- list(
    panel = c(fit$state$panel[panel_description], list(absent = sum(absent))),
    design = fit$state$design[c("in_blocks", "tally", "columns")]
  )
  fit$parts <- Map(function(part, columns) {
    replace(part, c("influence", "root", "columns"), list(NULL, NULL, columns))
  }, parts, columns)
  fit
}

join_outcomes <- function(parts) {
  facts <- stats::setNames(nm = c("name", "is_share", "is_signed", "cap"))
  lapply(facts, function(fact) unlist(lapply(unname(parts), function(part) part$outcome[[fact]])))
}

# `columns` is by outcome: where its targets are among the fit's.
join_means <- function(means, parts, columns, fit) {
  count <- nrow(fit$targets)
  places <- unlist(columns)
  spread <- function(values, none) replace(rep(none, count), places, unlist(values))
  side_by_side <- function(name) {
    joined <- do.call(cbind, lapply(means, `[[`, name))
    if (is.null(joined) || length(places) == count) {
      return(joined)
    }
    cbind(joined, 0)[, match(seq_len(count), places, length(places) + 1), drop = FALSE]
  }
  reach <- means[[which.max(lengths(columns))]]$reach
  list(
    targets = fit$targets, estimate = spread(lapply(means, `[[`, "estimate"), NA),
    freedom = spread(lapply(means, `[[`, "freedom"), Inf), root = side_by_side("root"),
    influence = side_by_side("influence"), has_groups = isTRUE(means[[1]]$has_groups),
    # Those who follow a path to the end of one outcome's periods follow it in all.
    reach = if (!is.null(reach)) replace(reach, reach == max(reach), length(fit$times)),
    observed = spread(lapply(parts, function(part) part$adjusted$mean$observed), 0)
  )
}

# By name, for the `outcomes`: a whole fit of that one alone.
parts_of <- function(fit, outcomes = fit$outcome$name) {
  if (is.null(fit$parts)) {
    return(stats::setNames(list(fit), fit$outcome$name))
  }
  lapply(fit$parts[outcomes], function(part) {
    errors <- c("influence", "root")
    replace(part, errors, lapply(unclass(fit)[errors], function(x) x[, part$columns, drop = FALSE]))
  })
}

# ask(part) for some outcomes of a fit, as one result. Its sets must have the same labels in each.
ask_each_outcome <- function(fit, outcome, ask) {
  parts <- parts_of(fit, choose_outcomes(fit, outcome))
  if (length(parts) > 1 && !fit$has_groups) {
    abort(
      "argument", "Data in blocks can answer this for one outcome at a time.",
      i = "Give `outcome`: one of {quoted(names(parts))}."
    )
  }
  join_results(for_each_outcome(parts, ask), fit)
}

# `results` are by outcome, and their errors have the same rows.
join_results <- function(results, fit) {
  result <- results[[1]]
  if (length(results) == 1) {
    return(result)
  }
  # Positions are those among each outcome's own periods.
  is_longest <- which.max(lengths(lapply(fit$parts[names(results)], `[[`, "times")))
  result$reach <- results[[is_longest]]$reach
  result$sets <- lapply(stats::setNames(nm = names(result$sets)), function(type) {
    join_sets(lapply(results, function(one) one$sets[[type]]), fit$times)
  })
  result$quantity <- lapply(result$quantity, function(text) {
    sub(paste0("(?<= )\\Q", names(results)[1], "\\E(?= |$)"), "each outcome", text, perl = TRUE)
  })
  result$outcome <- join_outcomes(results)
  result
}

join_sets <- function(sets, times) {
  joined <- function(name, bind) do.call(bind, unname(lapply(sets, `[[`, name)))
  by_row <- stats::setNames(nm = c("estimate", "df", "ends", "observed", "freedom"))
  by_column <- stats::setNames(nm = c("influence", "root"))
  set <- c(lapply(by_row, joined, c), lapply(by_column, joined, cbind))
  labels <- lapply(sets, function(set) set$labels[names(set$labels) != "time"])
  period <- unlist(lapply(sets, function(set) match_labels(set$labels$time, times)))
  set$labels <- list2DF(c(
    list(time = take_values(times, unname(period))), bind_rows(labels),
    list(outcome = rep(names(sets), vapply(labels, nrow, 0L)))
  ))
  c(set, list(null = sets[[1]]$null, times = take_values(times, sort(unique(period)))))
}
