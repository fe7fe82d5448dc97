# What the columns that describe the design say of each unit. Each is NULL if it was not given.
#
#   cluster, strata   data frames, with a row for each unit
#   prob              units x periods: the chance of the arm received
#   weights           by unit: its sampling weight
#   folds             by unit: its value in the column of folds
#   entry             by unit: when it entered the experiment
read_assignment <- function(panel, grid, request, recipe) {
  columns <- request$columns
  has_folds <- is.character(columns$folds) && request$method != "linear"
  groups <- function(argument) {
    names <- stats::setNames(nm = columns[[argument]])
    if (length(names) > 0) {
      check_group_names(list2DF(lapply(names, unit_values, argument, panel)), argument, recipe)
    }
  }
  list(
    cluster = groups("cluster"), strata = groups("strata"),
    prob = if (!is.null(columns$prob)) read_probabilities(columns$prob, panel),
    weights = if (!is.null(columns$weights)) read_sampling_weights(columns$weights, panel),
    folds = if (has_folds) unit_values(columns$folds, "folds", panel),
    entry = grid$start %||% if (is_column(entry_column, panel$data)) {
      unit_values(entry_column, entry_column, panel)
    }
  )
}

# A slip in spelling would split a cluster or a stratum, and no count of rows would show it.
check_group_names <- function(groups, argument, recipe) {
  Map(check_digits, groups, names(groups))
  if (recipe$mode != "replay" && any(vapply(groups, is_text, NA))) {
    check_one_case(vctrs::vec_unique(groups), argument)
  }
  groups
}

# Sums of weights times squared outcomes must neither overflow nor vanish.
sampling_weight_range <- c(1e-30, 1e30)

read_sampling_weights <- function(name, panel) {
  values <- check_one_per_row(panel$data[[name]], name, nrow(panel$data))
  reject <- function(is_bad, problem, remedy) {
    reject_rows(is_bad, problem, remedy, name, row_labels(panel$data), "The `weights` column ")
  }
  reject(is.na(values), "missing values", "Give each row its unit's weight; 0 leaves the unit out.")
  if (!is.numeric(values)) {
    abort(
      "value", "The `weights` column `{name}` must hold numbers.",
      x = "It is of class {class(values)[1]}.", i = "Convert it to numbers."
    )
  }
  reject(values < 0, "negative values", "A weight is one over the chance of being sampled.")
  reject(values == Inf, "infinite values", "Correct them.")
  is_extreme <- values > sampling_weight_range[2] | (values > 0 & values < sampling_weight_range[1])
  reject(is_extreme, "values too far from 1 to compute with", "Rescale them; only ratios matter.")
  as.double(unit_values(name, "weights", panel))
}

# Known probabilities of the arm received, as units x periods. Only periods of randomization
# count: in the others the column may hold 1, or repeat the last value.
read_probabilities <- function(name, panel) {
  values <- check_one_per_row(panel$data[[name]], name, nrow(panel$data))
  rows <- panel$row[!is.na(panel$row) & !panel$has_no_arm]
  valid <- if (is.numeric(values)) values[rows] > 0 & values[rows] <= 1 else FALSE
  bad <- sort(rows[!valid | is.na(valid)])
  if (length(bad) > 0) {
    abort(
      "value", "The `prob` column `{name}` must hold numbers above 0 and at most 1.",
      x = "See {cli::qty(length(bad))}row{?s} {first_few(row_labels(panel$data)[bad])}."
    )
  }
  given <- replace(by_cell(values, panel$row), panel$has_no_arm, 1)
  # A unit with baseline rows alone has its chance in those, if that is what other units' show.
  first <- values[match(seq_len(nrow(given)), panel$unit)]
  is_lacking <- rowSums(!is.na(given)) == 0
  if (any(is_lacking) && isTRUE(all((first == given[, 1])[!is.na(given[, 1])]))) {
    given[is_lacking, 1] <- first[is_lacking]
  }
  prob <- array(1, dim(given))
  for (periods in panel$stretches) {
    stretch <- given[, periods, drop = FALSE]
    prob[, periods[1]] <- stretch_probability(stretch, periods, name, panel)
  }
  prob
}

stretch_probability <- function(given, periods, name, panel) {
  later_ones <- col(given) > 1 & given == 1
  chance <- first_known(replace(given, which(later_ones), NA))
  cells <- array(FALSE, dim(panel$row))
  cells[, periods] <- !later_ones & abs(given - chance) > 1e-8 & !is.na(given)
  if (any(cells)) {
    abort(
      "design", "The `prob` column `{name}` changes in a period where no unit changes arm.",
      x = "See {describe_cell(panel, cells)}.",
      i = "Between randomizations, repeat the probability or give 1."
    )
  }
  cells[, periods[1]] <- is.na(chance) & panel$arm_known[, periods[1]]
  if (any(cells)) {
    abort(
      "design", "`prob` and missing rows leave a probability unknown.",
      x = "There is no row for {describe_cell(panel, cells)}.",
      i = "Add the row, with its arm and `{name}`, and NA for the outcome."
    )
  }
  chance
}

# The scorer absorbs every stratum's level. A large one is also an input, since it may change how
# units evolve or leave. A forecast from a small one's few units would only add their noise.
stratum_indicators <- function(panel, recipe) {
  strata <- panel$assignment$strata
  known <- decide(recipe, "indicated strata", if (!is.null(strata)) {
    stratum <- group_index(strata)
    size <- tabulate(stratum)
    is_large <- size >= max(min_indicated_stratum * c(units = 1, share = sum(size)))
    if (any(is_large) && length(size) > 1) {
      vec_slice(strata, c(NA, first_members(stratum)[is_large]))
    }
  })
  if (!is.null(known)) {
    # The first row stands for the strata that are not listed.
    stratum <- vctrs::vec_match(strata, known)
    indicators <- outer(replace(stratum, is.na(stratum), 1), 2:nrow(known), `==`) + 0
    structure(indicators, dimnames = list(NULL, paste0(".stratum", 2:nrow(known))))
  }
}
