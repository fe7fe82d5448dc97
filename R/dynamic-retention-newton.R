# Retention models for data in blocks. An error in their weights would bias the estimate by more
# than its standard error if they were fitted on a sample alone. So they are logistic regressions
# on all units, fitted by Newton's method from sums over the blocks.
#
# `slopes` is by model name. Each model's first input is a constant.

max_newton_passes <- 30

# Returns the retention weights of a block, and by model the sums for a Newton step.
block_retention <- function(state, recipe, slopes, needs_sums) {
  sums <- list()
  chances <- function(name, period, risk) {
    part <- recipe_part(recipe, "inputs", name)
    x <- standardized(retention_inputs(state, period, risk, part), part)
    log_odds <- c(x %*% (slopes[[name]] %||% numeric(ncol(x))))
    chance <- stats::plogis(log_odds)
    if (needs_sums) {
      sums[[name]] <<- list(
        likelihood = sum(stats::plogis(log_odds * (2 * risk$clears - 1), log.p = TRUE)),
        gradient = c(crossprod(x, risk$clears - chance)),
        information = cross_products(list(x * sqrt(chance * (1 - chance)))),
        events = c(sum(risk$clears), sum(!risk$clears))
      )
    }
    chance
  }
  weights <- retention_weights(state$panel, chances, recipe)
  list(weights = weights, sums = sums)
}

# The models of the sample: their `recipe`, and the `slopes` that those of all units start from.
sample_retention <- function(state) {
  search <- list()
  while (!isTRUE(search$is_settled)) {
    collect_garbage(length(state$panel$y), full = TRUE)
    recipe <- new_recipe("record")
    sums <- block_retention(state, recipe, search$slopes, needs_sums = TRUE)$sums
    search <- newton_pass(search, sums, most = 100)
  }
  list(recipe = finish_recipe(recipe), slopes = search$slopes)
}

# The `search` after a pass that gave the `sums` at its `slopes`. Those stay once it `is_settled`.
newton_pass <- function(search, sums, most = max_newton_passes) {
  steps <- lapply(stats::setNames(nm = names(sums)), function(name) {
    newton_step(sums[[name]], search$slopes[[name]], search$steps[[name]])
  })
  if (all(vapply(steps, `[[`, 0, "decrement") < max_newton_decrement)) {
    return(list(slopes = search$slopes, is_settled = TRUE))
  }
  passes <- sum(search$passes, 1)
  if (passes == most) {
    reject_blocks(
      "The model for missing outcomes did not converge.",
      i = "Look for extreme values, or for covariates that only mark who leaves."
    )
  }
  slopes <- lapply(steps, function(step) step$from + step$by)
  list(slopes = slopes, steps = steps, passes = passes, is_settled = FALSE)
}

# If the `last` step lowered the penalized likelihood, a third of it is tried instead.
newton_step <- function(sums, slopes, last) {
  size <- length(sums$gradient)
  slopes <- slopes %||% numeric(size)
  of_slopes <- rep(slope_prior_variance(min(sums$events)), size - 1)
  penalty <- 1 / c(retention_prior[["intercept"]], of_slopes)
  objective <- sums$likelihood - sum(penalty * slopes^2) / 2
  if (isTRUE(objective < last$objective - 0.01)) {
    return(utils::modifyList(last, list(by = last$by / 3, decrement = Inf)))
  }
  gradient <- sums$gradient - penalty * slopes
  step <- solve(sums$information + diag(penalty, size), gradient, tol = 0)
  list(from = slopes, by = step, objective = objective, decrement = sum(step * gradient) / size)
}
