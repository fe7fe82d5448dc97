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
  if (inherits(values, "POSIXlt")) {
    return(as.POSIXct(values))
  }
  if (any(inherits(values, c("Date", "POSIXct", "difftime")), !is.atomic(values))) {
    return(values)
  }
  if (inherits(values, "integer64")) {
    return(from_integer64(values))
  }
  if (is.factor(values)) {
    return(plain_factor(values))
  }
  if (inherits(values, "haven_labelled")) {
    return(from_labelled(values))
  }
  if (is.character(values)) {
    return(plain_text(values))
  }
  if (NCOL(values) > 1) unclass(values) else as.vector(unclass(values))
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
  structure(codes, value_labels = attr(values, "labels"))
}
