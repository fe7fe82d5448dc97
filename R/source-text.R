# Reads one delimited text file. Whatever data.table::fread() warns of is an error here, since it
# means that rows were skipped or guessed at.

# `as_text` names columns that must not become numbers, and `keys` those in which "007" is not 7.
read_text <- function(path, as_text = NULL, keys = NULL) {
  plain <- tempfile()
  on.exit(unlink(plain))
  path <- in_utf8(decompressed(path, plain), plain)
  tryCatch(read_plain_text(path, as_text, keys), error = function(error) {
    # fread() stops at a line of spaces, or of too few separators.
    lines <- readLines(path, warn = FALSE, skipNul = TRUE)
    is_blank <- grepl("^[[:space:],;|]+$", lines, useBytes = TRUE)
    if (!any(is_blank)) {
      stop(error)
    }
    writeLines(replace(lines, is_blank, ""), plain, useBytes = TRUE)
    read_plain_text(plain, as_text, keys)
  })
}

read_plain_text <- function(path, as_text, keys) {
  layout <- text_layout(path)
  if (!layout$has_rows) {
    return(list2DF(stats::setNames(rep(list(logical()), length(layout$names)), layout$names)))
  }
  faults <- NULL
  rows <- withCallingHandlers(
    data.table::fread(
      file = path, sep = layout$sep, dec = layout$dec, skip = layout$skip, header = FALSE,
      colClasses = list(character = which(layout$names %in% as_text)), na.strings = c("NA", ""),
      integer64 = "character", keepLeadingZeros = TRUE, blank.lines.skip = TRUE, tz = "UTC",
      logical01 = FALSE, data.table = FALSE, showProgress = FALSE, nThread = 1
    ),
    warning = function(warning) {
      faults <<- c(faults, as_utf8(conditionMessage(warning)))
      invokeRestart("muffleWarning")
    }
  )
  check_all_rows_read(rows, path, layout, faults)
  names(rows) <- layout$names
  rows <- without_repeated_header(rows, layout$names)
  is_text <- vapply(rows, is.character, NA)
  rows[is_text] <- lapply(rows[is_text], function(values) {
    # fread() leaves the quotes within a field doubled.
    gsub("\"\"", "\"", as_utf8(values), fixed = TRUE)
  })
  is_free <- is_text & !layout$names %in% as_text
  is_code <- layout$names %in% keys | names_code(layout$names)
  rows[is_free] <- Map(as_numbers, rows[is_free], list(layout), is_code[is_free])
  rows
}

reject_text <- function(cause, remedy) {
  stop(paste(cause, remedy), call. = FALSE)
}

# fread() may skip uneven first lines with no warning, and two stray quotes can swallow the lines
# between them. So the rows are reconciled with the file's own lines.
check_all_rows_read <- function(rows, path, layout, faults) {
  remedy <- "Mend it: look for a stray quote or separator, a footer, or a file that was cut short."
  if (length(faults) > 0 || ncol(rows) != length(layout$names)) {
    cause <- c(faults, "Its lines have unequal numbers of fields.")[1]
    reject_text(sub(" Consider fill=.*(?= First)", "", substr(cause, 1, 300), perl = TRUE), remedy)
  }
  lines <- count_lines(path) - layout$skip
  if (lines == nrow(rows)) {
    return(invisible())
  }
  has_break <- function(values) values[grepl("\n", values, fixed = TRUE, useBytes = TRUE)]
  broken <- as.character(unlist(lapply(Filter(is.character, rows), has_break)))
  if (any(count_marks(broken, layout$sep) >= (ncol(rows) - 1) * count_marks(broken, "\n"))) {
    reject_text("A quoted field holds what look like whole rows.", remedy)
  }
  lines <- lines - count_blank_lines(path, layout$skip)
  if (lines > nrow(rows) + sum(count_marks(broken, "\n"))) {
    reject_text(sprintf("It has %.0f lines of data, but gave %d rows.", lines, nrow(rows)), remedy)
  }
}

