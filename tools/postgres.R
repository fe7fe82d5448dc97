# Run by tools/postgres.sh, which sets the server's address in the environment.
library(dyadj)
drivers <- list(RPostgreSQL = function() DBI::dbConnect(RPostgreSQL::PostgreSQL()))
if (requireNamespace("RPostgres", quietly = TRUE)) {
  drivers$RPostgres <- function() DBI::dbConnect(RPostgres::Postgres())
}

panel <- sim_lorenz96(20000, periods = 4, d = 3, seed = 1)
panel <- panel[panel$time < 3 | panel$id %% 5 > 0, ]
panel$id <- paste0("o'k \\ ", panel$id)
panel$time <- as.Date("2026-01-05") + 7 * panel$time
names(panel)[1] <- "user \"id\""
# Drivers send 15 digits, and these values survive that.
panel[4:7] <- lapply(panel[4:7], function(values) round(values * 1024) / 1024)
fit <- function(data) {
  control <- dyadj_control(training_rows = 10000)
  dyadj(y ~ . | w, data, id = names(panel)[1], missing = "mar", seed = 1, control = control)
}
expected <- fit(panel)

for (driver in names(drivers)) {
  connection <- drivers[[driver]]()
  name <- paste("my; panel", driver)
  DBI::dbWriteTable(connection, name, panel, row.names = FALSE)
  for (workers in c(0, 2)) {
    if (workers > 0) future::plan("multisession", workers = workers) else future::plan("sequential")
    found <- fit(dyadj_table(if (workers == 0) connection else drivers[[driver]], name, 15000))
    gap <- max(abs(as.matrix(tidy(found)[3:4] - tidy(expected)[3:4])))
    cat(sprintf("%s, %d workers: largest difference %.1e\n", driver, workers, gap))
    stopifnot(gap < 1e-10)
  }
  future::plan("sequential")
  in_schema <- fit(dyadj_table(connection, paste0("public.", name)))
  lazy <- fit(dplyr::tbl(connection, name))
  stopifnot(all.equal(coef(in_schema), coef(expected)), all.equal(coef(lazy), coef(expected)))
  DBI::dbDisconnect(connection)
}
future::plan("sequential")
