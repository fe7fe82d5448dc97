# Reads one delimited text file. Whatever data.table::fread() warns of is an error here, since it
# means that rows were skipped or guessed at.

# `wanted` names the columns that the header must have. Those in `as_text` stay text, and so do
# `keys` that would change as numbers. `format` has any `encoding` and `dec` of dyadj_files().
read_text <- function(path, wanted, as_text = NULL, keys = NULL, format = NULL) {
  # fread() cannot decode or unpack, and stops at a line of spaces, so R then gives it the lines.
  read <- function(as_text) {
    is_plain <- is.null(format$encoding) && !grepl("[.](gz|bz2|xz)$", tolower(path))
    rows <- if (is_plain) try(read_fields(path, TRUE, wanted, as_text, format), silent = TRUE)
    if (is.data.frame(rows)) rows else read_fields(path, FALSE, wanted, as_text, format)
  }
  rows <- read(as_text)
  doubtful <- intersect(keys, names(Filter(is.double, rows)))
  rows <- if (length(doubtful) > 0) read(c(as_text, doubtful)) else rows
  is_text <- vapply(rows, is.character, NA)
  check_text_read(rows[is_text], ncol(rows), c(wanted, keys))
  # fread() leaves the quotes within a field doubled.
  undoubled <- function(labels) gsub("\"\"", "\"", plain_text(labels), fixed = TRUE)
  rows[is_text] <- lapply(rows[is_text], by_distinct, undoubled)
  with_numbers(rows, setdiff(names(rows)[is_text], as_text), keys, wanted, !is.null(format$dec))
}

# The result has its decimal mark as `dec`.
read_fields <- function(path, is_direct, wanted, as_text, format) {
  connection <- withr::local_connection(file(path, encoding = format$encoding %||% "native.enc"))
  lines <- strictly(readLines(connection, if (is_direct) 200 else -1, warn = FALSE, skipNul = TRUE))
  check_archive_whole(path, lines)
  lines[grepl("^[ \t,;|]*$", lines, perl = TRUE, useBytes = TRUE)] <- ""
  first <- iconv(utils::head(lines, 200), "UTF-8", "UTF-8", sub = "byte")
  header <- find_header(utils::head(first, 1), wanted)
  if (!all(wanted %in% header$names)) {
    header <- find_header(first, wanted)
  }
  # The conventions of read.csv() and read.csv2(). Other numbers come as text.
  dec <- format$dec %||% if (header$has_semicolons) "," else "."
  rows <- strictly(data.table::fread(
    file = if (is_direct) path, text = if (!is_direct) paste0(lines, "\n", collapse = ""),
    skip = header$line - 1, header = TRUE, dec = dec, na.strings = c("NA", ""), encoding = "UTF-8",
    colClasses = list(character = header$names[loosely(header$names) %in% loosely(as_text)]),
    integer64 = "character", keepLeadingZeros = TRUE, blank.lines.skip = TRUE, logical01 = FALSE,
    logicalYN = FALSE, tz = "", data.table = FALSE, showProgress = FALSE, nThread = 1
  ))
  rows <- with_wanted_names(rows, wanted)
  # fread() passes over uneven first lines with no warning, and the header with them.
  if (!any(wanted %in% names(rows))) {
    reject_text(paste0("No header has ", quoted(wanted), ", with as many fields as the rows."))
  }
  structure(rows, dec = dec)
}

# A column also answers in another case, and to the name that read.csv() would give it.
loosely <- function(names) {
  tolower(make.names(names))
}

text_format <- function(encoding, dec) {
  if (!is.null(encoding) && inherits(try(iconv("", encoding, "UTF-8"), TRUE), "try-error")) {
    reject_argument("encoding", encoding, "a name among `iconvlist()`")
  }
  list(encoding = encoding, dec = if (!is.null(dec)) check_choice(dec, c(".", ",")))
}

strictly <- function(code) {
  faults <- NULL
  # Leaving fread() at a warning would leave its state behind.
  value <- withCallingHandlers(tryCatch(code, error = function(e) reject_text(conditionMessage(e))),
    warning = function(warning) {
      faults <<- c(faults, conditionMessage(warning))
      invokeRestart("muffleWarning")
    }
  )
  if (length(faults) > 0) reject_text(faults[1]) else value
}

reject_text <- function(cause) {
  stop(
    substr(sub(" Consider fill=\\S*", "", plain_text(cause)), 1, 300),
    " Look for a stray quote or separator, a footer, or a file that was cut short. If it is not in",
    " UTF-8, give `encoding` to `dyadj_files()`, such as \"CP1252\" or \"UTF-16\". For any other",
    " layout, such as row names with no heading, give `read`.", call. = FALSE
  )
}

