# A table is read once, in whatever order the database likes, into temporary files that each hold
# whole units. So it needs no index, and costs two scans however large it is: one to count, and one
# to read. A copy is an environment, and its files go when it does:
#
#   source, id      what to read
#   folder, pieces  where the parts are, and how many pieces each has
#   owner           the process that made them
#   columns         those that were read; a question that needs others reads the table again
#   template        the columns' common types
new_copy <- function(source, id, columns) {
  copy <- list2env(list(source = source, id = id, folder = tempfile("dyadj")), parent = emptyenv())
  copy$owner <- Sys.getpid()
  reg.finalizer(copy, remove_copy, onexit = TRUE)
  fill_copy(copy, columns)
  copy
}

# A forked worker must leave the files to its parent.
remove_copy <- function(copy) {
  if (Sys.getpid() == copy$owner) unlink(copy$folder, recursive = TRUE)
}

fill_copy <- function(copy, columns) {
  unlink(copy$folder, recursive = TRUE)
  dir.create(copy$folder)
  copy$columns <- NULL
  templates <- list()
  with_connection(copy$source, function(connection, table) {
    quoted <- as.character(DBI::dbQuoteIdentifier(connection, columns))
    counts <- sprintf("COUNT(%s) AS n%d", c("*", quoted), seq(0, length(columns)))
    counts <- vapply(query(connection, "SELECT", toString(counts), "FROM", table), as.numeric, 0)
    # The parts stay as they were if the table is read again.
    parts <- max(ceiling(counts[1] / copy$source$partition_rows), 1, na.rm = TRUE)
    copy$pieces <- 0 * (copy$pieces %||% numeric(parts))
    found <- 0 * counts
    statement <- paste("SELECT", toString(quoted), "FROM", table)
    each_page(connection, statement, counts[1], function(page) {
      page <- as_frame(stats::setNames(as.list(page), columns))
      found <<- found + c(nrow(page), vapply(page, count_values, 0))
      page[] <- lapply(page, plain_column)
      templates <<- c(templates, list(template_of(page)))
      add_page(copy, page)
    })
    check_counts(found, counts, columns, copy$source)
  })
  copy$template <- page_template(templates, columns, copy$source)
  copy$columns <- columns
}

page_rows <- 250000

# Some drivers never give an empty page, and some say that they are done after the first.
each_page <- function(connection, statement, count, use) {
  result <- DBI::dbSendQuery(connection, statement)
  on.exit(DBI::dbClearResult(result))
  page <- DBI::dbFetch(result, page_rows)
  if (NROW(page) < count && DBI::dbHasCompleted(result)) {
    DBI::dbClearResult(result)
    on.exit()
    page <- query(connection, statement)
    return(if (nrow(page) > 0) use(page))
  }
  read <- 0
  while (NROW(page) > 0) {
    use(page)
    read <- read + nrow(page)
    is_done <- read > count || DBI::dbHasCompleted(result)
    page <- if (!is_done) DBI::dbFetch(result, page_rows)
  }
}

# Databases count NaN as a value.
count_values <- function(values) {
  is_nan <- if (is.double(values) && !is.object(values)) is.nan(values) else FALSE
  if (is.atomic(values)) sum(!is.na(values) | is_nan) else NA
}

check_counts <- function(found, counts, columns, source) {
  if (!isTRUE(found[1] == counts[1])) {
    abort(
      "partition", "The {source$label} has {whole(counts[1])} rows, but its driver gave
                    {whole(found[1])}.",
      i = "Use a copy of the data that nothing writes to, and check the driver's settings."
    )
  }
  for (k in which(found != counts)) {
    abort(
      "partition", "The {source$label} has {whole(counts[k])} values of `{columns[k - 1]}`, but its
                    driver gave {whole(found[k])}.",
      i = "If these are large integers, connect with `bigint = \"integer64\"`. Or cast the column in
           a view."
    )
  }
}

# A unit's part comes from its id as text, since pages may give one id in different types. Case is
# ignored, so that ids which differ only in that are seen together.
add_page <- function(copy, page) {
  ids <- lapply(page[copy$id], by_distinct, function(values) tolower(as_text(values)))
  part <- hash_to_integer(ids, subkey(1L, "part"), length(copy$pieces))
  for (rows in split(seq_along(part), part)) {
    k <- part[rows[1]]
    path <- file.path(copy$folder, k)
    bytes <- serialize(take_rows(page, rows), NULL, xdr = FALSE)
    size <- max(file.size(path), 0, na.rm = TRUE) + length(bytes)
    connection <- file(path, "ab")
    # R only warns of a write that fails.
    suppressWarnings(tryCatch(writeBin(bytes, connection), finally = close(connection)))
    if (!isTRUE(file.size(path) == size)) {
      abort("partition", "The temporary folder is full.", i = "Free some room, or set `TMPDIR`.")
    }
    copy$pieces[k] <- copy$pieces[k] + 1
  }
}

# Whole numbers beyond 2^53 come as text, and then the column is text in all pages.
page_template <- function(templates, columns, source) {
  has_text <- unique(unlist(lapply(templates, function(page) names(Filter(is.character, page)))))
  templates <- lapply(templates, replace, has_text, list(character()))
  common_template(templates, rep(list(source), length(templates)), columns)
}

read_copy <- function(partition) {
  copy <- partition$copy
  if (!all(partition$columns %in% copy$columns)) {
    fill_copy(copy, union(copy$columns, partition$columns))
  }
  if (copy$pieces[partition$part] == 0) {
    return(data.frame())
  }
  connection <- withr::local_connection(file(file.path(copy$folder, partition$part), "rb"))
  bind_rows(lapply(seq_len(copy$pieces[partition$part]), function(piece) {
    conform(unserialize(connection), copy$template)
  }))
}