count_marks <- function(text, mark) {
  nchar(text, "bytes") - nchar(gsub(mark, "", text, fixed = TRUE, useBytes = TRUE), "bytes")
}

count_lines <- function(path) {
  count <- 0
  last <- as.raw(10)
  each_chunk(file(path, "rb"), function(bytes) {
    count <<- count + length(grepRaw(as.raw(10), bytes, fixed = TRUE, all = TRUE))
    last <<- bytes[length(bytes)]
  })
  count + (last != as.raw(10))
}

count_blank_lines <- function(path, skip) {
  lines <- readLines(path, warn = FALSE, skipNul = TRUE)
  sum(!grepl("[^[:space:]\032]", lines[-seq_len(skip)], useBytes = TRUE))
}

# Returns the `sep`, the `dec`, the columns' `names`, and how many lines to `skip` before the data.
text_layout <- function(path) {
  lines <- as_utf8(readLines(path, 200, warn = FALSE, skipNul = TRUE))
  lines <- sub("^\ufeff", "", replace(lines, is.na(lines), ""))
  is_used <- grepl("[^[:space:]]", lines)
  # Comments come only before the header, since an id may begin with their mark.
  is_used <- is_used & cumsum(is_used & !grepl("^\"?sep=|^#($|[^,;\t|])", lines)) > 0
  if (!any(is_used)) {
    reject_text("It has no header line.", "Write it again, or leave it out.")
  }
  bare <- gsub("\"[^\"]*\"", "q", lines)
  sep <- find_separator(bare[is_used])
  widths <- (count_marks(bare, sep) + 1) * is_used
  header <- find_header(bare, widths, sep)
  names <- split_fields(lines[header], sep)
  if (length(names) < commonest(widths)) {
    # Either the rows end in a separator, or they begin with their names.
    is_trailing <- all(endsWith(bare[widths > length(names)], sep))
    names <- append(names, "", if (is_trailing) length(names) else 0)
  }
  names <- names[seq_len(commonest(widths))]
  fields <- trimws(unlist(strsplit(gsub("\"", "", lines[-seq_len(header)]), sep, fixed = TRUE)))
  c(
    list(sep = sep, names = names, skip = header, has_rows = any(is_used[-seq_len(header)])),
    decimal_mark(fields, sep)
  )
}

commonest <- function(widths) {
  max.col(rbind(tabulate(widths)), "last")
}

# The one that gives the most lines the same width. Spaces are the last resort.
find_separator <- function(lines) {
  separators <- c("\t", ";", "|", ",", " ")
  agreement <- vapply(separators, function(sep) {
    widths <- count_marks(lines, sep) + 1
    (sum(widths == commonest(widths)) + commonest(widths) / 1e4) * (commonest(widths) > 1)
  }, 0)
  separators[which.max(agreement * c(1, 1, 1, 1, 0.4))]
}

# A title may be padded with separators, and a header may be one field short.
find_header <- function(lines, widths, sep) {
  fields <- lapply(strsplit(lines, sep, fixed = TRUE), trimws)
  filled <- vapply(fields, function(field) sum(nzchar(field)), 0) * (widths > 0)
  is_full <- filled > max(filled) / 2
  first <- match(TRUE, widths >= commonest(widths) & is_full, nomatch = which.max(filled))
  is_short <- c(FALSE, widths == commonest(widths) - 1 & is_full)[first]
  if (is_short && any(grepl("^[-+]?[0-9.,]+$", fields[[first]]))) first - 1 else first
}

split_fields <- function(line, sep) {
  trimws(suppressWarnings(scan(
    text = line, what = "", sep = sep, quote = "\"", quiet = TRUE, na.strings = character(),
    blank.lines.skip = FALSE, encoding = "UTF-8"
  )), whitespace = "[\\h\\v]")
}

