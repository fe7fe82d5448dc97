# Finds the columns that identify a row's unit and period, and turns them into indices.

customary_names <- list(
  id = paste0(
    "^(id|usubjid|subjid|(unit|subject|subj|user|patient|participant|person|individual|",
    "customer)([._ ]?id)?)$"
  ),
  time = "^(time|t|period|visit|avisitn?|wave|occasion|date|day|week|month|quarter|year)$"
)

arm_names <- paste0(
  "^(arm|w|variant|variation|treat(ment|ed)?|trt|group|bucket|condition|assignment)",
  "([._ ]?id)?$"
)

find_keys <- function(data, columns, parsed, design_columns) {
  id <- columns$id
  has_time <- !identical(columns$time, NA)
  time <- if (has_time) columns$time
  check_column_names(id, "id", data, several = TRUE)
  check_column_names(time, "time", data)
  roles <- c(all.vars(parsed$outcome), all.vars(parsed$treatment), design_columns, id, time)
  # A panel's period may also be the time in `Surv()`.
  roles <- setdiff(roles, if (is.null(time) && is_column(entry_column, data)) "period")
  # A `unit` with a single value is one of measurement.
  candidates <- setdiff(names(data), c(roles, if (length(unique(data[["unit"]])) == 1) "unit"))
  covariates <- all.vars(parsed$covariates)
  keys <- list(
    # Users of other packages cluster by the unit itself.
    id = id %||% find_customary("id", candidates, covariates) %||%
      find_customary("id", columns$cluster, covariates),
    time = time %||% if (has_time) {
      find_customary("time", candidates, covariates, is.numeric(columns$start))
    }
  )
  check_columns(unlist(keys), data, "data")
  if (all(vapply(parsed$outcomes, is_survival, NA)) && is.null(columns$time)) {
    keys["time"] <- list(survival_period(keys, parsed$outcomes[[1]][[2]], data))
  }
  if (is.null(keys$id) && !is.null(keys$time)) {
    check_rows_are_units(data, keys$time, all.vars(parsed$treatment), is_guess = is.null(time))
    keys["time"] <- list(NULL)
  }
  keys
}

# A time to an event needs a period only if units have several rows. With no id, a `time` with few
# values is checked for that.
survival_period <- function(keys, time, data) {
  if (!is.null(keys$id)) {
    return(if (vctrs::vec_duplicate_any(data[keys$id])) keys$time)
  }
  if (is.name(time) && length(unique(data[[toString(time)]])) <= nrow(data) / 10) toString(time)
}

# With no id, each row is a unit, and a column such as `date` is a spare one. But it is the period
# if it forms a grid with some other column.
check_rows_are_units <- function(data, time, treatment, is_guess) {
  period <- vctrs::vec_group_id(data[[time]])
  could_be_id <- function(values) {
    unit <- vctrs::vec_group_id(values)
    1.3 * max(unit) < nrow(data) && nrow(data) > 0.3 * max(unit) * max(period) &&
      mean(duplicated(unit + max(unit) * as.double(period))) < 0.02
  }
  ids <- names(Filter(could_be_id, Filter(is.atomic, data[names(data) != time])))
  if (any(treatment %in% ids)) {
    abort(
      "column", "`data` has one row for each arm and `{time}`, so it holds totals and not units.",
      i = "Standard errors need each randomized unit's own outcomes."
    )
  }
  if (length(ids) > 0 || !is_guess) {
    abort(
      "column", "No column of `data` is known to identify the units.",
      i = if (length(ids) > 0) "Name it with `id`. The candidates are {quoted(ids)}.",
      i = import_hint(data),
      i = "If each row is its own unit, give `time = NA`, or fit each period alone."
    )
  }
}

# Keys that cannot be what they are taken for, and that would make a huge or a wrong problem.
check_keys_fit <- function(draft, arms, roles, request) {
  time <- draft$keys$time
  units <- nrow(draft$ids)
  rows <- length(arms)
  period <- if (!is.null(time)) number_values(draft$data[[time]])
  periods <- length(period$first)
  if (all(periods > 1, units == rows, isTRUE(roles$guesses_time))) {
    abort(
      "column", "Each unit has one row, so `{time}` may not be the period.",
      i = "If it is not, give `time = NA`. If it is, give `time = {quoted(time)}`."
    )
  }
  has_own_starts <- is_column(request$columns$start, draft$data)
  if (all(periods > max(0.9 * rows, 30), units > 1, !has_own_starts)) {
    abort(
      "period", "Nearly every row has its own `{time}`, as with timestamps.",
      i = "Group the times into periods that the units share; `dyadj_panel()` does that."
    )
  }
  if (periods > units && varies_within(arms, draft$unit) && !varies_within(arms, period$index)) {
    abort(
      "column", "The arm is fixed within each `{time}`, and changes within each
                 `{draft$keys$id[1]}`.",
      i = "`id` and `time` may be swapped: `id` names the units, and `time` the periods."
    )
  }
}

