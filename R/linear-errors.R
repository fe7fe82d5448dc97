# Each unit's share of the errors in a linear fit's means. To first order a path's mean errs by
#
#   the mean over units of (forecast from the fixed columns, less its mean)
#   + sum over units and variables of (pull) (residual) (carry to the outcome),
#
# where a residual's pull is its weight in its regression's prediction at the path's means.

# Shrunken slopes leave part of the arms' imbalance unadjusted, which adds an error that the
# residuals do not show. With V the inverse and P the penalties, a contrast c has the variance c'Vc,
# of which c'VPVc is that part. Returns the factor for the residuals.
shrinkage_allowance <- function(link, fitted, means) {
  contrasts <- means[link$inputs, -1, drop = FALSE] - means[link$inputs, 1]
  directions <- fitted$inverse %*% contrasts
  unseen <- sum(c(0, fitted$penalty)[link$group + 1] * directions^2) / sum(contrasts * directions)
  if (isTRUE(unseen > 0)) 1 / sqrt(1 - min(unseen, max_linear_leverage)) else 1
}

# A penalty that the data chose fits them a little too. For a group that keeps the share c of its
# parameters, Stein's formula puts that at 2 (1 - c) more, spread over the outputs that share it.
tuning_allowance <- function(link, fitted) {
  if (!fitted$is_shrunk) {
    return(1)
  }
  kept <- tapply(c(fitted$freedom), link$group, mean)[-1]
  added <- sum(2 * (1 - kept[kept > 0.01])) / length(link$variables)
  left <- fitted$rows - sum(fitted$freedom)
  if (left > 0) 1 + min(added / left, max_tuning_allowance) else 1
}

# Units x links: each unit's share of a link's weight, with the allowances for its residual.
# The `rows` have their gaps filled, and `cluster` finds their row of any `inflation`.
link_scales <- function(chain, fit, rows, cluster) {
  scale <- do.call(cbind, Map(function(link, fitted) {
    allowance <- shrinkage_allowance(link, fitted, fit$means) * tuning_allowance(link, fitted)
    link_weights(rows, link) * (allowance / max(fitted$weight, .Machine$double.xmin))
  }, chain$links, fit$links))
  if (fit$corrections$is_by_unit) {
    return(with_unit_inflation(scale, chain, fit, rows))
  }
  inflated <- which(cluster <= NROW(fit$corrections$inflation))
  scale[inflated, ] <- scale[inflated, ] * fit$corrections$inflation[cluster[inflated], ]
  scale
}

# By path, two errors as units x periods. Every unit has a `shared` one, which counts by its share
# of all the weight: the centred forecast above, and for units of other arms the little that they
# move the mean through common slopes. A follower's `own` adds its residuals, and that addition
# counts by its share of the arm's weight. With CR2, cr2_errors() has most of the slopes' part.
chain_errors <- function(chain, fit, rows, cluster, runtime) {
  fixed <- fixed_positions(chain)
  rows$values <- filled_values(rows, fit$law)
  paths <- lapply(seq_len(nrow(chain$cells)), function(path) {
    cell <- chain$cells[path, 1]
    slopes <- 0 * fit$law$weights
    slopes[fixed, ] <- reduced_form(fit$law)$slopes[fixed, ] + lifted_slopes(chain, path)
    followers <- which(rows$cell[, 1] == cell)
    of_all <- fit$sums$weight / rows$sampling
    in_cell <- fit$pools$in_cell[rows$stratum[followers], path]
    of_arm <- if (is.null(in_cell)) fit$sums$cell_weights[cell] else fit$sums$weight * in_cell
    list(
      directions = path_directions(chain, fit, path), slopes = of_outcomes(slopes, chain, fit),
      pull = if (chain$takes_cr2) {
        plain_pull(chain, fit, rows, path)
      } else if (!is.null(chain$absorbed)) {
        pull_on_means(chain, fit, rows, path)
      },
      carry = path_carry(chain, fit, path),
      in_own = replace(of_all, followers, of_arm / rows$weight[followers, 1]),
      in_shared = replace(of_all, followers, 0)
    )
  })
  errors <- .Call(C_chain_errors, list(
    values = with_offsets(rows$values, rows, fit$law, -1), weights = fit$law$weights,
    centre = fit$means[, 1], periods = length(outcome_variables(chain)),
    scale = link_scales(chain, fit, rows, if (!chain$takes_cr2) cluster),
    link = link_of_variables(chain)
  ), paths, without_progress(runtime))
  if (is.null(chain$absorbed)) {
    return(errors)
  }
  # The levels of pooled strata are not adjusted for, but only their pool's.
  offsets <- of_outcomes(fit$law$offsets, chain, fit)
  pooled <- sum_within(fit$pools$within * offsets, fit$pools$pool)[rows$stratum, , drop = FALSE]
  offsets <- offsets[rows$stratum, , drop = FALSE]
  lapply(errors, function(found) list(own = found$own + offsets, shared = found$shared + pooled))
}

