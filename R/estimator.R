# The one driver. An estimator says which sums it needs from a block in each pass, and makes means
# from them. Blocks may be on workers, so it is plain data and functions of the package:
#
#   sum_units(panel, design, estimator, runtime)   its sums in the next pass, or NULL once fitted
#   take_sums(estimator, sums, dataset)            the estimator after that pass
#   stage(panel, design, estimator, runtime)       a function from the rows of some targets to their
#                                                  staged forms; see R/score-stages.R
#   added_errors(panel, design, estimator)         beside those of the scorer; see added_errors()
#   make_means(estimator, scored)                  see scored_means()
estimator_fields <- c(
  name = "character", outcome = "character", times = "any", paths = "character",
  targets = "list", # the means to estimate; see target_table()
  family = "character", # estimators of one family get a joint covariance; "means" keeps its units
  needs_errors = "logical", small_sample = "logical", is_plain = "logical",
  allows_skew = "logical", centres_early = "logical", # see new_estimator() for these
  sum_units = "function?", take_sums = "function?", stage = "function",
  added_errors = "function?", make_means = "function",
  own = "list", # what only these functions read
  models = "list?", # large, and sent to blocks only to be scored
  outlines = "list?", # by target, for blocks: its `stages`, `origin` and leverage `by_cluster`
  totals = "list?" # by target, if it `centres_early`: its `sums` over all units, and its `stages`
)

new_estimator <- function(name, dataset, outcome, plan, family, ..., needs_errors = TRUE,
                          targets = target_table(dataset, outcome)) {
  design <- dataset$sample$designs[[outcome]]
  given <- names(Filter(length, design$columns))
  # The plain means of large data rest on many units, unless the design leaves them little weight.
  is_plain <- !dataset$is_whole && is.null(targets$subgroup) && is.null(targets$point)
  is_precise <- is_plain && !any(c("cluster", "strata", "weights") %in% given)
  # A unit's error is centred at means that only a pass over all units can give. Rough ones save
  # that pass, and change a variance by a share of one over the sample's size. They will not do for
  # strata, which the sample may lack, nor for sampling weights, which may leave it little
  # information.
  centres_early <- is_plain && needs_errors && !any(c("strata", "weights") %in% given) &&
    (!design$has_clusters || !is.null(dataset$ids))
  new_object("estimator", estimator_fields, list(
    name = name, outcome = outcome, times = dataset$sample$panels[[outcome]]$times,
    paths = rownames(design$paths), targets = targets, family = family, needs_errors = needs_errors,
    small_sample = plan$small_sample && !is_precise, is_plain = is_plain,
    centres_early = centres_early, allows_skew = plan$preset != "paper", ...
  ))
}

# A row for each `path`, `period` and `subgroup` of the dataset, and for any further labels in
# `...`. The paths vary fastest.
target_table <- function(dataset, outcome, ..., periods = NULL) {
  paths <- dataset$sample$designs[[outcome]]$paths
  subgroup <- if (!is.null(dataset$subgroup)) list(subgroup = seq_len(max(dataset$subgroup)))
  labels <- c(list(path = seq_len(nrow(paths)), ...), subgroup)
  expand.grid(c(labels, list(period = periods %||% seq_len(ncol(paths)))), KEEP.OUT.ATTRS = FALSE)
}

# Makes passes until every estimator is fitted. They share each one. Returns the `estimators`, and
# the `dataset` with its census.
fit_estimators <- function(dataset, estimators) {
  runtime <- dataset$runtime
  dataset$runtime <- without_progress(runtime)
  repeat {
    open <- which(lengths(pluck(estimators, "sum_units")) > 0)
    if (length(open) == 0 && !is.null(dataset$counts)) {
      return(list(estimators = estimators, dataset = replace(dataset, "runtime", list(runtime))))
    }
    pass <- make_pass(dataset, lapply(estimators[open], function(estimator) {
      new_task(estimator$outcome, estimator$sum_units, replace(estimator, "models", list(NULL)))
    }))
    dataset <- pass$dataset
    estimators[open] <- Map(function(estimator, sums) {
      estimator$take_sums(estimator, sums, dataset)
    }, estimators[open], pass$sums)
  }
}

as_fitted <- function(estimator, totals = NULL) {
  replace(estimator, c("sum_units", "totals"), list(NULL, totals))
}

# The means of each of some fitted estimators.
score_estimators <- function(dataset, estimators) {
  name <- vapply(estimators, `[[`, "", "family")
  families <- lapply(split(estimators, factor(name, unique(name))), function(members) {
    is_main <- members[[1]]$family == "means" && members[[1]]$needs_errors
    c(members[[1]][c("needs_errors", "small_sample", "allows_skew")], list(
      estimators = unname(members), keeps_units = is_main && !is.null(dataset$ids),
      keeps_extremes = is_main && members[[1]]$is_plain
    ))
  })
  found <- score_families(dataset, families)
  counts <- vapply(estimators, function(estimator) nrow(estimator$targets), 0L)
  Map(function(estimator, count, last) {
    scored <- found[[estimator$family]]
    columns <- last - count + seq_len(count)
    estimator$make_means(estimator, list(
      scores = scored$scores[columns], errors = scored$errors,
      columns = scored$column[columns] %||% columns, counts = dataset$counts[[estimator$outcome]]
    ))
  }, estimators, counts, stats::ave(counts, name, FUN = cumsum))
}

estimate_means <- function(dataset, estimators) {
  fitted <- fit_estimators(dataset, estimators)
  score_estimators(fitted$dataset, fitted$estimators)
}

# An estimator's means, in the order of time and then of path. `estimate`, `terms` and the share of
# the degrees of freedom that is `kept` are by target.
scored_means <- function(estimator, scored, estimate, kept = 1, terms = NULL) {
  targets <- estimator$targets
  further <- targets[setdiff(names(targets), c("path", "period"))]
  labels <- as_frame(c(
    list(time = vec_slice(estimator$times, targets$period), arm = estimator$paths[targets$path]),
    further, list(outcome = rep(estimator$outcome, nrow(targets)))
  ))
  followers <- vapply(scored$scores, `[[`, 0, "followers")
  status <- status_of(followers, targets, scored$counts)
  means <- arm_means(
    labels, estimate, status, scored$errors, new_loadings(scored$columns),
    freedom = kept * vapply(scored$scores, residual_freedom, 0, estimator$small_sample),
    ends = targets$period, followers = followers,
    units = vapply(scored$scores, `[[`, 0, "units"),
    terms = if (!is.null(terms)) terms * ifelse(status == "estimated", 1, NA),
    observed = if (length(further) == 0) colSums(scored$counts$seen)[targets$period]
  )
  if (length(further) == 0) means else take_means(means, order(targets$period, targets$path))
}

# The one rule for what cannot be estimated: a mean of one outcome, or none, has no error.
status_of <- function(followers, targets, counts) {
  places <- cbind(targets$path, targets$period)
  is_late <- is_mostly_late(counts$late, counts$assigned - counts$seen)[places]
  ifelse(followers >= min_followers, "estimated", ifelse(is_late, "not due", "too thin"))
}
