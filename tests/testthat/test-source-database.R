skip_if_not_installed("RSQLite")

test_that("a table gives the results of the data frame", {
  data <- with_dropout(large_panel())
  connect <- as_database(data[sample.int(nrow(data)), ])
  expected <- fit_blocks(data)
  expect_same_fit(fit_blocks(dyadj_table(connect, "panel", 1500)), expected)
  connection <- connect()
  on.exit(DBI::dbDisconnect(connection))
  expect_same_fit(fit_blocks(dyadj_table(connection, DBI::Id(table = "panel"))), expected)
  expect_true(DBI::dbIsValid(connection))
})

test_that("names and values that need quoting are read as they are", {
  data <- large_panel()
  data$site <- data$id %% 2
  data$id <- paste0("o'k\"; -- ", data$id %/% 2)
  names(data)[1:2] <- c("the `user`", "order")
  name <- "a \"table\"; select"
  fit <- function(data) fit_blocks(data, id = c("site", "the `user`"), time = "order")
  expect_same_fit(fit(dyadj_table(as_database(data, name), name, 700)), fit(data))
})

test_that("a row with no id is reported, as is a table that is not there", {
  data <- large_panel()
  data$id[10] <- NA
  connect <- as_database(data)
  expect_refusal(fit_blocks(dyadj_table(connect, "panel", 1000)), "value", "`id` has missing")
  expect_refusal(fit_blocks(dyadj_table(connect, "other")), "partition", "no such table")
  expect_refusal(fit_blocks(dyadj_table(as_database(data[0, ]), "panel")), "value", "no rows")
  expect_refusal(dyadj_table("panel.sqlite", "panel"), "argument", "connection")
})

test_that("a table is scanned twice, however many parts it has", {
  connection <- as_database(large_panel())()
  on.exit(DBI::dbDisconnect(connection))
  scans <- 0
  count <- function() scans <<- scans + 1
  where <- asNamespace("DBI")
  suppressMessages(trace("dbSendQuery", bquote(.(count)()), print = FALSE, where = where))
  on.exit(suppressMessages(untrace("dbSendQuery", where = where)), add = TRUE)
  statements <- vapply(c(6000, 300), function(rows) {
    scans <<- 0
    fit_blocks(dyadj_table(connection, "panel", rows), method = "linear")
    scans
  }, 0)
  # The first asks for the columns' names, and reads no row.
  expect_equal(statements, c(3, 3))
})

test_that("a driver cannot lose rows or values, and large ids are kept apart", {
  skip_if_not_installed("bit64")
  data <- large_panel()
  data$id <- bit64::as.integer64(data$id) * bit64::as.integer64(2)^43
  path <- environment(as_database(data))$path
  connect <- function(...) function() DBI::dbConnect(RSQLite::SQLite(), path, ...)
  expect_same_fit(fit_blocks(dyadj_table(connect(), "panel", 500)), fit_blocks(data))
  lossy <- dyadj_table(connect(bigint = "integer"), "panel", 500)
  expect_refusal(fit_blocks(lossy), "partition", "6000 values of `id`.*integer64")
  expect_refusal(check_counts(c(5, 5), c(6, 6), "id", lossy), "partition", "gave 5")
})

test_that("a driver that repeats its first page is read whole", {
  data <- data.frame(id = 1:9)
  where <- environment()
  methods::setClass("Repeating", contains = "DBIResult", slots = c(n = "list"), where = where)
  methods::setClass("Repeater", contains = "DBIConnection", slots = c(n = "list"), where = where)
  define <- function(name, class, body) {
    methods::setMethod(getExportedValue("DBI", name), class, body, where = where)
  }
  define("dbSendQuery", "Repeater", function(conn, statement, ...) methods::new("Repeating"))
  define("dbGetQuery", c("Repeater", "character"), function(conn, statement, ...) data)
  define("dbFetch", "Repeating", function(res, n = -1, ...) data[1:4, , drop = FALSE])
  define("dbHasCompleted", "Repeating", function(res, ...) TRUE)
  define("dbClearResult", "Repeating", function(res, ...) TRUE)
  read <- NULL
  each_page(methods::new("Repeater"), "", 9, function(page) read <<- c(read, page$id))
  expect_equal(read, 1:9)
})

