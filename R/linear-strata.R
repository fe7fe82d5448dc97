# The linear fit absorbs strata: each link's slopes are fitted within them, which gives what a
# column for each would. R/linear-reweighting.R then makes each stratum count by its randomized
# size.

# NULL, or the facts of the `design` that absorbing needs. `is_alone` is by stratum: whether the
# scorer takes its units as independent.
absorbed_strata <- function(design) {
  if (design$tally$strata > 1) {
    list(
      is_alone = !design$is_matched & !design$has_clusters,
      design = unclass(design)[c("share", "is_matched", "is_pooled", "first_draw", "tally")]
    )
  }
}

# A matrix for each link, with its rows' number, weight and weighted values. The last matrix has the
# number and the weight of all units, and then by path the number and the weight in its first arm.
# Each has a row for each stratum, and then that again for each further cell that units reach.
sum_strata <- function(rows, chain) {
  count <- count_strata(chain) * (max(chain$cells) + 1)
  columns <- sum(lengths(pluck(chain$links, "columns")))
  check_memory(2 * count * columns, "Use fewer strata, periods or covariates.")
  place <- rows$stratum - count_strata(chain) * row_minima(-rows$cell)
  sum_up <- function(weight, values) unname(rowsum(cbind(weight > 0, weight, values), place))
  sums <- lapply(chain$links, function(link) {
    weight <- link_weights(rows, link)
    sum_up(weight, weight * rows$values[, link$columns, drop = FALSE])
  })
  in_arm <- outer(rows$cell[, 1], chain$cells[, 1], `==`) * rows$weight[, 1]
  sums <- c(sums, list(sum_up(rows$sampling, cbind(in_arm > 0, in_arm))))
  by_row(sums, sort(unique(place)), count)
}

# From one of those matrices to a row for each stratum.
by_stratum <- function(sums, chain) {
  unname(rowsum(sums, rep_len(seq_len(count_strata(chain)), nrow(sums))))
}

# A link's `products` once each row is moved by its stratum's `centres`, so that all strata have the
# mean that they have together. `sums`, `all` and `pools` are by stratum, and `overall` has any
# known means of all units. Inputs that vary too little within strata are `held`, and left out. The
# strata `connect` the arms if those seen compare all of them within strata. Also, by stratum:
#
#   weight, rows   of those seen; and `of_together`, the share of each unit of weight in that mean
#   inflation      of the residuals, for the part of its mean that the scorer does not allow for
absorb_strata <- function(products, sums, all, pools, overall, link, is_alone) {
  is_seen <- sums[, 2] > 0
  means <- sums[, -(1:2), drop = FALSE] / ifelse(is_seen, sums[, 2], 1)
  share <- all[, 2] * is_seen / max(sum(all[is_seen, 2]), 1e-300)
  together <- colSums(share * means)
  weight <- sum(sums[, 2])
  within <- products - crossprod(means * sqrt(sums[, 2]))
  cells <- which(link$group == 0)
  centres <- (means - down_columns(together, means)) * is_seen
  # A slope must not be carried further than it was seen: to strata that are lost, or between the
  # paths' parts of a pool.
  apart <- colSums(rowSums((pools$shares - pools$shares[, 1])^2) * centres^2) +
    ifelse(is.na(overall), 0, overall - together)^2
  is_held <- diag(within) <= 1e-10 * diag(products) + weight * apart
  is_held[-seq_along(link$inputs)] <- is_held[cells] <- FALSE
  compared <- sum(eigen(within[cells, cells], TRUE, TRUE)$values > 1e-10 * weight)
  # Of a residual's variance, the scorer expects its cell's mean to leave `left`. With a stratum's
  # mean taken over the units seen, `shown` is left.
  arms <- length(cells)
  left <- 1 - pools$is_cell * arms / pmax(all[, 1], 2 * arms)
  shown <- left + pools$is_cell / pmax(all[, 1], 1) - 1 / pmax(sums[, 1], 2)
  list(
    products = (within + weight * together %o% together) * (!is_held) %o% (!is_held),
    held = which(is_held), count = sum(is_seen), weight = sums[, 2], rows = sums[, 1],
    connect = compared + 1 >= sum(diag(products)[cells] > 0) &&
      sum(sums[, 1]) > sum(is_seen) + compared,
    of_together = share / pmax(sums[, 2], 1e-300), centres = centres,
    inflation = ifelse(is_alone & is_seen, sqrt(left / pmax(shown, left / 4)), 1),
    lost = sum(all[!is_seen, 2]) / sum(all[, 2])
  )
}

count_strata <- function(chain) {
  length(chain$absorbed$is_alone)
}

link_weights <- function(rows, link) {
  rows$weight[, link$draw] * (rows$reach >= link$reach)
}

# Strata x variables: how far each is from the mean, given the fixed columns.
stratum_offsets <- function(chain, links, law) {
  effects <- Map(function(link, fitted) {
    fitted$strata$centres %*% law$weights[link$columns, link$variables, drop = FALSE]
  }, chain$links, links)
  do.call(cbind, effects) %*% reduced_form(law)$carry
}

# By period and stratum: the mean of the outcomes seen, less that of all strata; or NULL.
stratum_levels <- function(fit, chain) {
  Map(function(k, variable) {
    column <- length(chain$links[[k]]$inputs) + match(variable, chain$links[[k]]$variables)
    centres <- fit$links[[k]]$strata$centres
    if (!is.null(centres)) centres[, column] * chain$spread[variable]
  }, outcome_links(chain), outcome_variables(chain))
}

# The `values` of some rows with a multiple of their offsets added to the variables.
with_offsets <- function(values, rows, law, factor) {
  if (!is.null(law$offsets) && !is.null(rows$stratum)) {
    variables <- ncol(values) - ncol(law$offsets) + seq_len(ncol(law$offsets))
    values[, variables] <- values[, variables] + factor * law$offsets[rows$stratum, , drop = FALSE]
  }
  values
}

# The `values` of some rows, with a link's inputs as it saw them.
within_strata <- function(rows, link, fitted) {
  if (!is.null(fitted$strata)) {
    centres <- fitted$strata$centres[rows$stratum, seq_along(link$inputs), drop = FALSE]
    rows$values[, link$inputs] <- rows$values[, link$inputs] - centres
  }
  rows$values
}

# By unit: what its stratum's mean adds to its leverage in a link, for each unit of its weight.
stratum_leverage <- function(rows, fitted) {
  weight <- fitted$strata$weight[rows$stratum]
  if (is.null(weight)) 0 else ifelse(weight > 0, pmax(1 / weight - 1 / fitted$weight, 0), 0)
}
