# The coverage of clustered, stratified, weighted and subgroup intervals, for 20,000 simulated units
# in four files. Models learn from a tenth of them. Clusters and strata span the files.
source("data-raw/replicate.R")

units <- 20000
periods <- 2

# Y[t] = 0.5 Y[t - 1] + x + sin(2 x) + level + effect * w + noise, so effects accumulate by this.
carried <- cumsum(0.5^(seq_len(periods) - 1))

# `rare` units are half of the sample and a tenth of the population. Their effect is 0.6, against
# 0.2 for the others. A cluster adds its own level, its own effect and a part of `x`.
simulate_design <- function(clusters = units, strata = 1, in_blocks_of = NULL, leaves = FALSE) {
  cluster <- if (clusters < units) sample.int(clusters, units, TRUE) else seq_len(units)
  of_cluster <- function(sd) stats::rnorm(clusters, sd = sd)[cluster]
  stratum <- if (is.null(in_blocks_of)) {
    (seq_len(clusters) - 1) %% strata + 1
  } else {
    (seq_len(clusters) - 1) %/% in_blocks_of + 1
  }
  # Fixed numbers are treated in each stratum: half, or else from 30% to 70%.
  share <- if (strata > 1) 0.3 + 0.4 * (stratum - 1) / (strata - 1) else 0.5
  rank <- stats::ave(stats::runif(clusters), stratum, FUN = function(u) rank(u) / length(u))
  rare <- stats::runif(units) < 0.5
  panel <- data.frame(
    id = seq_len(units), w = (rank <= share)[cluster] + 0, cluster, stratum = stratum[cluster],
    rare, weight = ifelse(rare, 1, 9), x = of_cluster(0.5) + stats::rnorm(units), y = 0
  )
  level <- of_cluster(0.4) + stats::rnorm(max(stratum))[panel$stratum] + rare
  effect <- 0.2 + 0.4 * rare + of_cluster(0.1)
  stays <- rep(TRUE, units)
  rows <- list()
  for (time in seq_len(periods)) {
    signal <- 0.5 * panel$y + panel$x + sin(2 * panel$x) + level + effect * panel$w
    panel$y <- signal + stats::rnorm(units)
    rows[[time]] <- cbind(panel, time)[stays, ]
    leaving <- stats::plogis(-2 - 0.3 * (panel$y - mean(panel$y)) + 0.5 * panel$w)
    stays <- stays & !(leaves & stats::runif(units) < leaving)
  }
  do.call(rbind, rows)
}

design_study <- function(name, settings, ..., by_rare = FALSE, count = 500) {
  runs <- replicate_saved(name, count, function(seed) {
    set.seed(seed)
    data <- do.call(simulate_design, settings)
    paths <- tempfile(paste0("part", 1:4), fileext = ".rds")
    on.exit(unlink(paths))
    Map(saveRDS, split(data, data$id %% 4), paths, compress = FALSE)
    fit <- dyadj(
      y ~ x | w, dyadj_files(paths), ...,
      missing = "mar", outcome = "ols", transition = "var", folds = 2, seed = seed,
      control = dyadj_control(training_rows = 4000)
    )
    stopifnot(!fit$dataset$is_whole)
    table <- tidy(if (by_rare) dyadj_contrast(fit, by = "rare") else fit)
    if (by_rare) table$contrast <- table$subgroup
    table
  })
  first <- if (by_rare) c(0.2, 0.6) else if ("weights" %in% ...names()) 0.24 else 0.4
  performance(name, runs, c(first %o% carried))
}

save_results(rbind(
  design_study("400 clusters", list(clusters = 400), cluster = "cluster"),
  design_study("20 clusters", list(clusters = 20), cluster = "cluster"),
  design_study("10 strata, unequal shares", list(strata = 10), strata = "stratum"),
  design_study("Strata of four", list(in_blocks_of = 4), strata = "stratum"),
  design_study("Weights", list(), weights = "weight"),
  design_study("Two subgroups", list(), by_rare = TRUE),
  design_study(
    "Clusters, strata, weights and dropout", list(clusters = 400, strata = 10, leaves = TRUE),
    cluster = "cluster", strata = "stratum", weights = "weight"
  )
), "block-designs")
