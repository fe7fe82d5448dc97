# Dates that were written as text.

# A time of day, and then perhaps a zone's name and an offset from UTC.
clock_pattern <- paste0(
  "[ t]([0-9]{1,2}:[0-9]{2}(?::[0-9.]+)?(?: ?[ap]m(?![a-z]))?) ?",
  "([a-z_/]*) ?([-+][0-9]{1,2}:?(?:[0-9]{2})?)?$"
)

month_labels <- tolower(c(month.name, month.abb))

# The orders that a date may have, by its shape: Y is a year, n a short number, b a month's name and
# q a quarter. Left to itself, lubridate would also read "Jan 2024" as 20 January.
date_orders <- list(
  Ynn = "Ymd", Ybn = "Ymd", nnY = c("dmY", "mdY"), nnn = c("ymd", "dmy", "mdy"), nbY = "dmY",
  nbn = "dmy", bnY = "mdY", bnn = "mdy", Yn = "Ym", Yb = "Ym", nY = "mY", bY = "mY", Yqn = "Yq",
  qnY = "qY"
)

# A Date, or a POSIXct in UTC if there are times of day, with any `offsets` that were written. NULL
# unless all the labels are dates that can be read in only one way. A month gives its first day.
read_dates <- function(labels) {
  if (!all(grepl("[0-9]{4}|[0-9][^0-9]+[0-9]", labels, perl = TRUE))) {
    return(NULL)
  }
  labels <- tolower(labels)
  clock <- regexpr(clock_pattern, labels, perl = TRUE)
  part <- function(k) {
    from <- attr(clock, "capture.start")[, k]
    substr(labels, from, from + attr(clock, "capture.length")[, k] - 1)
  }
  # A log has millions of times, but few days.
  days <- by_distinct(ifelse(clock > 0, substr(labels, 1, clock - 1), labels), read_days)
  if (is.null(days) || all(clock < 0)) {
    return(days)
  }
  seconds <- by_distinct(part(1), function(text) {
    times <- parse_times(sub("^$", "0:00", text), c("IMSp", "IMp", "HMS", "HM"))
    as.numeric(times) %% 86400 + 86400 * startsWith(text, "24")
  })
  offsets <- by_distinct(paste0(part(2), part(3)), utc_offsets)
  seconds <- 86400 * unclass(days) + seconds - replace(offsets, is.na(offsets), 0)
  if (!anyNA(seconds)) structure(.POSIXct(seconds, "UTC"), offsets = offsets)
}

read_days <- function(labels) {
  is_dotted <- all(grepl("^[0-9]{1,2}[.][0-9]+[.]", labels))
  labels <- sub("^([0-9]{4})([0-9]{2})([0-9]{2})$", "\\1 \\2 \\3", labels)
  fillers <- "^(mon|tue|wed|thu|fri|sat|sun)([a-z]*day)?\\b|(?<=[0-9])(st|nd|rd|th|m(?=[0-9]))"
  labels <- sub("sept\\b", "sep", labels)
  text <- gsub("([a-z]+|[0-9]+)[^a-z0-9]*", "\\1 ", gsub(fillers, " ", labels, perl = TRUE))
  months <- paste0("\\b(", paste(month_labels, collapse = "|"), ")\\b")
  shape <- gsub("\\b[0-9]{1,2}\\b", "n", gsub("\\b[0-9]{4}\\b", "Y", gsub(months, "b", text)))
  shape <- unique(gsub("[ ,]", "", shape))
  orders <- if (length(shape) == 1) setdiff(date_orders[[shape]], if (is_dotted) c("mdy", "mdY"))
  readings <- lapply(orders, parse_times, text = gsub("^[ ,]+|q| $", "", text))
  readings <- unique(Filter(Negate(anyNA), readings))
  # Dates with dots have the day first, unless they are much closer together with the year first.
  spans <- vapply(readings, function(dates) diff(range(as.numeric(dates))), 0)
  readings <- if (is_dotted && isTRUE(spans[2] <= 3 * spans[1])) readings[2] else readings
  if (length(readings) == 1) as.Date(readings[[1]])
}