# A mark before exactly three digits may group thousands, so only others show which is the `dec`.
decimal_mark <- function(fields, sep) {
  shows <- function(mark) {
    is_number <- grepl(sprintf("^[-+]?[0-9]*[%s][0-9]+([eE][-+]?[0-9]+)?$", mark), fields)
    sum(is_number & !grepl(sprintf("^[-+]?[1-9][0-9]{0,2}[%s][0-9]{3}$", mark), fields))
  }
  counts <- c(shows("."), shows(","))
  is_comma <- sep != "," && (counts[2] > counts[1] || (sep == ";" && counts[1] == 0))
  list(dec = if (is_comma) "," else ".", is_dec_sure = counts[1 + is_comma] > 0)
}

# Files that were joined end to end repeat their header.
without_repeated_header <- function(rows, names) {
  if (!all(vapply(rows, is.character, NA)[nzchar(names)])) {
    return(rows)
  }
  is_header <- Reduce(`&`, Map(`%in%`, rows[nzchar(names)], names[nzchar(names)]))
  take_rows(rows, which(!is_header))
}

# Bytes that are not UTF-8 are taken as Windows-1252. Another code page would change only how labels
# are shown.
as_utf8 <- function(values) {
  invalid <- which(!validUTF8(values))
  values[invalid] <- iconv(values[invalid], "CP1252", "UTF-8", sub = "byte")
  Encoding(values) <- "UTF-8"
  values
}

# The column as numbers, if all its text spells them in one clear way; else as it is.
as_numbers <- function(values, layout, is_code) {
  labels <- unique(values)
  is_missing <- is.na(labels) | grepl(missing_marks, labels, ignore.case = TRUE) |
    tolower(trimws(labels)) == "none"
  text <- chartr("\u2212", "-", trimws(labels[!is_missing], whitespace = "[\\h\\v]"))
  if (length(text) == 0) {
    return(if (all(is.na(labels))) rep(NA, length(values)) else values)
  }
  # Some versions of fread() leave a date with a leading zero as text.
  days <- if (all(grepl("^[0-9]{4}(-[0-9]{2}){2}$", text))) as.Date(text, "%Y-%m-%d") else NA
  if (!anyNA(days)) {
    return(days[match(values, labels[!is_missing])])
  }
  if (any(all(tolower(text) %in% c("true", "false")), setequal(text, c("T", "F")))) {
    return(as.logical(toupper(trimws(values))))
  }
  numbers <- if (!any(is_code & grepl("^0[0-9]+$", text))) parse_numbers(text, layout)
  # A few whole numbers and a word such as "none" are categories.
  has_word <- any(tolower(labels) == "none", na.rm = TRUE) & length(labels) <= 12
  if (is.null(numbers) || has_word) values else numbers[match(values, labels[!is_missing])]
}

parse_numbers <- function(text, layout) {
  long <- as.numeric(grep("^-?[0-9]{16,}$", text, value = TRUE))
  if (!grepl("[0-9]", text[1]) || any(abs(long) >= 2^53)) {
    return(NULL)
  }
  readings <- lapply(c(`.` = ".", `,` = ","), function(dec) {
    group <- sprintf("[%s' \u00a0\u202f\u2019]", if (dec == ".") "," else ".")
    whole <- sprintf("([0-9]*|[1-9][0-9]{0,2}(%s[0-9]{3})+)", group)
    pattern <- sprintf("^[-+]?%s([%s][0-9]*)?([eE][-+]?[0-9]+)?$", whole, dec)
    if (all(grepl(pattern, text), grepl("[0-9]", text))) {
      as.numeric(chartr(",", ".", gsub(group, "", text)))
    }
  })
  readings <- Filter(Negate(is.null), readings)
  if (length(unique(readings)) == 1) {
    return(readings[[1]])
  }
  if (layout$is_dec_sure) readings[[layout$dec]]
}
