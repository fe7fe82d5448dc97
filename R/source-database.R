#' Data in a database table
#'
#' Describes a table behind DBI, for the `data` of [dyadj()]; see `vignette("large-data")`. It is
#' scanned twice, needs no index, and is never written to.
#'
#' @param connection A DBI connection, which stays open. Or a function with no arguments that opens
#'   one; each connection that it opens is closed after use.
#' @param name String: the table or view, perhaps as `"schema.table"`, or a `SELECT` query. Or an
#'   object from [DBI::Id()], [DBI::SQL()] or `dbplyr::in_schema()`.
#' @param partition_rows Integer: about how many rows to score at once.
#'
#' @return An object of class `dyadj_source`. Nothing is read until [dyadj()] is called.
#' @seealso [dyadj_files()] for partition files.
#' @examplesIf requireNamespace("RSQLite", quietly = TRUE)
#' connection <- DBI::dbConnect(RSQLite::SQLite())
#' DBI::dbWriteTable(connection, "panel", sim_lorenz96(2000, periods = 3, d = 3, seed = 1))
#'
#' table <- dyadj_table(connection, "panel")
#' dyadj(y ~ . | w, table, seed = 1, control = dyadj_control(training_rows = 1500))
#' DBI::dbDisconnect(connection)
#' @export
dyadj_table <- function(connection, name, partition_rows = 250000) {
  check_installed("DBI", "Reading a database")
  if (!is.function(connection) && !inherits(connection, "DBIConnection")) {
    reject_argument("connection", connection, "a DBI connection, or a function that opens one")
  }
  is_schema <- inherits(name, c("dbplyr_schema", "dbplyr_catalog"))
  if (!is_string(name) && !is_schema && !inherits(name, "Id")) {
    reject_argument("name", name, "the name of a table, or made by `DBI::Id()`")
  }
  parts <- if (is_schema) unclass(name) else if (is_string(name)) list(name) else as.list(name@name)
  is_raw <- vapply(parts, inherits, NA, c("SQL", "sql", "ident_q", "AsIs"))
  parts <- vapply(parts, as.character, "")
  label <- if (is_query(parts)) "query" else paste("table", quoted(paste(parts, collapse = ".")))
  structure(
    list(
      connection = connection, parts = parts, is_raw = is_raw, label = label,
      partition_rows = check_count(partition_rows),
      user_functions = if (is.function(connection)) list(connection)
    ),
    class = c("dyadj_table", "dyadj_source")
  )
}

# A lazy table's query takes the place of a name.
as_source <- function(data) {
  if (!inherits(data, "tbl_sql")) {
    return(data)
  }
  check_installed("dbplyr", "Reading a lazy table")
  statement <- suppressWarnings(dbplyr::sql_render(data))
  replace(dyadj_table(dbplyr::remote_con(data), I(as_subquery(statement))), "label", "lazy table")
}

is_query <- function(text) {
  pattern <- "(?is)^(\\s|--[^\n]*+|/\\*.*?\\*/|\\()*+(select|with)\\b.*\\bfrom\\b"
  length(text) == 1 && grepl(pattern, text, perl = TRUE) && !grepl("^\\(.*[^);[:space:]]$", text)
}

# A final semicolon cannot be in a string if no quote follows it. Nothing else is touched.
as_subquery <- function(statement) {
  end <- ";(\\s|--[^\n'\"`$\\]]*+|/\\*[^'\"`$\\]]*?\\*/)*+$"
  paste0("(\n", sub(end, "", statement, perl = TRUE), "\n) dyadj_rows")
}

# A name may hold a dot, or read like a query, so it is taken whole if there is such a table.
quoted_table <- function(connection, source) {
  parts <- source$parts
  is_open <- is.null(names(parts)) && length(parts) == 1 && (is_query(parts) || grepl("[.]", parts))
  if (is_open && (source$is_raw || !isTRUE(DBI::dbExistsTable(connection, parts)))) {
    if (is_query(parts)) {
      return(as_subquery(parts))
    }
    parts <- if (source$is_raw) parts else strsplit(parts, ".", fixed = TRUE)[[1]]
  }
  quoted <- as.character(DBI::dbQuoteIdentifier(connection, unname(parts)))
  quoted[source$is_raw] <- parts[source$is_raw]
  paste(quoted[order(match(names(parts) %||% parts[NA], c("schema", "table"), 0))], collapse = ".")
}

# use(connection, the table's quoted name)
with_connection <- function(source, use) {
  withCallingHandlers(
    {
      connection <- source$connection
      if (is.function(connection)) {
        connection <- connection()
        on.exit(if (inherits(connection, "DBIConnection")) DBI::dbDisconnect(connection))
      }
      use(connection, quoted_table(connection, source))
    },
    error = function(error) {
      if (!inherits(error, "dyadj_error")) {
        abort("partition", "The {source$label} cannot be read.", x = "{conditionMessage(error)}")
      }
    },
    warning = function(warning) {
      if (grepl("mixed type.*(coerc.*(string|blob)|integer64.*real)", conditionMessage(warning))) {
        abort(
          "partition", "The {source$label} mixes types in a column, which would be misread.",
          x = "{conditionMessage(warning)}",
          i = "Set text among numbers to NULL: `UPDATE t SET y = NULL WHERE typeof(y) = 'text'`.",
          i = "For whole numbers among others, select `CAST(y AS REAL)` in a query."
        )
      }
    }
  )
}

# Some drivers only warn of a failed query.
query <- function(connection, ...) {
  rows <- DBI::dbGetQuery(connection, paste(...))
  if (is.data.frame(rows)) rows else stop("The query returned no result.")
}

# Not every database knows LIMIT. A warning about a column matters only if that is read in full.
table_head <- function(source, runtime, wanted) {
  with_connection(source, function(connection, table) {
    some <- function(clause) suppressWarnings(query(connection, "SELECT * FROM", table, clause))
    head <- tryCatch(some(paste("LIMIT", head_rows)), error = function(error) some("WHERE 1 = 0"))
    replace(head, TRUE, lapply(head, plain_column))
  })
}

table_partitions <- function(source, roles, columns) {
  copy <- new_copy(source, roles$keys$id, columns)
  lapply(seq_along(copy$pieces), function(part) {
    list(
      label = sprintf("part %d of the %s", part, source$label), read = read_copy, copy = copy,
      part = part, is_local = TRUE, is_recomputed = TRUE
    )
  })
}