test_that("a table may have a schema, or be a lazy query", {
  data <- large_panel()
  connection <- as_database(data)()
  on.exit(DBI::dbDisconnect(connection))
  fit <- function(data) fit_blocks(data, method = "linear")
  expect_same_fit(fit(dyadj_table(connection, "main.panel")), fit(data))
  skip_if_not_installed("dbplyr")
  expect_same_fit(fit(dyadj_table(connection, dbplyr::in_schema("main", "panel"))), fit(data))
  lazy <- fit(dplyr::filter(dplyr::tbl(connection, "panel"), time < 3))
  expect_same_fit(lazy, fit(data[data$time < 3, ]))
  expect_length(coef(dyadj_contrast(lazy, by = ~ x1 > 4)), 4)
})

test_that("sums that differ by rounding are the same data, and the copy is removed", {
  rows <- data.frame(y = c(0.1 + 0.2, 12345.65))
  again <- data.frame(y = c(0.3, 12345.65 + 2e-12))
  print_of <- function(rows) partition_fingerprint(rows, list(is_recomputed = TRUE))
  expect_identical(print_of(rows), print_of(again))
  expect_false(identical(print_of(rows), print_of(rows + 0.001)))
  fit_blocks(dyadj_table(as_database(large_panel()), "panel"), method = "linear")
  gc()
  expect_length(list.files(tempdir(), "^dyadj"), 0)
})

test_that("a name's parts are put in order, and blank text is not read as zero", {
  skip_if_not_installed("RSQLite")
  data <- level_trial(40, periods = 2)
  connection <- as_database(data)()
  on.exit(DBI::dbDisconnect(connection))
  by_name <- function(name) coef(classical(dyadj_table(connection, name)))
  expect_equal(by_name(DBI::Id(table = "panel", schema = "main")), coef(classical(data)))
  if (requireNamespace("dbplyr", quietly = TRUE)) {
    expect_equal(by_name(dbplyr::in_schema(dbplyr::sql("[main]"), "panel")), coef(classical(data)))
  }
  large <- within(data, y[1] <- 3e9)
  DBI::dbWriteTable(connection, "large", large, field.types = c(y = "NUMERIC"))
  expect_refusal(by_name("large"), "partition", "CAST")
  DBI::dbExecute(connection, "UPDATE panel SET y = '' WHERE id = 9")
  expect_refusal(by_name("panel"), "partition", "text among numbers")
})

test_that("a query serves as a table", {
  skip_if_not_installed("RSQLite")
  connection <- DBI::dbConnect(RSQLite::SQLite())
  on.exit(DBI::dbDisconnect(connection))
  data <- level_trial(60, periods = 2)
  DBI::dbWriteTable(connection, "trial", data)
  statement <- "SELECT *\nFROM trial WHERE id <= 40;"
  for (name in list(statement, DBI::SQL(statement))) {
    expect_equal(coef(classical(dyadj_table(connection, name))), coef(classical(data[1:80, ])))
  }
})

test_that("a query may have comments around it", {
  skip_if_not_installed("RSQLite")
  data <- level_trial(60, periods = 2)
  connection <- as_database(data)
  queries <- c(
    "-- my panel\nSELECT * FROM panel; -- all of it", "/* my\npanel */ SELECT p.* FROM panel p;\n",
    "\n-- one\n-- two; three\nWITH p AS (SELECT * FROM panel)\nSELECT * FROM p -- end"
  )
  for (query in queries) {
    expect_equal(coef(classical(dyadj_table(connection, query))), coef(classical(data)))
  }
})

test_that("a query's text is left as it is, and a table may have any name", {
  skip_if_not_installed("RSQLite")
  data <- within(level_trial(60, periods = 2), note <- ifelse(id > 40, "a; -- b", "ok"))
  connect <- as_database(data, "select all from trial")
  nobs_of <- function(name) nobs(classical(dyadj_table(connect, name)))
  expect_equal(nobs_of("select all from trial"), 60)
  query <- "SELECT * FROM \"select all from trial\" WHERE note != 'a; -- b'"
  for (end in c("", ";", "; -- the rest\n", " /* it's all */")) {
    expect_equal(nobs_of(paste0(query, end)), 40)
  }
})
