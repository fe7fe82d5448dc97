# A stored result. Its first line names the `version` that made it.
stored <- function(name) {
  path <- system.file("results", paste0(name, ".csv"), package = "dyadj")
  structure(utils::read.csv(path, skip = 1), version = sub("# ", "", readLines(path, 1)))
}

# Writes one.
store <- function(results, path) {
  table <- utils::capture.output(utils::write.csv(results, row.names = FALSE))
  writeLines(c(paste("# dyadj", utils::packageVersion("dyadj")), table), path)
}
