# Dates that were written as text.

clock_pattern <- paste0(
  "[ t]([0-9]{1,2}):([0-9]{2})(?::([0-9.]+))? ?(?:([ap]m)(?![a-z]))? ?",
  "(?:(?:[a-z]{0,5}|[a-z_]+/[a-z_/]+) ?(?:([-+])([0-9]{1,2}):?([0-9]{2})?)?)$"
)

month_pattern <- paste0(
  "(?<![a-z])(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|",
  "sep(t|tember)?|oct(ober)?|nov(ember)?|dec(ember)?)(?![a-z])"
)

# A Date, or a POSIXct in UTC if there are times of day. NULL unless all the labels are dates that
# can be read in only one way. A month, quarter or week gives its first day.
read_dates <- function(labels) {
  labels <- tolower(trimws(labels))
  clock <- regexpr(clock_pattern, labels, perl = TRUE)
  # A log has millions of times, but few days.
  day <- ifelse(clock > 0, substr(labels, 1, clock - 1), labels)
  days <- read_days(unique(day))[match(day, unique(day))]
  if (is.null(days) || anyNA(days)) {
    return(NULL)
  }
  seconds <- day_seconds(labels, attr(clock, "capture.start"), attr(clock, "capture.length"))
  if (all(seconds == 0)) days else .POSIXct(86400 * as.numeric(days) + seconds, "UTC")
}

# `starts` and `lengths` have a column for each group of `clock_pattern`.
day_seconds <- function(labels, starts, lengths) {
  part <- function(k) substr(labels, starts[, k], starts[, k] + lengths[, k] - 1)
  number <- function(k) pmax(suppressWarnings(as.numeric(part(k))), 0, na.rm = TRUE)
  hour <- ifelse(lengths[, 4] > 0, number(1) %% 12 + 12 * (part(4) == "pm"), number(1))
  zone <- (3600 * number(6) + 60 * number(7)) * (1 - 2 * (part(5) == "-"))
  unname(3600 * hour + 60 * number(2) + number(3) - zone)
}

# Times whose `labels` all end in about one offset from UTC keep the clock that they show, also
# across a change to summer time.
in_written_zone <- function(times, labels) {
  pattern <- "^.*:[0-9.]+ ?[A-Za-z]*([-+][0-9]{2}):?([0-9]{2})?$"
  if (!inherits(times, "POSIXct") || !grepl(pattern, labels[1])) {
    return(times)
  }
  offsets <- sub(":$", ":00", sub(pattern, "\\1:\\2", labels, perl = TRUE))
  hours <- suppressWarnings(as.numeric(sub(":.*", "", offsets)))
  if (!isTRUE(diff(range(hours)) <= 1)) {
    return(times)
  }
  # POSIX counts hours to the west.
  zone <- paste0("UTC", chartr("+-", "-+", offsets[1]))
  .POSIXct(as.numeric(times) + 3600 * (hours - hours[1]), zone)
}

# Numbers such as 20260131 as dates, and such as 20260131235959 as times. Others stay.
compact_dates <- function(values, name) {
  if (!is.numeric(values) || all(is.na(values))) {
    return(values)
  }
  digits <- unique(floor(log10(pmax(range(values, na.rm = TRUE), 1))) + 1)
  if (!isTRUE(digits %in% c(6, 8, 12, 14)) || any(values %% 1 != 0, na.rm = TRUE)) {
    return(values)
  }
  distinct <- unique(values[!is.na(values)])
  text <- substr(paste0(sprintf("%.0f", distinct), if (digits == 6) "01", "000000"), 1, 14)
  times <- as.POSIXct(text, "UTC", format = "%Y%m%d%H%M%S")
  is_one_year <- digits == 6 & diff(range(distinct)) < 12
  if (any(is.na(times), !grepl("^(19|20)", text), is_one_year)) {
    return(values)
  }
  if (digits == 6) {
    abort(
      "value", "`{name}` looks like years and months, such as {distinct[1]}.",
      i = "Make it a Date, as with `as.Date(paste0(x, \"01\"), \"%Y%m%d\")`."
    )
  }
  times[match(values, distinct)]
}

