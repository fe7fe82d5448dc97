# Writes man/ and NAMESPACE. With --check, works on a copy and fails if they would change.
document <- function(path) {
  roxygen2::roxygenise(path, load_code = "source")
}

contents <- function(path) {
  files <- c("NAMESPACE", file.path("man", list.files(file.path(path, "man"), "[.]Rd$")))
  paste(files, tools::md5sum(file.path(path, files)))
}

if ("--check" %in% commandArgs(TRUE)) {
  copy <- tempfile()
  dir.create(copy)
  file.copy(c("DESCRIPTION", "NAMESPACE", "R", "man"), copy, recursive = TRUE)
  suppressMessages(document(copy))
  stale <- c(setdiff(contents("."), contents(copy)), setdiff(contents(copy), contents(".")))
  if (length(stale) > 0) {
    stop("Run `make docs` to update ", toString(unique(sub(" .*", "", stale))), call. = FALSE)
  }
  cat("man/ is current\n")
} else {
  document(".")
}
