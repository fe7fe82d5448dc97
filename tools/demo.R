# Runs the README's examples, and writes their plots to the given folder.
folder <- commandArgs(TRUE)[1]
dir.create(folder, recursive = TRUE, showWarnings = FALSE)

readme <- readLines("README.md")
fences <- matrix(grep("^```", readme), 2)
examples <- fences[, readme[fences[1, ]] == "```r", drop = FALSE]
code <- readme[unlist(Map(seq, examples[1, ] + 1, examples[2, ] - 1))]

grDevices::png(file.path(folder, "readme-%d.png"), width = 1050, height = 660, res = 150)
source(exprs = parse(text = code), echo = TRUE, max.deparse.length = Inf)
invisible(grDevices::dev.off())
cat("\nWrote", list.files(folder, "^readme-", full.names = TRUE), "\n")
