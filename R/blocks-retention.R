# Retention models for data in blocks. An error in their weights would bias the estimate by more
# than its standard error if they were fitted on a sample alone. So they are logistic regressions
# on all units, fitted by Newton's method from sums over the blocks.
#
# `slopes` is by model name. Each model's first input is a constant.

max_newton_passes <- 30
intercept_prior_variance <- 25

# A pass is the last when its step is under half a standard error in each slope, on average.
max_newton_decrement <- 0.25

# Returns the retention weights of a block, and by model the sums for a Newton step.
block_retention <- function(panel, design, recipe, slopes, needs_sums = FALSE) {
  sums <- list()
  chances <- function(name, period, risk) {
    part <- recipe_part(recipe, "inputs", name)
    x <- standardized(retention_inputs(panel, design, period, risk, part), part)
    log_odds <- c(x %*% (slopes[[name]] %||% numeric(ncol(x))))
    chance <- stats::plogis(log_odds)
    if (needs_sums) {
      sums[[name]] <<- list(
        likelihood = sum(stats::plogis(log_odds * (2 * risk$clears - 1), log.p = TRUE)),
        gradient = c(crossprod(x, risk$clears - chance)),
        information = crossprod(x * sqrt(chance * (1 - chance))),
        events = c(sum(risk$clears), sum(!risk$clears))
      )
    }
    chance
  }
  weights <- retention_weights(panel, chances, recipe)
  list(weights = weights, sums = sums)
}

# Takes Newton steps until they no longer matter. `sum_at(slopes)` makes a pass over the data, and
# returns a list with `retention`, the sums. Returns the last pass, with its `slopes`.
settle_retention <- function(sum_at, slopes = list(), passes = max_newton_passes) {
  steps <- list()
  for (pass in seq_len(passes)) {
    found <- sum_at(slopes)
    steps <- lapply(stats::setNames(nm = names(found$retention)), function(name) {
      newton_step(found$retention[[name]], slopes[[name]], steps[[name]])
    })
    if (all(vapply(steps, `[[`, 0, "decrement") < max_newton_decrement)) {
      return(c(found, list(slopes = slopes)))
    }
    slopes <- lapply(steps, function(step) step$from + step$by)
  }
  reject_blocks(
    "The model for missing outcomes did not converge.",
    i = "Look for extreme values, or for covariates that only mark who leaves."
  )
}

# If the `last` step lowered the penalized likelihood, a third of it is tried instead.
newton_step <- function(sums, slopes, last) {
  size <- length(sums$gradient)
  slopes <- slopes %||% numeric(size)
  penalty <- 1 / c(intercept_prior_variance, rep(slope_prior_variance(min(sums$events)), size - 1))
  objective <- sums$likelihood - sum(penalty * slopes^2) / 2
  if (isTRUE(objective < last$objective - 0.01)) {
    return(utils::modifyList(last, list(by = last$by / 3, decrement = Inf)))
  }
  gradient <- sums$gradient - penalty * slopes
  step <- solve(sums$information + diag(penalty, size), gradient, tol = 0)
  list(from = slopes, by = step, objective = objective, decrement = sum(step * gradient) / size)
}
