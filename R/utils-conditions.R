# Messages are cli templates: a headline, then lines named "x" (what was found) or "i" (the
# remedy). Interpolated values stay text, whatever braces they hold. A warning's headline goes into
# reports, so it names no unit.
abort <- function(kind, ..., envir = parent.frame()) {
  lines <- unlist(lapply(c(...), fill_in, envir))
  rlang::abort(lines, classes_of("error", kind), headline = lines[[1]], call = user_call())
}

warn <- function(kind, ..., envir = parent.frame()) {
  lines <- unlist(lapply(c(...), fill_in, envir))
  rlang::warn(lines, classes_of("warning", kind), headline = lines[[1]])
}

inform <- function(kind, ..., envir = parent.frame()) {
  rlang::inform(unlist(lapply(c(...), fill_in, envir)), classes_of("message", kind))
}

classes_of <- function(type, kind) {
  paste0("dyadj_", type, c(paste0("_", kind), ""))
}

# A cli template as plain text.
fill_in <- function(template, envir = parent.frame()) {
  cli::ansi_strip(cli::format_inline(gsub("\\s*\n\\s*", " ", template), .envir = envir))
}

# The outermost call into the package, without its arguments.
user_call <- function() {
  package <- topenv()
  for (frame in seq_len(sys.nframe())) {
    if (identical(environment(sys.function(frame)), package)) {
      name <- sys.call(frame)[[1]]
      return(if (is.function(name)) NULL else as.call(list(name)))
    }
  }
}

with_note <- function(condition, note) {
  condition$message <- paste0(condition$message, "\n", cli::symbol$info, " ", note)
  condition
}

# "a, b, c and 7 more"
first_few <- function(values, most = 5, quote = "") {
  shown <- encodeString(as.character(utils::head(values, most)), quote = quote)
  rest <- length(values) - length(shown)
  paste0(paste(shown, collapse = ", "), if (rest > 0) paste(" and", rest, "more"))
}

quoted <- function(values, most = 8) {
  first_few(values, most, quote = "\"")
}

describe_value <- function(value) {
  if (is.null(value)) {
    return("NULL")
  }
  if (is.atomic(value) && length(value) %in% 1:3) {
    return(if (is.character(value)) quoted(value) else toString(format(value, trim = TRUE)))
  }
  sprintf("an object of class %s and length %d", class(value)[1], length(value))
}

# A count in digits, never as 1e+06.
whole <- function(count) {
  sprintf("%.0f", count)
}

time_labels <- function(times) {
  if (is.character(times)) {
    return(times)
  }
  # Newer versions of R would show a time's rounding error.
  if (inherits(times, "POSIXct")) {
    has_fractions <- any(round(unclass(times), 3) %% 1 != 0, na.rm = TRUE)
    return(if (has_fractions) format(times + 5e-4, "%F %H:%M:%OS3") else format(times, digits = 0))
  }
  trimws(format(times, digits = 15, drop0trailing = TRUE, decimal.mark = "."))
}

# as.character(), with a decimal point under any `OutDec`, so that names do not depend on it.
as_label <- function(values) {
  labels <- as.character(values)
  if (is.double(values)) chartr(getOption("OutDec"), ".", labels) else labels
}

# "a>a>a>b" as "a x3>b", in labels that are too long to read.
short_paths <- function(labels) {
  shorten <- function(name) {
    runs <- rle(strsplit(name, ">", fixed = TRUE)[[1]])
    paste0(runs$values, ifelse(runs$lengths > 1, paste0(" x", runs$lengths), ""), collapse = ">")
  }
  vapply(labels, function(label) {
    parts <- regmatches(label, gregexpr(" vs |, |: ", label), invert = NA)[[1]]
    if (nchar(label) > 40) paste(vapply(parts, shorten, ""), collapse = "") else label
  }, "", USE.NAMES = FALSE)
}

print_label <- function(x) {
  cat("<", class(x)[1], ": ", x$label, ">\n", sep = "")
  invisible(x)
}