# Where several names match, those that the formula uses as covariates give way. Then the names that
# dyadj_panel() and ADaM give their keys come first.
find_customary <- function(argument, candidates, covariates = NULL, wants_numbers = FALSE) {
  found <- grep(customary_names[[argument]], candidates, ignore.case = TRUE, value = TRUE)
  if (length(found) > 1 && !all(found %in% covariates)) {
    found <- setdiff(found, covariates)
  }
  names <- tolower(found)
  visit <- if (wants_numbers && all(c("avisit", "avisitn") %in% names)) "avisitn" else "avisit"
  first <- Find(function(name) name %in% names, c("usubjid", "period", visit))
  is_kept <- if (is.null(first)) names != "avisitn" | length(found) == 1 else names == first
  found <- found[is_kept]
  if (length(found) > 1) {
    abort(
      "column", "More than one column of `data` could be the `{argument}`.",
      x = "The candidates are {quoted(found)}.",
      i = "Choose one: `{argument} = {quoted(found[1])}`."
    )
  }
  if (length(found) == 1) found
}

check_column_names <- function(names, argument, data, several = FALSE, table = "data") {
  is_valid <- if (several) is.character(names) && length(names) > 0 else is_string(names)
  if (!is.null(names) && !is_valid) {
    expected <- if (several) "the name of one or more columns" else "the name of a column"
    reject_argument(argument, names, paste0(expected, ", in quotes"))
  }
  check_columns(names, data, argument, table)
}

# Returns each row's unit as its `index`, and whether that `is_sorted`. By unit, it has the `ids` as
# a data frame, and the `sizes` in rows.
index_units <- function(data, id) {
  columns <- lapply(stats::setNames(nm = id), function(name) {
    check_known(check_one_per_row(data[[name]], name, nrow(data)), name, row_labels(data))
  })
  index <- group_index(columns)
  groups <- .Call(C_count_groups, index)
  last_rows <- cumsum(groups$sizes)
  if (!groups$is_sorted) {
    last_rows[index] <- seq_along(index)
  }
  ids <- list2DF(lapply(columns, vec_slice, last_rows))
  Map(check_digits, ids, id)
  c(groups, list(index = index, ids = ids))
}

check_digits <- function(values, name) {
  if (is.double(values) && max(abs(unclass(values)), 0, na.rm = TRUE) >= 2^53) {
    abort(
      "value", "`{name}` has more digits than a number can hold, so its values may have merged.",
      i = "Read it as text, if need be with your own `read` in `dyadj_files()`.",
      i = "For a database, connect with `bigint = \"integer64\"`."
    )
  }
}

# Keys such as "aB3" and "Ab3" can differ by chance, but very few of them do. Those that never
# `share` a period are more likely one, spelt in two ways. `keys` are distinct.
check_one_case <- function(keys, argument, share = function(rows, group) FALSE) {
  text <- Filter(function(x) is_text(x) && any(grepl("\\p{Lu}", x, perl = TRUE)), keys)
  group <- if (length(text) > 0) group_index(replace(keys, names(text), lapply(text, tolower)))
  twins <- if (length(text) > 0) which(tabulate(group)[group] > 1)
  if (length(twins) > nrow(keys) / 100 && !share(twins, group[twins])) {
    twins <- twins[group[twins] == group[twins[1]]]
    abort(
      "case", "Some values of `{argument}` differ only in case.",
      x = "See {describe_unit(keys, twins[1])} and {describe_unit(keys, twins[2])}.",
      i = "If they are the same, use `tolower()`. If not, number them: `as.integer(factor())`."
    )
  }
}

# "center 1, id 7"
describe_unit <- function(ids, unit) {
  values <- vapply(ids, function(values) format(values[unit], scientific = FALSE), "")
  paste(names(ids), values, collapse = ", ")
}

# A factor is hashed by its labels, which are the same in every partition.
comparable_id <- function(values) {
  if (is.factor(values)) as.character(values) else as.vector(unclass(values))
}

# By row of some `events`: its row among the units' `ids`, or NA. Numbers match text that spells
# them.
match_units <- function(events, ids) {
  pairs <- Map(function(values, known) {
    values <- plain_column(values)
    if (is_text(values) == is_text(known)) {
      return(lapply(list(values, known), comparable_id))
    }
    list(by_distinct(values, spell_id), spell_id(known))
  }, events, ids)
  vctrs::vec_match(as_frame(pluck(pairs, 1)), as_frame(pluck(pairs, 2)))
}

# All the digits, which as.character() does not give for 100000.
spell_id <- function(ids) {
  if (!is_text(ids)) {
    return(sprintf("%.16g", as.double(ids)))
  }
  ids <- as.character(ids)
  short <- grep("^[0-9.]+e[+][0-9]+$", ids)
  replace(ids, short, spell_id(suppressWarnings(as.numeric(ids[short]))))
}

# In blocks, this column stands in for the id where each row is a unit.
row_column <- ".dyadj_row"
