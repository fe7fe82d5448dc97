# The other packages' outputs for the cases of vignette("switching").
#   Rscript agreement.R [results.csv]
source(system.file("benchmarks", "measure.R", package = "dyadj"))
source(system.file("benchmarks", "agreement-cases.R", package = "dyadj"))

labels <- do.call(rbind, lapply(cases, `[[`, "labels"))
version <- vapply(labels$package, function(name) format(utils::packageVersion(name)), "")
theirs <- outputs("theirs")
report(data.frame(labels, version, estimate = theirs[, 1], std.error = theirs[, 2]), digits = 7)
