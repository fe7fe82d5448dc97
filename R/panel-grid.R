# Places each row of the data in a grid of units by periods, baseline periods first.
#
#   row         the row in each cell, or NA
#   expected    FALSE for the cells that lie outside the data's calendar
#   baseline, treated   the grid's columns before and from the start
#   times       the treated periods
lay_out_grid <- function(panel, start, recipe = no_recipe) {
  periods <- index_periods(panel$data, panel$keys$time, recipe)
  panel$times <- periods$times
  clock <- start_clock(start, panel, recipe)
  offset <- clock$time[periods$index] - clock$start[panel$unit]
  distinct <- unique(offset)
  offsets <- decide(recipe, "offsets", sort(unique(round(distinct, 8))))
  column <- match_sampled(round(distinct, 8), offsets, "start")[match(offset, distinct)]
  units <- nrow(panel$ids)
  # Repeated rows are the likelier fault behind a grid of absurd size.
  if (length(offsets) > limits$periods) {
    check_no_repeats(panel, periods$index)
  }
  check_grid_size(units, length(offsets), panel$keys$time)

  row <- matrix(NA_integer_, units, length(offsets))
  row[(column - 1) * units + panel$unit] <- seq_along(offset)
  if (sum(!is.na(row)) < length(offset)) {
    check_no_repeats(panel, periods$index)
    abort("period", "Periods in `{panel$keys$time}` differ only by rounding.", i = "Round them.")
  }
  moment <- outer(clock$start, offsets, `+`)
  treated <- which(offsets >= 0)
  if (length(treated) == 0) {
    abort("start", "No row of `data` comes at or after `start`.", i = "Give an earlier start.")
  }
  is_staggered <- decide(recipe, "is_staggered", any(clock$start != clock$start[1]))
  list(
    row = row, expected = moment >= min(clock$time) - 1e-8 & moment <= max(clock$time) + 1e-8,
    baseline = which(offsets < 0), treated = treated, is_staggered = is_staggered,
    times = if (is_staggered) seq_along(treated) else periods$times[treated]
  )
}

# Each period's moment and each unit's start, on one scale. That is the position in the
# calendar, unless elapsed time lines up the units in fewer periods, as it does when each is
# seen weekly from its own first day.
start_clock <- function(start, panel, recipe) {
  times <- panel$times
  units <- nrow(panel$ids)
  if (is.null(start)) {
    return(list(time = seq_along(times), start = rep(1, units)))
  }
  if (is.null(panel$keys$time)) {
    abort("start", "`start` needs a column of periods.", i = "Name it with `time`.")
  }
  if (is_column(start, panel$data)) {
    start <- unit_values(start, "start", panel)
  } else if (length(start) != 1 || !is.atomic(start)) {
    reject_argument("start", start, "one period, or the name of a column")
  }
  is_text <- is.character(times) || is.factor(times)
  moment <- rep_len(start_moment(start, times, is_text), units)
  if (is_text) {
    return(list(time = seq_along(times), start = moment))
  }
  elapsed <- list(time = as.numeric(times), start = moment)
  position <- findInterval(moment, elapsed$time, left.open = TRUE) + 1
  counted <- list(time = seq_along(times), start = position)
  period <- match(as.numeric(read_key_column(panel$keys$time, panel$data)), elapsed$time)
  count <- function(clock) length(unique(round(clock$time[period] - clock$start[panel$unit], 8)))
  if (decide(recipe, "is_elapsed", count(elapsed) < count(counted))) elapsed else counted
}

# `start` on the periods' own scale, or NULL if it is of another kind.
as_moment <- function(start, times) {
  kind <- function(x) c(intersect(class(x), c("Date", "POSIXct", "difftime")), mode(x))[1]
  if (kind(start) == kind(times) && !is.factor(start)) {
    return(as.numeric(if (kind(start) == "difftime") `units<-`(start, units(times)) else start))
  }
  text <- as.character(start)
  if (kind(times) %in% c("Date", "POSIXct") && all(grepl("^[0-9]{4}-", text))) {
    zone <- c(attr(times, "tzone"), "")[1]
    convert <- if (kind(times) == "Date") as.Date else function(x) as.POSIXct(x, zone)
    tryCatch(as.numeric(convert(text)), error = function(error) NULL)
  }
}

start_moment <- function(start, times, is_text) {
  moment <- if (is_text) match(as.character(start), times) else as_moment(start, times)
  if (!are_numbers(moment) || length(moment) == 0) {
    abort(
      "start", "`start` must be a period, or the name of a column of periods.",
      i = "The periods are {first_few(time_labels(times))}, of class {class(times)[1]}."
    )
  }
  moment
}

check_no_repeats <- function(panel, period) {
  unit <- panel$unit
  cell <- (period - 1) * as.double(nrow(panel$ids)) + unit
  first <- anyDuplicated(cell)
  if (first == 0) {
    return(invisible())
  }
  if (is.null(panel$keys$time)) {
    abort(
      "column", "No column of `data` is known to give the period.",
      x = "{describe_unit(panel$ids, unit[first])} has {sum(cell == cell[first])} rows.",
      i = "Name it with `time`. The candidates are
           {quoted(setdiff(names(panel$data), panel$keys$id), 20)}."
    )
  }
  more <- length(unique(cell[duplicated(cell)])) - 1
  abort(
    "repeated", "`data` has more than one row for a unit in a period.",
    x = paste0(
      "{describe_unit(panel$ids, unit[first])} has {sum(cell == cell[first])} rows at ",
      "{describe_period(panel, period[first])}",
      if (more > 0) " (and {more} more pair{?s} repeat{?s/})", "."
    ),
    i = "If ids restart within a site, name both columns:
         id = c(\"site\", {quoted(panel$keys$id)})."
  )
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
