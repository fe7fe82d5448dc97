# The sample settles a linear model's columns. If it lacks some units, or there are subgroups, the
# model is then fitted again from sums over all units. That takes one pass, and more with gaps.

# Before the first pass, only the sample can tell.
is_complete_so_far <- function(dataset, outcome) {
  incomplete <- dataset$counts[[outcome]]$incomplete
  if (is.null(incomplete)) shows_everything(dataset$sample$panels[[outcome]]) else incomplete == 0
}

# Each subgroup has a fit of its own, and EM starts from the sample's `law`.
to_refit <- function(estimator, dataset) {
  count <- max(dataset$subgroup, 1)
  estimator$own$refit <- list(
    fits = vector("list", count), open = seq_len(count), pass = 1,
    laws = rep(list(estimator$own$model$fits[[1]]$law), count),
    limits = if (dataset$is_whole) estimator$own$limits else chain_limits$blocks,
    is_guess = is.null(dataset$counts), key = dataset$reader$key,
    # A subgroup may have few units in the sample, so its corrections come from a sample of its own.
    shares = if (!is.null(dataset$subgroup)) {
      (if (dataset$is_whole) Inf else max_subgroup_sample) / tabulate(dataset$subgroup)
    }
  )
  replace(estimator, c("sum_units", "take_sums"), list(sum_linear, take_linear_sums))
}

sum_linear <- function(panel, design, estimator, runtime) {
  chain <- estimator$own$model$chain
  refit <- estimator$own$refit
  rows <- chain_rows(panel, design, chain, responses_of(panel, design, estimator$own))
  members <- subgroup_members(design, length(refit$fits))
  list(
    fits = lapply(refit$open, function(subgroup) {
      sum_chain_rows(some_rows(rows, members[[subgroup]]), chain, refit$laws[[subgroup]])
    }),
    members = if (!is.null(refit$shares) && refit$pass == 1) {
      rows[c("subgroup", "cluster")] <- design[c("subgroup", "cluster")]
      units <- which(is_drawn(panel$ids, refit$shares[design$subgroup], refit$key))
      stacked(as_frame(some_rows(rows[lengths(rows) > 0], units)))
    }
  )
}

take_linear_sums <- function(estimator, sums, dataset) {
  own <- estimator$own
  refit <- own$refit
  chain <- own$model$chain
  if (refit$is_guess && chain$is_complete != is_complete_so_far(dataset, estimator$outcome)) {
    return(linear_estimator(dataset, estimator$outcome, own$plan, own$variant, estimator$family))
  }
  refit$fits[refit$open] <- Map(function(sums, before) {
    em_step(chain, sums, before, refit$pass, refit$limits)
  }, sums$fits, refit$fits[refit$open])
  refit$members <- refit$members %||% sums$members
  refit$laws <- pluck(refit$fits, "law")
  refit$open <- which(!vapply(refit$fits, `[[`, NA, "is_settled"))
  refit$pass <- refit$pass + 1
  if (length(refit$open) > 0 && refit$pass <= refit$limits$passes) {
    estimator$own$refit <- refit
    return(estimator)
  }
  estimator$own$model$fits <- if (is.null(refit$shares)) {
    lapply(refit$fits, c, own$model$fits[[1]]["corrections"])
  } else {
    with_subgroup_corrections(refit, own, dataset$sample$designs[[estimator$outcome]])
  }
  estimator$own$refit <- NULL
  as_fitted(estimator, if (estimator$centres_early) linear_totals(estimator))
}

with_subgroup_corrections <- function(refit, own, design) {
  rows <- bind_rows(refit$members)
  # Each block numbers its own units from 1.
  if (!design$has_clusters) {
    rows$cluster <- seq_along(rows$cluster)
  }
  Map(function(fit, units, share) {
    rows <- some_rows(rows, units)
    with_corrections(
      fit, own$model$chain, rows, design, own$plan$small_sample, rows$cluster, share < 1
    )
  }, refit$fits, split(seq_along(rows$subgroup), rows$subgroup), refit$shares)
}

# By target. The fit has added up the weights already, and its errors have a mean of zero.
linear_totals <- function(estimator) {
  sums <- estimator$own$model$fits[[1]]$sums
  followers <- sums$cell_weights[estimator$own$model$chain$cells[estimator$targets$path, 1]]
  Map(function(weight, outline) {
    weights <- c(sums$weight, rep(weight, length(outline$stages)))
    list(sums = rbind(c(weights, 0 * weights, 0 * weights)), stages = outline$stages)
  }, followers, estimator$outlines)
}
