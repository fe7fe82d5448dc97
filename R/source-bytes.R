# Brings a text file to plain bytes that fread() can take. Each step returns the path that it was
# given, or `plain` after writing there.

each_chunk <- function(connection, use) {
  force(connection)
  on.exit(close(connection))
  repeat {
    bytes <- readBin(connection, "raw", 2^22)
    if (length(bytes) == 0) {
      return(invisible())
    }
    use(bytes)
  }
}

starts_with_bytes <- function(bytes, start) {
  identical(as.integer(utils::head(bytes, length(start))), as.integer(start))
}

decompressed <- function(path, plain) {
  start <- readBin(path, "raw", 6)
  marks <- list(gz = c(31, 139), bz2 = c(66, 90, 104), xz = c(253, 55, 122), zip = c(80, 75, 3, 4))
  kind <- names(Filter(function(mark) starts_with_bytes(start, mark), marks))
  if (length(kind) == 0) {
    return(path)
  }
  if (kind == "zip") {
    reject_text("It is a zip archive or a workbook.", "Save it as CSV, or give `read`.")
  }
  output <- file(plain, "wb")
  is_read <- tryCatch(
    is.null(each_chunk(gzfile(path, "rb"), function(bytes) writeBin(bytes, output))),
    warning = function(warning) FALSE, error = function(error) FALSE, finally = close(output)
  )
  if (!is_read || !ends_whole(path, kind, file.size(plain))) {
    reject_text("Its compressed data are damaged or cut short.", "Copy or write it again.")
  }
  plain
}

# R reads a file that was cut short as far as it goes, often with no warning.
ends_whole <- function(path, kind, size) {
  connection <- file(path, "rb", raw = TRUE)
  on.exit(close(connection))
  seek(connection, max(file.size(path) - 11, 0))
  end <- readBin(connection, "raw", 11)
  bits <- function(bytes) paste(rev(as.integer(rawToBits(rev(bytes)))), collapse = "")
  switch(kind,
    # The length of the last of perhaps several members.
    gz = sum(as.integer(utils::tail(end, 4)) * 256^(0:3)) <= size,
    bz2 = grepl(bits(as.raw(c(23, 114, 69, 56, 80, 144))), bits(end), fixed = TRUE),
    xz = identical(utils::tail(end, 2), charToRaw("YZ"))
  )
}

# UTF-16 and UTF-32 show in a file's first bytes, by their mark or their zeros. Else NULL.
wide_encoding <- function(start) {
  pattern <- paste(ifelse(c(start == 0, logical(8))[1:8], "0", "x"), collapse = "")
  is_marked <- c(starts_with_bytes(start, c(255, 254)), starts_with_bytes(start, c(254, 255)))
  fits <- c(
    "UTF-32LE" = grepl("^..00..00", pattern), "UTF-32BE" = grepl("^00..00", pattern),
    "UTF-16LE" = is_marked[1] | startsWith(pattern, "x0x0"),
    "UTF-16BE" = is_marked[2] | startsWith(pattern, "0x0x")
  )
  if (any(fits)) names(which(fits))[1]
}

# Recodes those, and lines that end in CR alone.
in_utf8 <- function(path, plain) {
  start <- readBin(path, "raw", 2^16)
  encoding <- wide_encoding(start)
  if (is.null(encoding) && (any(start == 10) || !any(start == 13))) {
    return(path)
  }
  bytes <- readBin(path, "raw", file.size(path))
  text <- iconv(list(bytes), encoding %||% "latin1", if (is.null(encoding)) "latin1" else "UTF-8")
  if (is.na(text)) {
    reject_text(paste0("Its encoding is not valid ", encoding, "."), "Save it as UTF-8.")
  }
  writeBin(charToRaw(gsub("\r\n?", "\n", text, useBytes = TRUE)), plain)
  plain
}
