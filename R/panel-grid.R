# Places each row of the data in a grid of units by periods, baseline periods first.
#
#   row         the row in each cell, or NA
#   expected    FALSE for the cells that lie outside the data's calendar
#   baseline, treated   the grid's columns before and from the start
#   times       the treated periods; and `baseline_time`, the last one before them, if any
#   start       by unit, if they differ; and see read_calendar() for `unscheduled`
#   offsets     by column: the time since the start; and see place_events() for any `placed_events`
lay_out_grid <- function(panel, start, missing, recipe = no_recipe, events = NULL) {
  is_filled <- missing == "zero" || is_column(start, panel$data)
  calendar <- read_calendar(panel$data, panel$keys$time, is_filled, missing, recipe)
  panel$times <- calendar$times
  clock <- start_clock(start, panel, calendar$index, recipe)
  is_staggered <- decide(recipe, "is_staggered", any(clock$start != clock$start[1]))
  offset <- clock_offsets(clock, calendar$index, panel$unit)
  offsets <- decide(recipe, "offsets", {
    found <- sort(unique(offset$values))
    if (missing == "zero") fill_offsets(found, clock) else found
  })
  column <- gather(match_sampled(offset$values, offsets, "start"), offset$index)
  row <- place_rows(panel, calendar$index, column, offsets)
  treated <- which(offsets >= 0)
  if (length(treated) == 0) {
    abort("start", "No row of `data` comes at or after `start`.", i = "Give an earlier start.")
  }
  periods <- match(offsets[treated], clock$time - clock$start[1])
  before <- vec_slice(calendar$times, match(offsets[treated[1] - 1], clock$time - clock$start[1]))
  list(
    baseline_time = if (is_staggered) integer(length(before)) else before,
    row = row, is_staggered = is_staggered, offsets = offsets,
    expected = within_reach(within_calendar(clock, offsets), panel, clock, offsets, recipe),
    placed_events = if (!is.null(events)) place_events(events, panel, clock),
    baseline = which(offsets < 0), treated = treated, unscheduled = calendar$unscheduled,
    start = if (is_staggered) clock$start,
    times = if (is_staggered) {
      match(offsets[treated], fill_calendar(offsets[treated], TRUE))
    } else {
      vec_slice(calendar$times, periods)
    }
  )
}

# The column with each unit's last period that is due.
reached_column <- ".reached"

# `expected`, without the periods after that.
within_reach <- function(expected, panel, clock, offsets, recipe) {
  if (!reached_column %in% names(panel$data)) {
    return(expected)
  }
  reached <- unit_values(reached_column, reached_column, panel)
  times <- panel$times
  numbers <- decide(recipe, "numbers", period_numbers(panel, reached))
  last <- if (is.null(numbers)) find_periods(reached, times) else findInterval(reached, numbers)
  if (anyNA(last)) {
    abort(
      "column", "`{reached_column}` must hold each unit's last period that is due.",
      x = "It has {quoted(reached[is.na(last)][1])}.",
      i = "The periods are {first_few(time_labels(times), 12)}."
    )
  }
  if (any(clock$start != clock$start[1])) {
    abort(
      "column", "`{reached_column}` needs one `start` for all units.",
      i = "With a log's panel, give `time = \"period\"` and `start = 1`. Or remove the column."
    )
  }
  period <- match(offsets, clock$time - clock$start[1])
  expected & outer(last, replace(period, is.na(period), 0), `>=`)
}

# The periods as numbers on the scale of `reached`, or NULL. Named visits have those of AVISITN, or
# else those in their names.
period_numbers <- function(panel, reached) {
  times <- panel$times
  name <- visit_number_column(panel$keys$time, panel$data)
  if (!is_text(times) || !is.numeric(reached)) {
    return(if (all(!is_text(times), column_kind(times) == column_kind(reached))) times)
  }
  numbers <- if (length(name) == 1) {
    panel$data[[name]][match(times, panel$data[[panel$keys$time]])]
  } else {
    is_early <- visit_rank(times) < 0
    named <- c(numeric(sum(is_early)), label_number(times[!is_early]) %||% NA)
    # Small whole numbers that are no visit's may count the visits instead.
    if (any(all(reached %in% c(0, named)), !reached %in% 0:length(times))) named
  }
  if (are_numbers(numbers) && !is.unsorted(numbers)) numbers
}

# In a log, a day since the start on which nobody was active is still a day.
fill_offsets <- function(offsets, clock) {
  is_counted <- identical(clock$time, seq_along(clock$time)) && mean(diff(offsets) == 1) > 0.5
  if (isTRUE(is_counted)) seq(min(offsets), max(offsets)) + 0 else fill_calendar(offsets, TRUE)
}

