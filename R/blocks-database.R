#' Data in a database table
#'
#' Describes a table or view behind DBI, for the `data` of [dyadj()]. Models are fitted on a sample
#' of the units. The table is then read and scored in ranges of the unit's id, so it is never in
#' memory at once. An index on the id keeps that fast. Nothing is written to the database.
#'
#' With the same seed, the results equal those for the same data in a data frame. See
#' `vignette("large-data")` for the exceptions. Subgroups, distributions and diagnostics read the
#' table again. An open connection is not saved with the fit, and must stay open for them.
#'
#' @param connection A DBI connection, or a function with no arguments that opens one. An open
#'   connection is read by this process, and stays open. A function lets the workers of a
#'   [future::plan()] read their own rows; each connection that it opens is closed after use.
#' @param name String, or an object from [DBI::Id()]: the table or view.
#' @param partition_rows Integer: about how many rows to read at once.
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
  if (!is_string(name) && !inherits(name, "Id")) {
    reject_argument("name", name, "the name of a table, or made by `DBI::Id()`")
  }
  label <- if (is_string(name)) as.character(name) else paste(name@name, collapse = ".")
  structure(
    list(
      connection = connection, name = name, partition_rows = check_count(partition_rows),
      user_functions = if (is.function(connection)) list(connection),
      label = paste("table", quoted(label))
    ),
    class = c("dyadj_table", "dyadj_source")
  )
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
      use(connection, DBI::dbQuoteIdentifier(connection, source$name))
    },
    error = function(error) {
      if (!inherits(error, "dyadj_error")) {
        abort("partition", "The {source$label} cannot be read.", x = "{conditionMessage(error)}")
      }
    }
  )
}

# Some drivers only warn of a failed query.
query <- function(connection, ...) {
  rows <- DBI::dbGetQuery(connection, paste(...))
  if (is.data.frame(rows)) rows else stop("The query returned no result.")
}

table_head <- function(source, runtime) {
  with_connection(source, function(connection, table) {
    query(connection, "SELECT * FROM", table, "WHERE 1 = 0")
  })
}

table_partitions <- function(source, roles) {
  filters <- with_connection(source, function(connection, table) {
    ids <- as.character(DBI::dbQuoteIdentifier(connection, roles$keys$id))
    if (length(ids) > 1) {
      distinct <- toString(sprintf("COUNT(DISTINCT %s)", ids))
      counts <- query(connection, "SELECT", distinct, "FROM", table)
      ids <- ids[which.max(vapply(counts, as.numeric, 0))]
    }
    range_filters(ids, range_ends(connection, table, ids, source$partition_rows))
  })
  Map(function(filter, i) {
    list(
      label = sprintf("part %d of the %s", i, source$label), read = read_range, source = source,
      filter = filter, is_local = !is.function(source$connection), columns = roles$used,
      keys = roles$keys
    )
  }, unname(filters), seq_along(filters))
}

# Quoted ids that end ranges of about `size` rows, in the database's own order.
range_ends <- function(connection, table, id, size) {
  result <- DBI::dbSendQuery(connection, sprintf(
    "SELECT %1$s, COUNT(*) FROM %2$s WHERE %1$s IS NOT NULL GROUP BY %1$s ORDER BY %1$s", id, table
  ))
  on.exit(DBI::dbClearResult(result))
  ends <- list()
  before <- 0
  repeat {
    chunk <- DBI::dbFetch(result, 1e5)
    if (NROW(chunk) == 0) {
      break
    }
    totals <- before + cumsum(as.numeric(chunk[[2]]))
    ends <- c(ends, list(chunk[[1]][diff(c(before, totals) %/% size) > 0]))
    before <- max(totals)
  }
  DBI::dbClearResult(result)
  on.exit()
  unique(unlist(lapply(Filter(length, ends), function(ids) {
    as.character(DBI::dbQuoteLiteral(connection, ids))
  })))
}

# Every row meets exactly one, so that a NULL id is reported and not lost.
range_filters <- function(id, ends) {
  if (length(ends) == 0) {
    return("1 = 1")
  }
  above <- paste(id, ">", ends)
  up_to <- paste(id, "<=", ends)
  between <- paste(above[-length(ends)], "AND", up_to[-1], recycle0 = TRUE)
  c(up_to[1], between, above[length(ends)], paste(id, "IS NULL"))
}

read_range <- function(partition) {
  with_connection(partition$source, function(connection, table) {
    columns <- toString(as.character(DBI::dbQuoteIdentifier(connection, partition$columns)))
    rows <- query(connection, "SELECT", columns, "FROM", table, "WHERE", partition$filter)
    if (nrow(rows) > 0) stats::setNames(rows, partition$columns) else rows
  })
}

# An open connection cannot be saved, and may hold a password. So it stays here, and a fit has only
# its `ticket`.
held_connections <- new.env(parent = emptyenv())

pack_table <- function(source) {
  if (!is.function(source$connection)) {
    is_open <- function(held) isTRUE(tryCatch(DBI::dbIsValid(held), error = function(error) TRUE))
    rm(list = names(Filter(Negate(is_open), as.list(held_connections))), envir = held_connections)
    known <- Filter(function(held) identical(held, source$connection), as.list(held_connections))
    source$ticket <- c(names(known), basename(tempfile("connection")))[1]
    held_connections[[source$ticket]] <- source$connection
    source$connection <- NULL
  }
  if (inherits(source$name, "Id")) {
    source[c("name", "id_parts")] <- list(NULL, source$name@name)
  }
  source
}

unpack_table <- function(source, what) {
  check_installed("DBI", "Reading a database")
  if (!is.null(source$ticket)) {
    source$connection <- held_connections[[source$ticket]]
  }
  if (is.null(source$connection)) {
    abort(
      "partition", "{what} reads the {source$label} again, but the fit's connection is gone.",
      i = "Fit it again. If `connection` is a function that opens one, a saved fit can use it."
    )
  }
  source$name <- source[["name"]] %||% do.call(DBI::Id, as.list(source$id_parts))
  source
}
