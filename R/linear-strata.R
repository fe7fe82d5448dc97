# The linear fit absorbs strata: each link is fitted within them, which gives what a column for each
# would. Weights balance the arms within each, so that it counts by its randomized size.

# NULL, or the facts of the `design` that absorbing needs. `is_alone` is by stratum: whether the
# scorer takes its units as independent. Strata that the scorer pools are pooled here too, unless
# dropout could depend on them.
absorbed_strata <- function(design, panel) {
  if (design$tally$strata > 1) {
    list(
      is_alone = !design$is_matched & !design$has_clusters, pools = !has_dropout(panel),
      design = unclass(design)[c("share", "is_matched", "is_pooled", "first_draw", "tally")]
    )
  }
}

count_strata <- function(chain) {
  length(chain$absorbed$is_alone)
}

# Strata x (2 + columns) for each link: its rows' number, weight and weighted values. The last
# matrix has the number and the weight of all units, and then the number in each first arm.
sum_strata <- function(rows, chain) {
  columns <- sum(lengths(pluck(chain$links, "columns")))
  check_memory(3 * count_strata(chain) * columns, "Use fewer strata, periods or covariates.")
  sum_up <- function(weight, values) {
    unname(rowsum(cbind(weight > 0, weight, values), rows$stratum))
  }
  sums <- lapply(chain$links, function(link) {
    weight <- link_weights(rows, link)
    sum_up(weight, weight * rows$values[, link$columns, drop = FALSE])
  })
  in_arm <- outer(rows$cell[, 1] * (rows$sampling > 0), unique(chain$cells[, 1]), `==`)
  sums <- c(sums, list(sum_up(rows$sampling, in_arm)))
  by_row(sums, sort(unique(rows$stratum)), count_strata(chain))
}

# By stratum: the group that is absorbed, from 1. `all` is the last matrix of sum_strata().
absorbed_groups <- function(all, absorbed) {
  if (!absorbed$pools) {
    return(seq_len(nrow(all)))
  }
  stayed <- all[, -(1:2), drop = FALSE]
  point <- list(kind = "arm", period = 1, arrived = all[, 1] + 0 * stayed, stayed = stayed)
  match_series(list(pool_strata(point, absorbed$design)$cells))
}

link_weights <- function(rows, link) {
  rows$weight[, link$draw] * (rows$reach >= link$reach)
}

