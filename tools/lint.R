# Lints all R code. The package and the scripts' helpers are loaded so that their names are known.
library(dyadj)
source("data-raw/replicate.R")
source("data-raw/trials.R")
source("data-raw/public-data.R")
source("inst/benchmarks/measure.R")
invisible(lapply(Sys.glob("tests/testthat/helper-*.R"), source))
files <- list.files(
  c("R", "tests", "tools", "data-raw", "inst", "vignettes"), "[.](R|Rmd)$",
  recursive = TRUE, full.names = TRUE
)
cores <- if (.Platform$OS.type == "unix") 2 else 1
found <- parallel::mclapply(files, function(file) {
  lints <- as.data.frame(lintr::lint(file))
  sprintf("%s:%d: [%s] %s", file, lints$line_number, lints$linter, lints$message)
}, mc.cores = cores)
writeLines(c(unlist(found), sprintf("%d lints in %d files", sum(lengths(found)), length(files))))
quit(status = as.integer(sum(lengths(found)) > 0))
