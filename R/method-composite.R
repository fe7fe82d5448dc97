# Units that have had a composite event count as seen, but say nothing of the others.
# So one of the arms' `means` is too thin if some are still at risk, and too few of those are seen.
without_few_at_risk <- function(means, dataset, outcome) {
  targets <- target_table(dataset, outcome)
  targets <- targets[order(targets$period, targets$path), ]
  counts <- sum_over_units(dataset, outcome, count_at_risk, targets)
  is_thin <- counts["seen", ] < pmin(counts["all", ], min_followers) & means$status == "estimated"
  without_means(means, is_thin, "too thin")
}

# A column for each target.
count_at_risk <- function(panel, design, targets, runtime) {
  vapply(target_list(targets), function(target) {
    is_at_risk <- design$reach[, target$path] >= target$period &
      sampling_weights(design, target$subgroup) > 0 & !has_left_living(panel, target$period)
    c(all = sum(is_at_risk), seen = sum(is_at_risk & panel$seen[, target$period]))
  }, c(all = 0, seen = 0))
}