# The columns of the outcomes among those of the variables, on the outcome's scale.
of_outcomes <- function(x, chain, fit, factor = 1) {
  spread <- factor * chain$spread * is.na(constant_values(chain, fit))
  outcomes <- outcome_variables(chain)
  x[, outcomes, drop = FALSE] * down_columns(spread[outcomes], x)
}

# Columns x links: a row of values times these is its pull on a path's means through the slopes.
path_directions <- function(chain, fit, path) {
  directions <- matrix(0, nrow(fit$means), length(chain$links))
  for (k in seq_along(chain$links)) {
    inputs <- chain$links[[k]]$inputs
    reweighted <- fit$links[[k]]$strata$reweighted[seq_along(inputs), path] %||% 0
    directions[inputs, k] <- fit$links[[k]]$inverse %*% (fit$means[inputs, path] - reweighted)
  }
  directions
}

# Units x links: each residual's whole pull on a path's means.
pull_on_means <- function(chain, fit, rows, path) {
  directions <- path_directions(chain, fit, path)
  pull <- rows$values %*% directions
  if (is.null(chain$absorbed)) {
    return(pull)
  }
  pull <- pull + plain_pull(chain, fit, rows, path)
  for (k in seq_along(chain$links)) {
    strata <- fit$links[[k]]$strata
    inputs <- chain$links[[k]]$inputs
    centres <- strata$centres[, seq_along(inputs), drop = FALSE]
    moved <- strata$pull[, path] - centres %*% directions[inputs, k]
    pull[, k] <- (pull[, k] + moved[rows$stratum]) * strata$inflation[rows$stratum]
  }
  pull
}

# The part of that which a follower's residual has on its own arm's mean residual.
plain_pull <- function(chain, fit, rows, path) {
  do.call(cbind, Map(function(link, fitted) {
    is_own <- rows$cell[, link$draw] == chain$cells[path, link$draw]
    delayedAssign("in_arm", max(sum(link_weights(rows, link)[is_own]), 1e-300))
    is_own * (fitted$strata$own_pull[rows$stratum, path] %||% (fitted$weight / in_arm))
  }, chain$links, fit$links))
}

# Variables x periods: how far each residual carries to a path's outcomes.
path_carry <- function(chain, fit, path) {
  carry <- of_outcomes(reduced_form(fit$law)$carry, chain, fit, fit$corrections$for_gaps)
  regained <- fit$corrections$regained[[chain$cells[path, 1]]]
  if (is.null(regained)) carry else regained %*% carry
}

link_of_variables <- function(chain) {
  rep(seq_along(chain$links), lengths(pluck(chain$links, "variables")))
}

# By fit of a model: its units that have some weight.
counted_members <- function(model, design) {
  units <- which(sampling_weights(design) > 0)
  if (is.null(design$subgroup)) {
    return(list(units))
  }
  split(units, factor(design$subgroup[units], seq_along(model$fits)))
}

# chain_errors() for each subgroup's units.
model_errors <- function(model, rows, design, runtime) {
  chain <- model$chain
  members <- counted_members(model, design)
  if (identical(lengths(members), length(rows$sampling))) {
    return(chain_errors(chain, model$fits[[1]], rows, design$cluster, runtime))
  }
  zeros <- matrix(0, length(rows$sampling), ncol(design$paths))
  errors <- rep(list(list(own = zeros, shared = zeros)), nrow(chain$cells))
  for (k in which(lengths(members) > 0)) {
    units <- members[[k]]
    own <- some_rows(rows, units)
    found <- chain_errors(chain, model$fits[[k]], own, design$cluster[units], runtime)
    for (path in seq_along(errors)) {
      errors[[path]]$own[units, ] <- found[[path]]$own
      errors[[path]]$shared[units, ] <- found[[path]]$shared
    }
  }
  errors
}

# By path: its followers' weights for the first draw of arms.
first_weights <- function(chain, rows) {
  weight <- replace(rows$weight[, 1] / rows$sampling, rows$sampling == 0, 0)
  lapply(chain$cells[, 1], function(cell) (rows$cell[, 1] == cell) * weight)
}

# By path and period: the weights from there to the outcome, as columns.
later_weights <- function(chain, rows, seen, draws) {
  draw <- findInterval(seq_len(ncol(seen)), draws)
  is_all_seen <- all(seen)
  weight <- rows$weight / pmax(rows$weight[, 1], .Machine$double.xmin)
  lapply(seq_len(nrow(chain$cells)), function(path) {
    later <- (rows$cell == down_columns(chain$cells[path, ], rows$cell)) * weight
    if (is_all_seen) columns_of(later)[draw] else columns_of(later[, draw] * seen)
  })
}
