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
