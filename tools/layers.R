# Fails if a file of R/ uses a name that a higher layer defines, if a file has no layer, or if one
# outside the panel's layer writes to a panel.
#   Rscript tools/layers.R [the package's folder]
# A file's layer is its prefix. CONTRIBUTING.md says what each holds.
layers <- c(
  "upgrade", "utils", "panel", "log", "source", "design", "dataset", "means", "score", "estimator",
  "unadjusted", "linear", "model", "forecast", "dynamic", "map", "method", "result", "ask", "dyadj",
  "plan", "sim", "study"
)
root <- c(commandArgs(TRUE), ".")[1]

layer_of <- function(files) {
  match(sub("[-.].*", "", sub("^test-", "", basename(files))), layers)
}

# A row for each top-level expression: its file, the name that it defines, and the names it uses.
read_definitions <- function(file) {
  code <- as.list(parse(file, keep.source = FALSE))
  is_assignment <- vapply(code, function(line) is.call(line) && line[[1]] == "<-", NA)
  names <- rep("", length(code))
  names[is_assignment] <- vapply(code[is_assignment], function(line) all.vars(line[[2]])[1], "")
  code[is_assignment] <- lapply(code[is_assignment], `[[`, 3)
  uses <- lapply(code, function(value) codetools::findGlobals(as.function(list(value))))
  list2DF(list(file = rep(file, length(code)), name = names, uses = uses))
}

sources <- list.files(file.path(root, "R"), "[.]R$", full.names = TRUE)
files <- c(sources, list.files(file.path(root, "tests/testthat"), "^test-", full.names = TRUE))
problems <- sprintf("%s has no layer's prefix", files[is.na(layer_of(files))])

defined <- do.call(rbind, lapply(sources, read_definitions))
repeated <- setdiff(defined$name[duplicated(defined$name)], "")
problems <- c(problems, sprintf("`%s` is defined twice", repeated))
layer <- layer_of(defined$file)
for (i in seq_len(nrow(defined))) {
  above <- which(defined$name %in% defined$uses[[i]] & layer > layer[i])
  problems <- c(problems, sprintf(
    "%s: `%s` uses `%s`, from %s above it",
    defined$file[i], defined$name[i], defined$name[above], defined$file[above]
  ))
}
# The steps between formats edit the plain lists that panels once were.
for (file in sources[!grepl("^(panel|upgrade)", basename(sources))]) {
  lines <- grep("panel([$][a-z_]+|\\[.*\\])+ <<?- ", readLines(file))
  problems <- c(problems, sprintf("%s:%d writes to a panel", file, lines))
}
writeLines(problems)
cat(length(problems), "faults of layering in", length(files), "files\n")
quit(status = as.integer(length(problems) > 0))
