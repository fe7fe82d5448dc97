# Rows that contradict the call. `outcomes` are from read_outcome(), by row.
check_rows <- function(draft, grid, outcomes, arms, roles, request) {
  data <- draft$data
  check_one_parameter(data[setdiff(names(data), roles$used)])
  check_one_case(draft$ids, "id", function(units, group) {
    max(rowsum(1 - is.na(grid$row[units, , drop = FALSE]), group)) > 1
  })
  for_each_outcome(stats::setNames(nm = names(outcomes)), function(name) {
    values <- outcomes[[name]]$values
    y <- by_cell(values, grid$row)
    check_none_imputed(data, !is.na(values))
    check_last_visit_is_own(y, grid)
    if (is.null(request$columns$start) && ncol(y) > 1) {
      check_first_is_treated(y, grid, draft, roles)
    }
    if (isFALSE(request$says_missing) && anyNA(y)) {
      check_not_zeros(y, grid, pluck(outcomes, "values"), arms, draft, name)
    }
    if (request$missing == "zero" && anyNA(y)) {
      check_not_own_ratio(roles$parsed$outcomes[[name]], draft)
    }
  })
}

# Columns that are read for these checks, though the call does not name them.
kind_names <- "^(PARAMCD|PARAM|[A-Z]{2}TESTCD|paramcd|[Ee]xperiment_?([Ii]d|name|key))$"
mark_names <- c("DTYPE", "ABLFL", "AVISIT", "VISIT", "BASE")

marks_in <- function(data, name) {
  as.character(data[[c(names(data)[toupper(names(data)) == name], name)[1]]])
}

# One table may hold several kinds of measurement, as in CDISC, or several experiments.
check_one_parameter <- function(data) {
  for (name in grep(kind_names, names(data), value = TRUE)) {
    kinds <- levels_of(plain_column(unique(data[[name]])))
    if (length(kinds) > 1) {
      abort(
        "parameters", "`{name}` has {length(kinds)} values, whose rows would be mixed.",
        x = "They are {quoted(kinds)}.", i = "Keep the rows with one value of `{name}`.",
        i = if (grepl("xperiment", name)) "To pool experiments, give `strata = {quoted(name)}`."
      )
    }
  }
}

# ADaM marks the rows that it derived. Some sum up what was observed, and all others fill a gap.
check_none_imputed <- function(data, has_outcome = TRUE) {
  is_adam <- "DTYPE" %in% names(data) || "usubjid" %in% tolower(names(data))
  kinds <- if (is_adam) stats::na.omit(unique(marks_in(data, "DTYPE")[has_outcome]))
  observed <- "^(AVERAGE|AVG|MEAN|GEOMEAN|MEDIAN|MIN|MAX|SUM|TOTAL|OBS|DERIVED|CALC|HALF|.?LOQ)"
  kinds <- kinds[!grepl(observed, toupper(kinds)) | grepl("IMP|CF$", toupper(kinds))]
  if (length(kinds) > 0) {
    abort(
      "imputed", "Rows whose `DTYPE` is {quoted(kinds)} were imputed, and would count as observed.",
      i = "Remove those rows, so that they count as missing.",
      i = "To analyse them as they are, remove the column `DTYPE`."
    )
  }
}

# A trial's table may end in a derived visit, such as "Endpoint", with each patient's last value.
check_last_visit_is_own <- function(y, grid) {
  if (!is_text(grid$times) || length(grid$treated) < 2) {
    return(invisible())
  }
  last <- y[, ncol(y)]
  before <- carry_forward(y[, -ncol(y), drop = FALSE])[, ncol(y) - 1]
  if (length(unique(last)) > 10 && isTRUE(mean(last == before, na.rm = TRUE) > 0.99)) {
    abort(
      "imputed", "At {quoted(utils::tail(grid$times, 1))}, every unit repeats its last outcome.",
      i = "Remove that visit's rows, which were derived from the others."
    )
  }
}

check_first_is_treated <- function(y, grid, draft, roles) {
  signs <- if (sum(!is.na(y[, 1])) > 1) baseline_signs(y, grid, draft, roles)
  if (any(signs, na.rm = TRUE)) {
    times <- grid$times
    treated <- max(2, which(if (is.numeric(times)) times <= 0 else names_baseline(times)) + 1)
    starts <- time_labels(times)[c(treated, 1)]
    starts <- if (is.numeric(times)) starts else encodeString(starts, quote = "\"")
    abort(
      "baseline", "The first `{draft$keys$time}` looks like a baseline, but counts as treated.",
      x = "{names(which(signs))[1]}.",
      i = "Give the first treated period, such as `start = {starts[1]}`.",
      i = "If every period followed treatment, give `start = {starts[2]}`."
    )
  }
}

