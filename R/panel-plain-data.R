# Brings any kind of data frame and column to base R's, without touching the caller's object.

as_plain_frame <- function(data) {
  if (!is.data.frame(data)) {
    abort(
      "argument", "`data` must be a data frame with one row for each unit and period.",
      x = "It is {describe_value(data)}.",
      i = "For files or a database, use `dyadj_files()` or `dyadj_table()`."
    )
  }
  row_names <- .row_names_info(data, 0L)
  # plm may keep a panel's id and period outside its columns.
  index <- if (inherits(data, "pdata.frame")) unclass(attr(data, "index"))
  columns <- c(unclass(data)[seq_along(data)], index[setdiff(names(index), names(data))])
  columns <- columns[!names(columns) %in% c("", NA)]
  data <- structure(
    lapply(columns, plain_column),
    row.names = row_names, row_keys = attr(data, "row_keys"), class = "data.frame"
  )
  vectors <- Filter(function(values) is.atomic(values) && !is.matrix(values), data)
  empty <- if (all(vapply(vectors, anyNA, NA))) seq_len(nrow(data))
  for (values in vectors) {
    empty <- empty[is.na(values[empty])]
  }
  if (length(empty) == nrow(data)) {
    abort("value", "`data` has no rows with values.")
  }
  if (length(empty) > 0) take_rows(data, seq_len(nrow(data))[-empty]) else data
}

# Drops the classes that only decorate a vector, and keeps those that give it meaning. Blank
# text, which is how read.csv() reads an empty cell, becomes NA.
plain_column <- function(values) {
  values <- without_foreign_times(values)
  if (any(inherits(values, time_classes), !is.atomic(values))) {
    return(values)
  }
  if (inherits(values, "integer64")) {
    return(from_integer64(values))
  }
  if (is.factor(values)) {
    return(plain_factor(values))
  }
  if (is_labelled(values)) {
    return(from_labelled(values))
  }
  if (is.character(values)) {
    return(plain_text(values))
  }
  if (NCOL(values) > 1) unclass(values) else as.vector(unclass(values))
}

time_classes <- c("Date", "POSIXct", "difftime", "yearmon", "yearqtr")

column_kind <- function(values) {
  if (is_text(values)) {
    return("text")
  }
  c(intersect(time_classes, class(values)), if (is.numeric(values)) "numbers", class(values))[1]
}

# lubridate keeps a Period's larger units in slots, and tsibble keeps days.
without_foreign_times <- function(values) {
  # Asking an S4 object for its parents would load its package.
  if (isS4(values) && is.atomic(values)) {
    values <- asS4(values, FALSE, complete = FALSE)
  }
  if (inherits(values, "POSIXlt")) {
    return(as.POSIXct(values))
  }
  if (inherits(values, c("yearmonth", "yearquarter", "yearweek"))) {
    return(.Date(as.vector(unclass(values))))
  }
  if (inherits(values, "Duration")) {
    return(.difftime(as.vector(unclass(values)), "secs"))
  }
  if (!inherits(values, "Period")) {
    return(values)
  }
  numbers <- as.vector(unclass(values))
  seconds <- c(minute = 60, hour = 3600, 86400 * c(day = 1, month = days_in_month, year = 365.25))
  .difftime(numbers + c(do.call(cbind, attributes(values)[names(seconds)]) %*% seconds), "secs")
}

is_labelled <- function(values) {
  marks <- c("labels", "na_values", "na_range", "value_labels")
  is.null(dim(values)) && any(marks %in% names(attributes(values)))
}

plain_factor <- function(values) {
  labels <- plain_text(levels(values))
  levels <- unique(labels[!is.na(labels)])
  structure(
    match(labels, levels)[as.vector(unclass(values))],
    levels = levels, class = c(if (is.ordered(values)) "ordered", "factor")
  )
}

# Bytes that are not valid text, as in a file read with the wrong encoding, become codes.
plain_text <- function(values) {
  values <- enc2utf8(as.vector(unclass(values)))
  invalid <- which(!validUTF8(values))
  values[invalid] <- iconv(values[invalid], "UTF-8", "UTF-8", sub = "byte")
  replace(values, which(!nzchar(values)), NA)
}

# Past 2^53 a double would merge neighbouring ids, so those become text.
from_integer64 <- function(values) {
  if (!requireNamespace("bit64", quietly = TRUE)) {
    abort("package", "Reading integer64 columns needs bit64.", i = "Install it, or convert them.")
  }
  text <- as.character(values)
  numbers <- as.numeric(text)
  if (all(abs(numbers) < 2^53, na.rm = TRUE)) numbers else text
}

# Keeps the codes, notes their labels for the arms, and applies SPSS's missing values.
from_labelled <- function(values) {
  codes <- plain_column(as.vector(unclass(values)))
  codes[codes %in% attr(values, "na_values")] <- NA
  range <- attr(values, "na_range")
  codes[which(codes >= range[1] & codes <= range[2])] <- NA
  structure(codes, value_labels = attr(values, "labels", TRUE) %||% attr(values, "value_labels"))
}

# Text that stands for no value.
missing_marks <- "^\\s*(#?n/?a|null|nan|\\\\n|[-.?])?\\s*$"

missing_label <- paste0(
  "missing|refus|declined|don.?t know|do not know|unknown|inapplicable|prefer not|\\b(dk|n/?a)\\b|",
  "no (answer|response|data)|",
  "not (applicable|answered|ascertained|asked|assessed|available|done|known|recorded)"
)

# Stata's files and many surveys mark missing measurements only by labels, as in -99 = "Refused".
without_missing_codes <- function(data, columns) {
  for (name in intersect(columns, names(data))) {
    labels <- attr(data[[name]], "value_labels")
    codes <- if (is.numeric(labels)) labels[grepl(missing_label, tolower(names(labels)))]
    codes <- codes[which(codes < 0 | grepl("^9*[789]$|^7+$|^8+$", codes))]
    if (length(codes) > 0) {
      data[[name]][data[[name]] %in% codes] <- NA
    }
  }
  data
}
