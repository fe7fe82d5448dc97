# Fits the linear chains on all the units of a dataset, in memory or in blocks. In blocks that takes
# one pass, and a few more if there are gaps.

# Turns a question about means into those that the plan asks: `means`, and if it `compares`, the
# same by the `linear` method. finish_means() then takes each answer. `subgroup` is by unit.
with_linear_fits <- function(dataset, question, subgroup = NULL, compares = FALSE) {
  state <- dataset$state
  role <- state$plan$linear_role
  if (is.null(role)) {
    return(list(means = question))
  }
  adds_summaries <- linear_kinds(role, compares)
  limits <- chain_limits[[if (role == "alone" && !dataset$in_blocks) "exact" else "near"]]
  linears <- dataset$early$linears %||% lapply(adds_summaries, first_linear, dataset, limits)
  totals <- NULL
  if (dataset$in_blocks || !is.null(subgroup)) {
    weighed <- if (!is.null(question$totals)) weighing_question(question, linears, state)
    limits <- if (dataset$in_blocks) chain_limits$blocks else limits
    found <- refit_linears(dataset, linears, subgroup, limits, weighed)
    totals <- if (!is.null(weighed)) with_provisional_totals(weighed, found$totals)$totals
    linears <- if (is.null(subgroup)) {
      Map(with_sample_corrections, found$linears, linears)
    } else {
      Map(with_subgroup_corrections, found$linears, found$members, list(state), list(subgroup))
    }
  }
  # Learned models that failed their audition are still needed if other blocks lack outcomes.
  is_linear <- isTRUE(state$plan$is_linear_only) && !isTRUE(dataset$pipeline$has_dropout)
  without_rival_units(Map(function(linear, keeps_own) {
    asked <- with_linear(question, linear, state, keeps_own)
    asked$totals <- c(if (keeps_own) question$totals, totals)
    asked
  }, linears, adds_summaries & !is_linear))
}

# Whether each linear fit `adds_summaries`: that of the means, and any that it is compared with.
linear_kinds <- function(role, compares) {
  c(means = role == "base", linear = if (compares && role == "base") FALSE)
}

# The linear targets' weights can be added up in the same pass as the cross-products.
weighing_question <- function(question, linears, state) {
  with_linear(question, linears$means["chain"], state, keeps_own = FALSE)
}

# Without clusters or strata, the linear fits need nothing from the census, and can share its pass.
# Returns NULL, or the `linears` on the sample and what that pass is `given`. They stand if the data
# are complete just when the sample `is_complete`.
early_linears <- function(dataset, question) {
  state <- dataset$state
  columns <- state$design$columns
  if (is.null(state$plan$linear_role) || !is.null(c(columns$cluster, columns$strata))) {
    return(NULL)
  }
  dataset$census_state <- state
  kinds <- linear_kinds(state$plan$linear_role, compares = TRUE)
  linears <- lapply(kinds, first_linear, dataset, chain_limits$near)
  given <- list(
    chains = lapply(unname(linears), `[[`, "chain"), owner = seq_along(linears),
    laws = first_laws(linears),
    weighed = if (is.null(columns$weights)) weighing_question(question, linears, state)
  )
  list(linears = linears, given = given, is_complete = shows_everything(state$panel))
}

first_laws <- function(linears) {
  lapply(unname(linears), function(linear) linear$fits[[1]]$law)
}

# In blocks it is fitted to the sample, which settles its columns.
first_linear <- function(adds_summaries, dataset, limits) {
  is_complete <- dataset$pipeline$is_complete %||% shows_everything(dataset$state$panel)
  known <- if (dataset$in_blocks) dataset$census_state else dataset$state
  linear_on_state(adds_summaries, known, is_complete, limits)
}

# Only the standard errors of the comparison are shown.
without_rival_units <- function(questions) {
  if (!is.null(questions$linear)) {
    questions$linear[c("keeps_units", "keeps_extremes")] <- FALSE
  }
  questions
}

# Fits each linear's chain again, on all units and in each subgroup, from the law that it has. Also
# returns the `totals` of any question that is to be `weighed`, and by linear the `members` of any
# subgroups; see subgroup_members().
refit_linears <- function(dataset, linears, subgroup, limits, weighed = NULL) {
  count <- max(subgroup, 1)
  owner <- rep(seq_along(linears), each = count)
  chains <- lapply(unname(linears), `[[`, "chain")
  # What only the first pass need find.
  once <- list(weighed = weighed, sampling = if (!is.null(subgroup)) {
    list(shares = subgroup_shares(subgroup), key = dataset$pipeline$key)
  })
  first <- NULL
  sum_at <- function(open, laws) {
    given <- list(
      chains = chains, owner = owner[open], laws = laws,
      subgroup = if (!is.null(subgroup)) (open - 1) %% count + 1
    )
    add <- function(given) add_up(dataset, sum_linear_block, given, subgroup = subgroup)
    if (!is.null(first)) {
      return(add(given)$chains)
    }
    first <<- dataset$early$sums %||% add(c(given, once))
    first$chains
  }
  fits <- settle_chains(chains[owner], sum_at, first_laws(linears)[owner], limits)
  list(
    linears = Map(replace, linears, "fits", lapply(split(fits, owner), list)),
    totals = first$totals, members = first$members
  )
}

sum_linear_block <- function(state, given, runtime) {
  rows <- lapply(seq_along(given$chains), function(k) {
    if (k %in% given$owner) chain_rows(state, given$chains[[k]])
  })
  list(
    chains = Map(function(owner, law, k) {
      units <- if (!is.null(given$subgroup)) which(state$subgroup == given$subgroup[k])
      sum_chain_rows(some_rows(rows[[owner]], units), given$chains[[owner]], law)
    }, given$owner, given$laws, seq_along(given$owner)),
    totals = if (!is.null(given$weighed)) sum_block_totals(given$weighed, state, runtime),
    members = if (!is.null(given$sampling)) lapply(rows, subgroup_members, state, given$sampling)
  )
}

# A subgroup may have few units in the models' sample, so its corrections come from a sample of its
# own. That has about this many units, or all of them.
max_subgroup_sample <- 2500

subgroup_shares <- function(subgroup) {
  max_subgroup_sample / tabulate(subgroup)
}

# The rows of those units, with their `subgroup` and `cluster`. In memory, it has every unit.
subgroup_members <- function(rows, state, sampling) {
  rows[c("subgroup", "cluster")] <- list(state$subgroup, state$design$cluster)
  units <- if (state$design$in_blocks) {
    share <- sampling$shares[state$subgroup]
    which(unit_labels(state$panel, sampling$key) <= share * .Machine$integer.max)
  }
  stacked(as_frame(some_rows(rows[lengths(rows) > 0], units)))
}

with_sample_corrections <- function(linear, on_sample) {
  corrections <- on_sample$fits[[1]]["corrections"]
  replace(linear, "fits", list(lapply(linear$fits, c, corrections)))
}

with_subgroup_corrections <- function(linear, members, state, subgroup) {
  rows <- bind_rows(members)
  # Each block numbers its own units from 1.
  if (!state$design$has_clusters) {
    rows$cluster <- seq_along(rows$cluster)
  }
  is_sample <- state$design$in_blocks & subgroup_shares(subgroup) < 1
  linear$fits <- Map(function(fit, units, is_sample) {
    own <- some_rows(rows, units)
    with_corrections(fit, linear$chain, own, state, own$cluster, is_sample)
  }, linear$fits, split(seq_along(rows$subgroup), rows$subgroup), is_sample)
  linear
}
