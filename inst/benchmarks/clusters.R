# The default on a million simulated units (10 periods, 10 covariates), with and without 10,000
# clusters, in a data frame and in 20 files. Clusters span the files. Two threads.
#   Rscript clusters.R [results.csv]
source(system.file("benchmarks", "measure.R", package = "dyadj"))

panel <- sim_lorenz96(1e6, periods = 10, seed = 1)
set.seed(1)
panel$cluster <- 2L * sample.int(5000, 1e6, TRUE)[panel$id] + as.integer(panel$w)
whole <- tempfile(fileext = ".rds")
paths <- tempfile(paste0("part", 1:20, "-"), fileext = ".rds")
saveRDS(panel, whole, compress = FALSE)
invisible(Map(saveRDS, split(panel, panel$id %% 20), paths, compress = FALSE))
rm(panel)
invisible(gc())

measure <- function(source, clusters) {
  data <- if (source == "files") bquote(dyadj_files(.(paths))) else bquote(readRDS(.(whole)))
  cost <- fit_cost(data, bquote({
    fit <- dyadj(y ~ . - cluster | w, data, cluster = .(if (clusters > 0) "cluster"), seed = 1)
    stopifnot(!fit$dataset$is_whole)
  }))
  data.frame(source, clusters, cost)
}

cases <- expand.grid(clusters = c(0, 10000), source = c("frame", "files"), stringsAsFactors = FALSE)
report(do.call(rbind, unname(Map(measure, cases$source, cases$clusters))))
unlink(c(whole, paths))
