# Compares a fit from Parquet files that are split by period, behind DuckDB, with that in memory.
library(dyadj)
panel <- sim_lorenz96(20000, periods = 4, d = 3, seed = 1)
folder <- tempfile()
for (period in 1:4) {
  dir.create(file.path(folder, period), recursive = TRUE)
  nanoparquet::write_parquet(panel[panel$time == period, ], file.path(folder, period, "a.parquet"))
}
connection <- DBI::dbConnect(duckdb::duckdb())
statement <- sprintf("SELECT * FROM read_parquet('%s/*/*.parquet')", folder)
fit <- function(data) {
  coef(dyadj(y ~ . | w, data, seed = 1, control = dyadj_control(training_rows = 10000)))
}
gap <- max(abs(fit(dplyr::tbl(connection, dplyr::sql(statement))) - fit(panel)))
DBI::dbDisconnect(connection)
cat(sprintf("DuckDB: largest difference %.1e\n", gap))
stopifnot(gap < 1e-10)
