# Returns each row's period, and the periods in order, in the column's own class.
index_periods <- function(data, time, recipe = no_recipe) {
  if (is.null(time)) {
    return(list(index = rep(1L, nrow(data)), times = 1L))
  }
  values <- read_key_column(time, data)
  times <- decide(recipe, "times", unique_in_order(values, time))
  if (is.character(times) || is.factor(times)) {
    labels <- as.character(times)
    times <- if (is.factor(times)) factor(labels, labels, ordered = is.ordered(times)) else labels
    return(list(index = match_sampled(as.character(values), labels, time), times = times))
  }
  list(index = match_sampled(unclass(values), unclass(times), time), times = times)
}

# A factor's order is trusted unless it is merely alphabetical, as factor() leaves it.
unique_in_order <- function(values, name) {
  times <- values[!duplicated(values)]
  times <- times[order(times, method = "radix")]
  if (length(times) < 2 || !needs_natural_order(times)) {
    return(times)
  }
  labels <- trimws(times)
  is_ambiguous_date <- any(grepl("^[0-9]{1,2}[-/. ]+[[:alnum:]]+[-/. ]+[0-9]{2,4}", labels))
  position <- if (!is_ambiguous_date) natural_position(labels)
  if (length(unique(position)) == length(times)) {
    return(times[order(position)])
  }
  remedy <- "Convert it to numbers, a Date, or a factor with `ordered = TRUE` and levels in order."
  if (is.character(times) || any(grepl("[0-9]", labels))) {
    abort(
      "period", "The order of the periods in `{name}` is not clear.",
      x = "They are {quoted(times)}.", i = remedy
    )
  }
  if (any(nchar(labels) > 1)) {
    warn("period", "The periods in `{name}` are taken in the order {quoted(times)}.", i = remedy)
  }
  times
}

needs_natural_order <- function(times) {
  labels <- as.character(times)
  is_alphabetical <- !is.unsorted(labels) || identical(labels, sort(labels, method = "radix"))
  is.character(times) || (is.factor(times) && !is.ordered(times) && is_alphabetical)
}

# Understands numbers, year-first dates and times, and one number within fixed text ("Week 2").
natural_position <- function(labels) {
  numbers <- suppressWarnings(as.numeric(labels))
  if (!anyNA(numbers)) {
    return(numbers)
  }
  year_first <- "^[0-9]{4}[-/.]([0-9]{1,2}([-/.][0-9]{1,2}([ T][0-9:.]+Z?)?)?|[QW][0-9]+)$"
  if (all(grepl(year_first, labels))) {
    parts <- lapply(regmatches(labels, gregexpr("[0-9]+", labels)), as.numeric)
    return(group_index(lapply(seq_len(max(lengths(parts))), function(k) {
      vapply(parts, function(part) c(part, numeric(k))[k], 0)
    })))
  }
  # A minus counts as a sign only after a space or at the start, so "day-3" is day 3.
  number <- regexpr("((?<![^ ])-)?[0-9]+([.][0-9]+)?", labels, perl = TRUE)
  if (any(number < 0)) {
    return(NULL)
  }
  text <- labels
  regmatches(text, number) <- ""
  text <- sub("s$", "", tolower(trimws(text)))
  if (all(text == text[1])) as.numeric(regmatches(labels, number))
}
