# The linear estimator. On complete data it is ANCOVA, and under dropout the mixed model for
# repeated measures with an unstructured covariance. Its `variant` is "classical", by least squares;
# or "shrunken", which the default blends with. That adds summaries of the baseline periods, lets
# the data choose penalties, and may let the slopes differ by arm.
#
# It regresses the panel's outcomes, unless read(panel, design, given) gives other responses; see
# chain_rows(). `is_complete` says whether all of those are seen, and `limits` how far EM runs.
linear_estimator <- function(dataset, outcome, plan, variant = "classical", family = "means",
                             limits = chain_limits$near, read = NULL, given = NULL,
                             is_complete = is_complete_so_far(dataset, outcome)) {
  own <- list(plan = plan, variant = variant, limits = limits, read = read, given = given)
  panel <- dataset$sample$panels[[outcome]]
  design <- numbered_design(dataset, outcome)
  own$model <- fit_linear_model(
    panel, design, variant, is_complete, limits, plan$small_sample, responses_of(panel, design, own)
  )
  # CR2 needs whole clusters.
  own$model$chain$takes_cr2 <- design$has_clusters && design$covers == "all"
  estimator <- new_estimator(
    "linear", dataset, outcome, plan, family, own = own,
    stage = stage_linear, make_means = linear_means,
    added_errors = if (adds_errors(own$model$chain)) added_linear_errors
  )
  counts_seen <- estimator$small_sample || !estimator$is_plain
  estimator$outlines <- lapply(estimator$targets$period, function(period) {
    list(stages = linear_stages(period, design)[c(TRUE, counts_seen)])
  })
  if (dataset$is_whole && is.null(dataset$subgroup)) estimator else to_refit(estimator, dataset)
}

responses_of <- function(panel, design, own) {
  if (is.null(own$read)) panel else own$read(panel, design, own$given)
}

# Returns a model: the `chain` that lays out the regressions, and a list with their fit. What the
# user must be told of these rows is `noticed`.
fit_linear_model <- function(panel, design, variant, is_complete, limits = chain_limits$near,
                             small_sample = FALSE, responses = panel) {
  fit_rows <- function(chain, rows = chain_rows(panel, design, chain, responses)) {
    list(chain = chain, rows = rows, fit = fit_chain(chain, rows, limits))
  }
  found <- fit_rows(new_chain(panel, design, variant, is_complete, responses))
  if (variant == "shrunken") {
    found <- with_lift(found, fit_rows, design)
  }
  chain <- found$chain
  noticed <- list(dominant = if (variant == "classical" && design$covers == "all") {
    dominant_unit(chain, found$fit, found$rows, panel)
  })
  fit <- with_corrections(found$fit, chain, found$rows, design, small_sample)
  list(chain = chain, fits = list(fit), noticed = noticed)
}

# All of a mean's error arises at the first draw of arms. Being seen in its period adds none, but
# sets the degrees of freedom of a small sample.
linear_stages <- function(period, design) {
  list(
    stage_outline("arm", 1L, 1L, has_cells = !is.null(design$stratum)),
    stage_outline("retention", period, period + 1L, has_cells = FALSE)
  )
}

# Gives the scorer each unit's errors in the fit, to be added up as the design requires.
stage_linear <- function(panel, design, estimator, runtime) {
  model <- estimator$own$model
  responses <- responses_of(panel, design, estimator$own)
  rows <- chain_rows(panel, design, model$chain, responses)
  errors <- model_errors(model, rows, design, runtime)
  arm <- first_weights(model$chain, rows)
  delayedAssign("later", later_weights(model$chain, rows, responses$seen, draw_periods(panel)))
  included <- subgroup_weights(design)
  targets <- target_list(estimator$targets)
  stage_one <- function(target, outline) {
    own <- column_of(errors[[target$path]]$own, target$period)
    stages <- outline$stages
    stages[[1]]$weight <- arm[[target$path]]
    stages[[1]]$gamma <- column_of(errors[[target$path]]$shared, target$period)
    if (length(stages) > 1) {
      stages[[2]][c("weight", "gamma")] <- list(later[[target$path]][[target$period]], own)
    }
    list(y = own, included = included(target$subgroup), stages = stages)
  }
  function(rows) Map(stage_one, targets[rows], estimator$outlines[rows])
}

adds_errors <- function(chain) {
  chain$takes_cr2 || !is.null(chain$lift$influence)
}

# What CR2, and not knowing the lift, add to the errors that the scorer finds.
added_linear_errors <- function(panel, design, estimator) {
  model <- estimator$own$model
  chain <- model$chain
  targets <- subgroup_targets(estimator)
  errors <- matrix(0, length(design$size), nrow(targets))
  if (!adds_errors(chain)) {
    return(errors)
  }
  rows <- chain_rows(panel, design, chain, responses_of(panel, design, estimator$own))
  columns <- targets$period + ncol(design$paths) * (targets$path - 1)
  members <- counted_members(model, design)
  for (subgroup in which(lengths(members) > 0)) {
    fit <- model$fits[[subgroup]]
    units <- members[[subgroup]]
    own <- some_rows(rows, units)
    own$values <- filled_values(own, fit$law)
    parts <- Filter(length, list(
      if (chain$takes_cr2) cr2_errors(chain, fit, own, design$cluster[units]),
      if (!is.null(chain$lift$influence)) lift_errors(chain, fit, own, units)
    ))
    errors[units, ] <- Reduce(`+`, lapply(parts, do.call, what = cbind))[, columns]
  }
  errors
}

# The estimates are the fit's own, and its slopes take some of the degrees of freedom.
linear_means <- function(estimator, scored) {
  model <- estimator$own$model
  targets <- estimator$targets
  estimate <- kept <- numeric(nrow(targets))
  for (subgroup in seq_along(model$fits)) {
    fit <- model$fits[[subgroup]]
    rows <- which(rep_len((targets$subgroup %||% 1) == subgroup, nrow(targets)))
    period <- targets$period[rows]
    estimate[rows] <- outcome_means(model$chain, fit)[cbind(period, targets$path[rows])]
    kept[rows] <- fit$corrections$kept[outcome_links(model$chain)[period]]
    for (row in rows[is_apart(model$chain, fit)[period]]) {
      scored$scores[[row]]$followers <- 0
    }
  }
  # Paths that have not yet parted share one mean. Gaps would give each an error of its own.
  draw <- model$chain$variables$draw[outcome_variables(model$chain)[targets$period]]
  cell <- model$chain$cells[cbind(targets$path, draw)]
  same <- match_series(c(list(cell), targets[names(targets) != "path"]))
  scored$columns <- scored$columns[first_members(same)[same]]
  scored_means(estimator, scored, estimate, kept)
}