# R reads an archive that was cut short as far as it goes, often with no warning. One of gzip ends
# in the length of its last part, and the others in a mark.
check_archive_whole <- function(path, lines) {
  kind <- sub(".*[.]", "", tolower(path))
  end <- if (kind %in% c("gz", "bz2", "xz")) utils::tail(readBin(path, "raw", file.size(path)), 11)
  bits <- function(bytes) paste(rev(as.integer(rawToBits(rev(bytes)))), collapse = "")
  is_whole <- switch(kind,
    gz = sum(as.integer(end[8:11]) * 256^(0:3)) <= 4 * sum(nchar(lines, "bytes") + 2),
    bz2 = grepl(bits(as.raw(c(23, 114, 69, 56, 80, 144))), bits(end), fixed = TRUE),
    xz = identical(end[10:11], charToRaw("YZ")), TRUE
  )
  if (!is_whole) reject_text("Its compressed data are damaged.")
}

# The first line with most of the `wanted` names, since titles may look like rows. A name may hold a
# line break.
find_header <- function(lines, wanted) {
  fields <- gsub("\ufeff", "", gsub("\"", "", lines, fixed = TRUE), fixed = TRUE)
  words <- strsplit(fields, " +", perl = TRUE)
  fields <- strsplit(gsub("^ +| +$", "", fields, perl = TRUE), " *[,;|\t] *", perl = TRUE)
  count <- function(sets) {
    line <- rep(seq_along(sets), lengths(sets))
    found <- vctrs::vec_unique(cbind(line, match(loosely(unlist(sets)), loosely(wanted))))
    tabulate(found[!is.na(found[, 2]), 1], length(lines))
  }
  line <- c(which.max(count(fields) + count(words) / 100), 1)[1]
  is_open <- cumsum(nchar(gsub("[^\"]", "", lines, perl = TRUE))) %% 2 == 1
  list(
    line = max(which(c(TRUE, !is_open)[seq_len(line)])), names = unlist(fields[line]),
    has_semicolons = grepl(";", gsub("\"[^\"]*\"", "", lines[line], perl = TRUE), fixed = TRUE)
  )
}

# A column of row names is left out, unless it is `wanted`.
with_wanted_names <- function(rows, wanted) {
  given <- plain_text(names(rows))
  lacking <- setdiff(wanted, given)
  other <- lacking[match(loosely(given), loosely(lacking))]
  names(rows) <- ifelse(is.na(other) | given %in% wanted, given, other)
  counts_rows <- names(rows)[1] %in% setdiff(row_name_columns, wanted) &&
    is.integer(rows[[1]]) && !anyDuplicated(rows[[1]])
  if (counts_rows) rows[-1] else rows
}

check_text_read <- function(text, columns, wanted) {
  for (name in names(text)) {
    labels <- unique(text[[name]])
    broken <- grep("\n", labels, fixed = TRUE, useBytes = TRUE, value = TRUE)
    count <- function(marks) lengths(gregexpr(marks, broken, useBytes = TRUE))
    if (length(broken) > 0 && any(count("[,;|\t]") >= (columns - 1) * count("\n"))) {
      reject_text("A quoted field holds what look like whole rows.")
    }
    if (name %in% wanted && !all(validUTF8(labels))) {
      reject_text(paste0("`", name, "` is not valid UTF-8."))
    }
  }
}

# The columns of `text` become numbers where they can be read in one way. "1,234" can only if other
# columns show the decimal mark, or if `dec` `is_given`. Spare ones, which may hold versions or
# lists, cannot overrule the separator's convention.
with_numbers <- function(rows, text, keys, wanted, is_given) {
  dec <- attr(rows, "dec")
  attr(rows, "dec") <- NULL
  readings <- lapply(stats::setNames(nm = text), function(name) {
    marks <- if (is_given || name %in% keys) dec else c(".", ",")
    is_code <- name %in% keys || names_code(name)
    Filter(length, lapply(stats::setNames(nm = marks), spelt_numbers, rows[[name]], is_code))
  })
  numbers <- lapply(Filter(is.double, rows), function(x) abs(utils::head(unclass(x), 1e4)))
  fractions <- Filter(function(x) any(x != round(x), na.rm = TRUE), numbers)
  is_clear <- lengths(readings) == 1 & !text %in% keys & !is_given
  shown <- names(flatten(readings[is_clear & text %in% wanted]))
  is_doubted <- any(names(flatten(readings[is_clear])) != dec)
  for (name in if (!is_given) intersect(names(fractions), wanted)) {
    if (could_be_grouped(fractions[[name]], is_doubted)) {
      stop("`", name, "` may mark thousands. Give `dec` to `dyadj_files()`.", call. = FALSE)
    }
  }
  mark <- toString(unique(c(shown, if (length(fractions) > 0) dec)))
  rows[text] <- Map(function(values, found) {
    if (length(unique(found)) == 1) found[[1]] else found[[mark]] %||% values
  }, rows[text], readings)
  rows
}

# Read with the wrong mark, 950 and 1.160 are a large whole number and a small one with decimals.
could_be_grouped <- function(x, is_doubted) {
  if (any(x > 0 & x < 1, x >= 1000, na.rm = TRUE) || any(x != round(x, 3), na.rm = TRUE)) {
    return(FALSE)
  }
  split <- x[which(x != round(x))]
  whole <- stats::median(x[which(x == round(x) & x > 0)])
  is_doubted || isTRUE(whole > 5 * stats::median(split) && any(split != round(split, 2)))
}