# A link's `products` once each row is moved by its stratum's `centres`, so that all strata have the
# mean that they have together. `sums` and `all` are from sum_strata(), and `group` from
# absorbed_groups(). Inputs that are constant within strata are `held`, and left out. It `is_apart`
# if those seen give no comparison of some arms within strata. Also, by stratum:
#
#   weight, rows   of those seen in its group
#   pull           what its share of all units adds to a residual's pull on the means
#   inflation      of the residuals, for the part of its mean that the scorer does not allow for
absorb_strata <- function(products, sums, all, link, group, is_alone) {
  sums <- unname(rowsum(sums, group))
  all <- unname(rowsum(all, group))
  is_seen <- sums[, 2] > 0
  means <- sums[, -(1:2), drop = FALSE] / ifelse(is_seen, sums[, 2], 1)
  share <- all[, 2] * is_seen / max(sum(all[is_seen, 2]), .Machine$double.xmin)
  together <- colSums(share * means)
  weight <- sum(sums[, 2])
  within <- products - crossprod(means * sqrt(sums[, 2]))
  cells <- which(link$group == 0)
  is_held <- diag(within) <= 1e-10 * diag(products)
  is_held[-seq_along(link$inputs)] <- is_held[cells] <- FALSE
  compared <- sum(eigen(within[cells, cells], TRUE, TRUE)$values > 1e-10 * weight)
  # Of a residual's variance, the scorer expects its cell's mean to leave `left`. With a stratum's
  # mean taken over the units seen, `shown` is left.
  arms <- length(cells)
  left <- ifelse(all[, 1] < 2 * arms, 1, 1 - arms / all[, 1])
  shown <- left + (all[, 1] >= 2 * arms) / pmax(all[, 1], 1) - 1 / pmax(sums[, 1], 2)
  list(
    products = (within + weight * together %o% together) * (!is_held) %o% (!is_held),
    held = which(is_held), count = sum(is_seen), group = group,
    weight = sums[group, 2], rows = sums[group, 1],
    is_apart = compared < sum(diag(products)[cells] > 0) - 1 ||
      sum(sums[, 1]) <= sum(is_seen) + compared,
    centres = ((means - down_columns(together, means)) * is_seen)[group, , drop = FALSE],
    pull = ifelse(is_seen, share * weight / sums[, 2] - 1, 0)[group],
    inflation = ifelse(is_alone & is_seen[group], sqrt(left / pmax(shown, left / 4))[group], 1),
    lost = sum(all[!is_seen, 2]) / sum(all[, 2])
  )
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

# Units x links: each residual's pull on one path's means, from its `directions`; see chain_errors().
pull_on_means <- function(chain, fit, rows, directions) {
  pull <- rows$values %*% directions
  for (k in seq_along(chain$links)[!is.null(chain$absorbed)]) {
    strata <- fit$links[[k]]$strata
    inputs <- chain$links[[k]]$inputs
    centres <- strata$centres[, seq_along(inputs), drop = FALSE]
    moved <- strata$pull - centres %*% directions[inputs, k]
    pull[, k] <- (pull[, k] + moved[rows$stratum]) * strata$inflation[rows$stratum]
  }
  pull
}

# By unit: what its stratum's mean adds to its leverage in a link, for each unit of its weight.
stratum_leverage <- function(rows, fitted) {
  weight <- fitted$strata$weight[rows$stratum]
  if (is.null(weight)) 0 else ifelse(weight > 0, pmax(1 / weight - 1 / fitted$weight, 0), 0)
}

# Least squares counts each stratum by those who are seen. Whether some effect would differ
# beyond chance, and by half a standard error, if each counted by all its units. It does where
# effects and dropout both vary.
strata_are_misweighted <- function(chain, fit, rows, cluster) {
  residuals <- with_offsets(filled_values(rows, fit$law), rows, fit$law, -1) %*% fit$law$weights
  stratum <- match_series(list(rows$stratum))
  in_cell <- outer(rows$cell[, 1], seq_len(max(chain$cells[, 1])), `==`)
  scores <- vapply(outcome_variables(chain), function(k) {
    weight <- in_cell * rows$weight[, 1] * (rows$reach >= k)
    seen <- rowsum(weight, stratum)
    is_shown <- row_minima(seen) > 0
    shares <- function(x) (x * is_shown / sum(x[is_shown]))[stratum]
    by_least_squares <- 1 / rowSums(1 / seen)
    parts <- function(share) {
      parts <- weight / pmax(seen[stratum, , drop = FALSE], 1e-300) * share * residuals[, k]
      rowsum(parts[, -1, drop = FALSE] - parts[, 1], cluster)
    }
    moved <- parts(shares(c(rowsum(rows$sampling, stratum))) - shares(by_least_squares))
    is_large <- colSums(moved)^2 > colSums(parts(shares(by_least_squares))^2) / 4
    is_complete <- all(rows$reach[rows$weight[, 1] > 0] >= k)
    z <- abs(colSums(moved)) / sqrt(colSums(moved^2))
    if (is_complete) 0 else max(z * is_large, 0, na.rm = TRUE)
  }, 0)
  attr(scores, "tests") <- length(scores) * (ncol(in_cell) - 1)
  any(scores > chance_limit(scores, false_refusal_rate))
}

# By period: whether strata keep the arms apart among those seen, so that there is no estimate.
is_apart <- function(chain, fit) {
  vapply(fit$links[outcome_links(chain)], function(link) isTRUE(link$strata$is_apart), NA)
}
