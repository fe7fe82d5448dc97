# Brings any kind of data frame and column to base R's, without touching the caller's object.

as_plain_frame <- function(data) {
  if (!is.data.frame(data)) {
    abort(
      "argument", "`data` must be a data frame with one row for each unit and period.",
      x = "It is {describe_value(data)}.",
      i = if (inherits(data, c("ArrowObject", "arrow_dplyr_query"))) {
        "Give `dplyr::collect(data)`, or for Parquet files `dyadj_files(data$files)`."
      },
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

# Drops the classes that only decorate a vector, and keeps those that give it meaning.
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

# tsibble and data.table keep days in classes of their own, and lubridate and hms spans of time.
without_foreign_times <- function(values) {
  if (isS4(values) && identical(attr(class(values), "package"), "lubridate")) {
    return(.difftime(withr::with_envvar(c(TZ = "UTC"), lubridate::time_length(values)), "secs"))
  }
  if (inherits(values, c("yearmonth", "yearquarter", "yearweek", "IDate"))) {
    return(.Date(as.vector(unclass(values))))
  }
  if (inherits(values, "hms")) {
    return(.difftime(as.vector(unclass(values)), "secs"))
  }
  if (inherits(values, "POSIXlt")) as.POSIXct(values) else values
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

# Labels that look the same become the same, and blank ones NA. Bytes that are not valid text, as in
# a file read with the wrong encoding, become codes.
plain_text <- function(values) {
  values <- as.vector(unclass(values))
  labels <- unique(values)
  odd <- labels[grepl("[^ -~]|^ | $|  |^$", labels, perl = TRUE, useBytes = TRUE)]
  if (length(odd) == 0) {
    return(values)
  }
  plain <- utf8::utf8_normalize(iconv(enc2utf8(odd), "UTF-8", "UTF-8", sub = "byte"))
  plain <- trimws(gsub("(*UTF)[\\h\\v]+", " ", plain, perl = TRUE))
  place <- match(values, odd)
  replace(values, !is.na(place), replace(plain, plain == "", NA)[place[!is.na(place)]])
}

# Past 2^53 a double would merge neighbouring ids, so those become text.
from_integer64 <- function(values) {
  check_installed("bit64", "Reading integer64 columns")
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
