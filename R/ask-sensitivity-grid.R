# From the shifts to a grid of scenarios. Every scenario is the fit's means plus a few shifts, so a
# grid needs no more sums than its distinct shifts do. Except on the log-odds scale, one shift by a
# delta of 1 serves all deltas.

# The means of each outcome of the `leavers` in each of the `scenarios`, which vary fastest.
scenario_means <- function(fit, dataset, leavers, scenarios, of_path) {
  terms <- lapply(leavers, scenario_terms, scenarios, of_path)
  shifts <- Map(new_shifts, leavers, pluck(terms, "shifts"), list(dataset))
  estimators <- pluck(flatten(shifts), "estimator")
  own <- pluck(leavers, "means")
  if (own[[1]]$errors$has_groups || length(estimators) == 0) {
    # In memory the rows of all errors match, and scoring each shift alone takes far less room.
    together <- in_runs(estimators, if (dataset$is_whole) 1 else max(length(estimators), 1))
    moves <- flatten(lapply(together, estimate_means, dataset = dataset))
  } else {
    # The fit kept only its covariance. That with the shifts needs both in one pass.
    found <- analyse_again(dataset, fit$analyses[names(leavers)], estimators)
    moves <- found$others
    fields <- c("errors", "loadings")
    own <- Map(function(kept, again) replace(kept, fields, again[fields]), own, found$means)
  }
  moves <- split(moves, factor(unlist(pluck(estimators, "outcome")), names(leavers)))
  bind_means(unname(Map(grid_means, own, moves, shifts, terms, list(scenarios))), fit$times)
}

# Returns the distinct `shifts`, each with the `label` of its assumption, its `path` and its
# `delta`. Also, as terms x scenarios, the `shift` of each term, or 0 for the fit's own means, and
# its `factor`.
scenario_terms <- function(leavers, scenarios, of_path) {
  count <- nrow(scenarios)
  assume <- scenarios$assume
  sets_aside <- unname(leavers$sets_aside[assume]) + 0
  terms <- list(shifts = list(), shift = rbind(numeric(count)), factor = rbind(1 - sets_aside))
  terms <- with_term(terms, 0, assume, numeric(count), sets_aside)
  for (path in seq_along(of_path)) {
    delta <- if (is.na(of_path[path])) numeric(count) else scenarios[[of_path[path]]]
    odds <- if (leavers$is_binary) delta else numeric(count)
    terms <- with_term(terms, path, assume, odds, ((assume != "MAR" & path > 1) | odds != 0) + 0)
    terms <- with_term(terms, path, rep("MAR", count), rep(1, count), replace(delta, odds != 0, 0))
  }
  terms
}

# The last three are by scenario.
with_term <- function(terms, path, assume, delta, factor) {
  used <- which(factor != 0)
  if (length(used) == 0) {
    return(terms)
  }
  index <- group_index(list(assume[used], delta[used]))
  first <- used[first_members(index)]
  list(
    shifts = c(terms$shifts, Map(list, path = path, label = assume[first], delta = delta[first])),
    shift = rbind(terms$shift, replace(0 * factor, used, length(terms$shifts) + index)),
    factor = rbind(terms$factor, factor)
  )
}

# One outcome's grid, from its `own` means and the `moves` that its `shifts` make in them.
grid_means <- function(own, moves, shifts, terms, scenarios) {
  own <- compact_means(own)
  count <- length(own$estimate)
  parts <- Map(function(move, shift) {
    # A shift that rests on the fit's effects has their errors too.
    both <- bind_means(list(own, compact_means(move)))
    rows <- rbind(count + seq_len(count), matrix(seq_len(count), count, count))
    loadings <- new_loadings(rows, rbind(1, shift$on_means))
    move <- combine_means(both, loadings, own$labels, df = own$df, estimate = move$estimate)
    compact_means(replace(move, c("ends", "observed"), own[c("ends", "observed")]))
  }, moves, shifts)
  parts <- bind_means(c(list(own), parts))
  row <- rep(seq_len(count), each = nrow(scenarios))
  rows <- matrix(count * terms$shift, nrow(terms$shift), length(row))
  labels <- lapply(own$labels, vec_slice, row)
  further <- if (nrow(scenarios) > 1) lapply(scenarios, rep.int, count)
  grid <- combine_means(
    parts, new_loadings(rows + down_columns(row, rows), terms$factor),
    as_frame(c(labels[1:2], further, labels[3])), involved = rbind(row), freedom = own$freedom[row],
    units = own$units[row]
  )
  if (is.null(own$sides)) grid else as_shares(grid, !is.na(own$sides[row, 1]))
}