# `period` and `column` are by row, and NA for one that has no place.
place_rows <- function(panel, period, column, offsets) {
  units <- nrow(panel$ids)
  # Repeated rows are the likelier fault behind a grid of absurd size.
  if (length(offsets) > limits$periods) {
    check_no_repeats(panel, period)
  }
  check_grid_size(units, length(offsets), panel$keys$time)
  row <- .Call(C_place_rows, panel$unit, column, c(units, length(offsets)))
  if (is.null(row)) {
    check_no_repeats(panel, period)
    abort("period", "Periods in `{panel$keys$time}` differ only by rounding.", i = "Round them.")
  }
  row
}

check_no_repeats <- function(panel, period) {
  unit <- panel$unit
  cell <- (period - 1) * as.double(nrow(panel$ids)) + unit
  first <- anyDuplicated(cell, incomparables = NA)
  if (first == 0) {
    return(invisible())
  }
  others <- setdiff(names(panel$data), panel$keys$id)
  apart <- telling_columns(panel$data[others], cell)
  if (is.null(panel$keys$time)) {
    abort(
      "column", "No column of `data` is known to give the period.",
      x = "{describe_unit(panel$ids, unit[first])} has {sum(cell %in% cell[first])} rows.",
      i = "Name it with `time`, among {quoted(union(apart, others), 20)}.",
      i = "If the rows are different endpoints, keep those of one."
    )
  }
  more <- length(unique(cell[duplicated(cell, incomparables = NA)])) - 1
  abort(
    "repeated", "`data` has more than one row for a unit in a period.",
    x = paste0(
      "{describe_unit(panel$ids, unit[first])} has {sum(cell %in% cell[first])} rows at ",
      "{describe_period(panel, period[first])}",
      if (more > 0) " (and {more} more pair{?s} repeat{?s/})", "."
    ),
    i = if (length(apart) > 0) {
      "`{apart[1]}` tells them apart. Keep the rows with one of its values; or if ids restart within
       it, name both columns: id = c({quoted(c(apart[1], panel$keys$id))})."
    } else {
      "Remove the repeats, or add them up. If ids restart within a site, name both columns:
       id = c(\"site\", {quoted(panel$keys$id)})."
    },
    i = "If they are parts of what was randomized, such as a patient's eyes, also give
         cluster = {quoted(panel$keys$id[1])}."
  )
}

# The columns with few values that make the cells distinct, with the fewest first.
telling_columns <- function(data, cell) {
  counts <- vapply(Filter(function(x) is.atomic(x) && !is.matrix(x), data), function(values) {
    code <- match(values, unique(values))
    is_apart <- max(code) <= length(code) / 4 &&
      !anyDuplicated(cell * max(code) + code, incomparables = NA)
    if (is_apart) max(code) else NA
  }, 0)
  names(sort(counts))
}

# Fills each NA with the unit's latest earlier value, if it has one.
carry_forward <- function(values) {
  for (t in if (anyNA(values)) seq_len(ncol(values))[-1]) {
    gaps <- which(is.na(values[, t]))
    values[gaps, t] <- values[gaps, t - 1]
  }
  values
}

# Each row's first value that is not NA.
first_known <- function(values) {
  if (ncol(values) > 0 && !anyNA(values)) {
    return(unname(values[, 1]))
  }
  values[cbind(seq_len(nrow(values)), max.col(!is.na(values), "first"))]
}

# By row: the last column that is TRUE, or 0.
last_true <- function(is_true) {
  .Call(C_last_true, is_true)
}

# Fills each NA with its column's mean, or failing that with the mean of all.
fill_with_means <- function(values, recipe = no_recipe) {
  if (!anyNA(values) && recipe$mode != "record") {
    return(values)
  }
  means <- decide(recipe, "means", {
    means <- colMeans(values, na.rm = TRUE)
    replace(means, is.na(means), if (all(is.na(means))) 0 else mean(means, na.rm = TRUE))
  })
  gaps <- which(is.na(values), arr.ind = TRUE)
  replace(values, gaps, means[gaps[, 2]])
}

# A variable's baseline periods as carried columns: its last value and its mean.
baseline_summary <- function(values, name, last = TRUE) {
  summary <- cbind(
    matrix(0, nrow(values), 0),
    before = if (last && ncol(values) > 0) carry_forward(values)[, ncol(values)],
    before_mean = if (ncol(values) > 1) rowMeans(values, na.rm = TRUE)
  )
  colnames(summary) <- paste(name, colnames(summary), sep = "_", recycle0 = TRUE)
  summary
}

# The names of those two columns, for each of some variables in turn.
baseline_names <- function(names) {
  paste0(rep(names, each = 2), c("_before", "_before_mean"), recycle0 = TRUE)
}
