# The order of periods that are given as text, or as a factor.

# Visits that have no place in the schedule.
is_unscheduled <- function(labels) {
  pattern <- "unsched|unplanned|^(uns\\b|et$|early[ _-]?(term|disc|withdr)|premature|withdrawal)"
  grepl(pattern, tolower(labels))
}

# What a label's first words say of its place. Other labels have the rank 0.
visit_ranks <- c(
  "^screen" = -4, "^run[ _-]?in" = -3, "^(base ?line|bl\\b|randomi[sz]ation|enrol)" = -1,
  "^(pre|before)[ _-]?(test|treatment|intervention|period)?[ _-]?[0-9]*$" = -1,
  "^(mid|interim)[ _-]?(dle|line|test|treatment|point)?$" = 1,
  "^(post|after)[ _-]?(test|treatment|intervention)?[ _-]?[0-9]*$" = 2,
  "^(end( ?line| of treatment)?$|eot\\b)" = 2,
  "^(follow[ _-]?up|fu\\b)" = 3, "^(end of study|eos\\b|final( visit)?$)" = 4
)

visit_rank <- function(labels) {
  rank <- numeric(length(labels))
  for (pattern in names(visit_ranks)) {
    rank[grepl(pattern, tolower(labels))] <- visit_ranks[[pattern]]
  }
  rank
}

names_baseline <- function(labels) {
  pattern <- "(?<!post.|post|from |after |since )base ?line|^(base?|pre.?dose)$|(^| )-[0-9]"
  visit_rank(labels) < 0 | grepl(pattern, tolower(labels), perl = TRUE)
}

unit_days <- c(
  year = 365.25, y = 365.25, month = 30.44, m = 30.44, week = 7, wk = 7, w = 7, day = 1, d = 1,
  hour = 1 / 24, h = 1 / 24, min = 1 / 1440
)

# Returns the distinct `times` in order. A factor's own stands unless the labels give another, but
# one that may be just the alphabet's must not be contradicted by the labels or by the `rows`.
order_labels <- function(times, name, rows) {
  labels <- tolower(times)
  position <- label_positions(labels)
  is_chosen <- is.factor(times) && !is_alphabetical(as.character(times))
  if (is_chosen && (is.null(position) || allows_order(labels, position))) {
    return(times)
  }
  # Quarters 3, 4 and 1 may be meant, or may come from relevel(). The rows' order tells which.
  wraps <- sum(diff(position) < 0) == 1 && !is.unsorted(match(unique(rows), times), na.rm = TRUE)
  if (all(!is.null(position), !is_chosen | !any(is.ordered(times), wraps))) {
    return(times[order(position)])
  }
  if (any(is_chosen, is.character(times)) || contradicts_levels(times, rows)) {
    abort(
      "period", "The order of the periods in `{name}` is not clear.",
      x = "They are {quoted(times)}.", i = "Convert it to numbers or a Date.",
      i = if (is.factor(times)) "If that is their order, `as.integer({name})` numbers them."
    )
  }
  times
}

# Follow-ups and ends come in any order. Weeks 51, 52, 1 and 2 are in order as they stand, and so
# are "T-3", "T-2" and "T-1".
allows_order <- function(labels, position) {
  drop <- which(diff(position) != 1)
  !is.unsorted(replace(position, visit_rank(labels) > 0, Inf)) ||
    all(length(drop) == 1, position[drop] %in% 12:53, position[drop + 1] <= 1) ||
    all(grepl("-[0-9]+$", labels), diff(position) < 0, position < 1000)
}

# As factor() leaves its levels, in this locale or another.
is_alphabetical <- function(labels) {
  is_sorted <- function(labels) identical(labels, sort(labels, method = "radix"))
  !is.unsorted(labels) || is_sorted(labels) || is_sorted(tolower(labels))
}

contradicts_levels <- function(times, rows) {
  labels <- tolower(times)
  alike <- lapply(split(labels, gsub("[0-9]+", "", labels)), numbered_positions)
  first <- split(as.numeric(sub("^[^0-9]*([0-9]*).*", "\\1", labels)), sub("[0-9].*", "", labels))
  is_unclear <- grepl("[0-9][-/.][0-9]+[-/.][0-9]", labels) | labels %in% month_labels |
    is_relative(labels)
  seen <- match(rows, unique(rows))
  has_other_order <- is.unsorted(match(unique(rows), times), na.rm = TRUE) &&
    mean(diff(seen) %in% 0:1 | seen[-1] == 1) > 0.9
  any(
    is_unclear, lengths(alike) == 0, vapply(c(alike, first), is.unsorted, NA, na.rm = TRUE),
    !is.ordered(times) & (has_other_order | is.unsorted(visit_rank(labels)))
  )
}

# Distinct numbers in the labels' order, or NULL if they do not tell it.
label_positions <- function(labels) {
  position <- read_dates(labels) %||% year_counts(labels)
  rank <- visit_rank(labels)
  within <- if (is.null(position)) lapply(split(labels, rank), numbered_positions)
  # A numbered visit may come before or after the end of treatment, and so may a survey's follow-up.
  is_open <- all(0 %in% rank, any(rank %in% 1:2)) || all(3 %in% rank, "endline" %in% labels)
  if (length(within) > 0 && all(lengths(within) > 0) && !is_open) {
    within <- unsplit(within, rank)
    is_before <- rank == 0 & within < 0
    position <- if (all(rank == 0)) within else group_index(list(rank - 2 * is_before, within))
  }
  if (length(position) > 0 && !anyDuplicated(position)) as.numeric(position)
}

# From labels such as "Week 10", "Day 3" beside "Week 1", or "Cycle 2 Day 1"; or else NULL.
numbered_positions <- function(labels) {
  # A hyphen is a minus after a space, or where other labels have none: "day-3", but "T-1" and "T0".
  sign <- if (all(grepl("^[^0-9]*-[0-9]", labels))) "((?<![^ ])-)?" else "((?<![0-9])-)?"
  pattern <- paste0(sign, "((?<![^ ])[.])?[0-9]+([.][0-9]+)?")
  labels <- chartr("\u2212", "-", labels)
  numbers <- lapply(regmatches(labels, gregexpr(pattern, labels, perl = TRUE)), as.numeric)
  words <- sub("s$", "", trimws(gsub("[^[:alpha:]]+", " ", labels)))
  words[words == "m" & any(words %in% c("h", "hour"))] <- "min"
  if (length(labels) == 1) {
    return(c(numbers[[1]], 0)[1])
  }
  count <- unique(lengths(numbers))
  is_alike <- all(words == words[1])
  position <- if (identical(count, 1L)) {
    unlist(numbers) * if (is_alike) 1 else unname(unit_days[words])
  } else if (length(count) == 1 && is_alike && !any(grepl("[0-9][,:/][0-9]", labels))) {
    nested_positions(do.call(rbind, numbers), words[1])
  }
  if (!any(is_relative(labels), is.na(position), duplicated(position))) position
}

# Several numbers give an order if they agree on it, or if the last counts within the first.
nested_positions <- function(numbers, words) {
  position <- if (ncol(numbers) > 0 && nzchar(words)) group_index(asplit(numbers, 2))
  agree <- !is.null(position) && all(diff(numbers[order(position), , drop = FALSE]) >= 0)
  if (agree || grepl("^[a-z]+ (day|d|week|wk|q)$", words)) position
}

# Numbers that count backwards, or round the clock.
is_relative <- function(labels) {
  grepl("[0-9]", labels) & grepl("(\\b|[0-9])(before|prior|ago|pre|[ap]m)\\b", labels) &
    visit_rank(labels) == 0
}
