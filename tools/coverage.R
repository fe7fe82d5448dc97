# The share of lines that the tests run, in R and in C: Rscript tools/coverage.R <package>
options(covr.flags = c(CFLAGS = "-O1 --coverage", LDFLAGS = "--coverage"))
lines <- covr::tally_coverage(covr::package_coverage(commandArgs(TRUE)[1]))
language <- ifelse(startsWith(lines$filename, "R/"), "R", "C")
shares <- 100 * tapply(lines$value > 0, language, mean)
print(round(shares, 1))
stopifnot(length(shares) == 2, shares >= 95)