parse_times <- function(text, orders) {
  # With no zone set, lubridate asks the system for one, which warns in containers.
  withr::with_envvar(c(TZ = "UTC"), lubridate::parse_date_time(text, orders, quiet = TRUE))
}

# In seconds, from such text as "z", "+02:00" or "utc-5"; or NA.
utc_offsets <- function(zones) {
  zones <- sub("^(z|utc|gmt)$", "+0", zones)
  parts <- utils::strcapture("([-+])([0-9][0-9]?):?([0-9]{2})?$", zones, list2DF(list(
    sign = "", hours = 0, minutes = 0
  )))
  ifelse(parts$sign == "-", -60, 60) * (60 * parts$hours + pmax(parts$minutes, 0, na.rm = TRUE))
}

# Times that all have about one offset keep the clock that they show, also across a change to summer
# time, and take the `zone` if that is its clock. POSIX counts hours to the west.
in_written_zone <- function(times, zone = "UTC") {
  offsets <- attr(times, "offsets")
  if (!isTRUE(diff(range(offsets %||% NA)) <= 3600)) {
    return(times)
  }
  zoned <- .POSIXct(as.numeric(times), zone)
  if (isTRUE(all((as.POSIXlt(zoned)$gmtoff %||% NA) == offsets))) {
    return(zoned)
  }
  zone <- format(.POSIXct(abs(offsets[1]), "UTC"), if (offsets[1] < 0) "UTC+%R" else "UTC-%R")
  .POSIXct(as.numeric(times) + offsets - offsets[1], zone)
}

# Numbers such as 20260131 and 20260131235959, as text that read_dates() takes; or NULL.
compact_dates <- function(values) {
  spell <- function(values) {
    text <- sprintf("%.15g", as.double(values))
    if (all(grepl("^(19|20)[0-9]{2}(0[1-9]|1[012])[0-3][0-9]([0-9]{4}|[0-9]{6})?$", text))) {
      sub("^(.{8})(..)(..)(..)?", "\\1 \\2:\\3:0\\4", text)
    }
  }
  if (is.numeric(values) && !is.null(spell(values[1]))) sub(":0(..)$", ":\\1", spell(values))
}

# Codes of a year and its week, month or quarter, such as 202452 or "2025-W01", as a count of those
# that runs evenly over New Year; or NULL. A year has 53 weeks only if the codes show it.
year_counts <- function(codes) {
  text <- if (is.numeric(codes)) spell_codes(codes) else if (is_text(codes)) as.character(codes)
  pattern <- "^((?:19|20)[0-9]{2})[^0-9]{0,6}([0-5]?[0-9])$"
  if (length(text) == 0 || !all(grepl(pattern, text, perl = TRUE))) {
    return(NULL)
  }
  year <- as.numeric(substr(text, 1, 4))
  part <- as.numeric(sub(pattern, "\\2", text, perl = TRUE))
  usual <- if (all(nchar(text) == 5 & part <= 4)) 4 else if (all(part <= 12)) 12 else 52
  sizes <- pmax(tapply(part, factor(year, min(year):max(year)), max, default = 0), usual)
  if (all(part <= 53)) unname(cumsum(c(0, sizes))[year - min(year) + 1] + part)
}

# A year of two digits shows only by the step at New Year.
spell_codes <- function(codes) {
  if (any(codes %% 1 != 0)) {
    return(if (min(diff(sort(codes)), 1) < 0.011) sprintf("%.2f", codes))
  }
  eves <- outer(codes[codes %% 100 == 1], c(48, 49, 89), `-`)
  paste0(if (all(codes %in% 1000:9999) && any(eves %in% codes)) 20, codes)
}

# Times that all fall at midnight, as Excel's dates do, are days and not instants.
as_calendar_days <- function(values) {
  is_midnight <- function(times) all(format(unique(times), "%T") == "00:00:00", na.rm = TRUE)
  is_daily <- inherits(values, "POSIXct") && is_midnight(utils::head(values)) && is_midnight(values)
  if (is_daily) by_distinct(values, function(times) as.Date(as.POSIXlt(times))) else values
}