# Times that all fall at midnight, as Excel's dates do, are days and not instants.
as_calendar_days <- function(values) {
  is_midnight <- function(times) {
    clock <- as.POSIXlt(unique(times))
    all(clock$hour == 0, clock$min == 0, clock$sec == 0, na.rm = TRUE)
  }
  if (!(inherits(values, "POSIXct") && is_midnight(utils::head(values)) && is_midnight(values))) {
    return(values)
  }
  as.Date(as.POSIXlt(unique(values)))[match(values, unique(values))]
}

read_days <- function(labels) {
  month <- month_numbers(labels)
  rest <- sub(month_pattern, " ", labels, perl = TRUE)
  rest <- gsub("(?<=[0-9])(st|nd|rd|th)", "", rest, perl = TRUE)
  digits <- regmatches(rest, gregexpr("[0-9]+", rest))
  word <- unique(gsub("[^a-z]", "", rest))
  if (length(unique(lengths(digits))) > 1 || !lengths(digits)[1] %in% 1:3 || length(word) > 1) {
    return(NULL)
  }
  digits <- do.call(rbind, digits)
  numbers <- array(as.numeric(digits), dim(digits))
  year <- match(TRUE, colSums(nchar(digits) != 4) == 0)
  if (!anyNA(month) && word == "") {
    named_month_days(numbers, year, month)
  } else if (all(is.na(month)) && ncol(numbers) > 1) {
    numbered_days(numbers, year, word, all(grepl(".", labels, fixed = TRUE)))
  }
}

month_numbers <- function(labels) {
  at <- regexpr(month_pattern, labels, perl = TRUE)
  ifelse(at > 0, match(substr(labels, at, at + 2), tolower(month.abb)), NA)
}

as_day <- function(year, month, day = 1) {
  year <- ifelse(year < 100, year + ifelse(year < 69, 2000, 1900), year)
  as.Date(sprintf("%.0f-%.0f-%.0f", year, month, day), "%Y-%m-%d")
}

# `year` is the column with four digits, or NA. "Jan-24" could be a day or a month.
named_month_days <- function(numbers, year, month) {
  if (ncol(numbers) == 2) {
    year <- if (is.na(year)) 2 else year
    as_day(numbers[, year], month, numbers[, -year])
  } else if (ncol(numbers) == 1 && !is.na(year)) {
    as_day(numbers[, 1], month)
  }
}

numbered_days <- function(numbers, year, word, has_dots) {
  if (ncol(numbers) == 2 && !is.na(year)) {
    return(part_of_year(numbers[, year], numbers[, -year], word))
  }
  if (any(ncol(numbers) == 2, word != "", !year %in% c(1, 3))) {
    return(NULL)
  }
  if (year == 1) {
    return(as_day(numbers[, 1], numbers[, 2], numbers[, 3]))
  }
  # Only those who write the day first join the parts with dots.
  readings <- lapply(if (has_dots) 1 else 1:2, function(day) {
    as_day(numbers[, 3], numbers[, 3 - day], numbers[, day])
  })
  readings <- unique(Filter(Negate(anyNA), readings))
  if (length(readings) == 1) readings[[1]]
}

part_of_year <- function(year, part, word) {
  if (word %in% c("", "m", "month")) {
    as_day(year, part)
  } else if (word %in% c("q", "quarter")) {
    as_day(year, 3 * part - 2)
  } else if (word %in% c("w", "wk", "week") && all(part <= 53)) {
    # Week 1 is the one that holds 4 January.
    fourth <- as_day(year, 1, 4)
    fourth - (as.POSIXlt(fourth)$wday + 6) %% 7 + 7 * (part - 1)
  }
}