baseline_signs <- function(y, grid, draft, roles) {
  data <- draft$data
  units <- which(!is.na(y[, 1]))
  units <- units[seq(1, length(units), by = length(units) %/% 2000 + 1)]
  rows <- grid$row[units, 1]
  first <- y[units, 1]
  is_named <- function(labels) length(labels) > 0 && all(names_baseline(unique(labels)))
  labels <- lapply(c("AVISIT", "VISIT"), function(name) marks_in(data, name)[rows])
  labels$time <- if (is_text(grid$times)) grid$times[1]
  is_copy <- function(x) {
    is.numeric(x) && isTRUE(all(x[rows] == first)) && !varies_within(x, draft$unit)
  }
  others <- data[setdiff(names(data), all.vars(roles$parsed$outcome))]
  number <- if (is.numeric(grid$times)) grid$times[1] else NA
  is_panel <- draft$keys$time == "period" || is_column(entry_column, data)
  c(
    "It is named as one" = any(vapply(labels, is_named, NA)),
    "`ABLFL` marks it as one" = mean(marks_in(data, "ABLFL")[rows] %in% "Y") > 0.5,
    "Its number is below 1" = number < 0 | (number == 0 & is_panel),
    "Every change is zero there" = all(y[, 1] == 0, na.rm = TRUE) && !all(y %in% c(0, 1, NA)) &&
      mean(y[, 2] != 0, na.rm = TRUE) > 0.5,
    "It repeats a column that never changes" = length(unique(first)) > 5 &&
      any(vapply(others, is_copy, NA))
  )
}

# A log may have rows only for active periods, or no revenue where there was no order. Taken as
# missing at random, those would hide any effect on activity.
check_not_zeros <- function(y, grid, outcomes, arms, draft, name) {
  sign <- if (!identical(draft$keys$id, "USUBJID") && is_activity_log(y, grid, arms)) {
    "It is hardly ever zero, and many units miss a period and then return."
  } else {
    zero_count_sign(y, grid, outcomes, draft$data, name)
  }
  if (!is.null(sign)) {
    abort(
      "missing", "It is not clear whether the absent values of `{name}` are zeros.", x = "{sign}",
      i = "If they are, give `missing = \"zero\"`. That still leaves out units that have no row at
           all; `dyadj_panel(units = )` counts those too.",
      i = "If they were not measured, give `missing = \"mar\"`."
    )
  }
}

is_activity_log <- function(y, grid, arms) {
  is_earlier <- col(y) < last_true(!is.na(y)) & grid$expected & (colSums(!is.na(y)) > 0)[col(y)]
  gaps <- rowSums(is.na(y) & is_earlier)
  rate <- sum(gaps) / sum(is_earlier)
  could_be <- all(
    sum(gaps) >= 20, rate > 0.1, mean(y <= 0, na.rm = TRUE) < 0.02,
    mean(rowSums(!is.na(y)) > 1) > 0.05
  )
  # Fewer gaps are enough if the arm changes their rate.
  arm <- if (could_be) first_known(arms_by_cell(arms, grid))
  could_be && (rate > 1 / 3 || mean(gaps > 0) > 0.5 || length(unique(stats::na.omit(arm))) > 1 &&
    isTRUE(stats::kruskal.test(gaps / rowSums(is_earlier), arm)$p.value < 1e-8))
}

# A flag of 0 and 1 may just say who was measured, and a visit's number may be 0 at baseline.
zero_count_sign <- function(y, grid, outcomes, data, name) {
  is_lacking <- is.na(outcomes[[name]])
  is_count <- function(x) is_zero_at(x, is_lacking)
  blank <- colSums(is.na(y) & !is.na(grid$row))
  counts <- if (sum(blank[colSums(!is.na(y)) > 0]) >= 5) {
    c(Filter(is_count, outcomes), Filter(function(x) is_count(x) && any(x > 1, na.rm = TRUE), data))
  }
  if (length(counts) > 0) paste0("It is NA just where `", names(counts)[1], "` is 0.")
}

is_zero_at <- function(x, rows) {
  is.numeric(x) && sum((x == 0) != rows, na.rm = TRUE) < 0.02 * sum(x == 0, na.rm = TRUE)
}

# In a log, the mean of each unit's own ratio is seldom what is meant.
check_not_own_ratio <- function(outcome, draft) {
  outcome <- without_brackets(outcome, c("(", "I"))
  names <- if (is_call_to(outcome, "/")) intersect(all.vars(outcome[[3]]), names(draft$data))
  if (any(vapply(draft$data[names], varies_within, NA, draft$unit))) {
    abort(
      "ratio", "The outcome `{deparse1(outcome)}` is each unit's own ratio, and would count as 0
                where it has no row. Its mean is not the ratio of the totals.",
      i = "Fit `cbind({deparse1(outcome[[2]])}, {deparse1(outcome[[3]])})`, and give `per` to
           `dyadj_contrast()`. If you do mean this, store the ratio as a column."
    )
  }
}
