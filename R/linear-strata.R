# Strata in the linear fit. A few large ones get a column each. For others, weights balance the arms
# until units leave. After that they are absorbed: each link is fitted within them, which gives what
# a column for each would.

stratum_columns <- function(design) {
  if (has_stratum_columns(design)) outer(design$stratum, 2:design$tally$strata, `==`) + 0
}

has_stratum_columns <- function(design) {
  count <- if (is.null(design$stratum)) 0 else design$tally$strata
  count %in% 2:max_stratum_columns && design$tally$clusters >= count * min_clusters_per_stratum
}

# NULL, or by stratum: whether the scorer takes its units as independent. The weights that balance
# the arms count units, so uneven sampling weights call for absorbing too.
absorbed_strata <- function(design, responses) {
  is_uneven <- isTRUE(design$has_uneven_weights) && !any(design$is_pooled)
  is_unbalanced <- has_dropout(responses) || (is_uneven && !is.null(responses$missing))
  if (isTRUE(design$tally$strata > 1) && !has_stratum_columns(design) && is_unbalanced) {
    !design$is_matched & !design$has_clusters
  }
}

# Strata x (2 + columns) for each link: its rows' number, weight and weighted values. The last
# matrix has the number and the weight of all units.
sum_strata <- function(rows, chain) {
  columns <- sum(lengths(pluck(chain$links, "columns")))
  check_memory(3 * length(chain$absorbed) * columns, "Use fewer strata, periods or covariates.")
  sum_up <- function(weight, values) {
    unname(rowsum(cbind(weight > 0, weight, weight * values), rows$stratum))
  }
  sums <- lapply(chain$links, function(link) {
    sum_up(link_weights(rows, link), rows$values[, link$columns, drop = FALSE])
  })
  sums <- c(sums, list(sum_up(rows$sampling, NULL)))
  by_row(sums, sort(unique(rows$stratum)), length(chain$absorbed))
}

link_weights <- function(rows, link) {
  rows$weight[, link$draw] * (rows$reach >= link$reach)
}

# A link's `products` once each row is moved by its stratum's `centres`, so that all strata have the
# mean that they have together. NULL if too little would be left to compare the arms. `sums` and
# `all` are from sum_strata(). Inputs that the strata have all but `held` are left out, since their
# slopes would be wild. Also, by stratum:
#
#   pull        what its share of all units adds to a residual's pull on the means
#   inflation   of the residuals, for the part of its mean that the scorer does not allow for
absorb_strata <- function(products, sums, all, link, is_alone) {
  is_seen <- sums[, 2] > 0
  means <- sums[, -(1:2), drop = FALSE] / ifelse(is_seen, sums[, 2], 1)
  share <- all[, 2] * is_seen / sum(all[is_seen, 2])
  together <- colSums(share * means)
  weight <- sum(sums[, 2])
  within <- products - crossprod(means * sqrt(sums[, 2]))
  cells <- which(link$group == 0)
  in_cell <- diag(products)[cells]
  is_thin <- diag(within)[cells] < min_within_strata * in_cell * (1 - in_cell / weight)
  if (!any(is_seen) || any(is_thin)) {
    return(NULL)
  }
  is_held <- diag(within) <= min_within_share * (diag(products) - colSums(sums)[-(1:2)]^2 / weight)
  is_held[-seq_along(link$inputs)] <- is_held[cells] <- FALSE
  # Of a residual's variance, the scorer expects its cell's mean to leave `left`. With a stratum's
  # mean taken over the units seen, `shown` is left.
  arms <- length(cells)
  left <- ifelse(all[, 1] < 2 * arms, 1, 1 - arms / all[, 1])
  shown <- left + (all[, 1] >= 2 * arms) / pmax(all[, 1], 1) - 1 / pmax(sums[, 1], 2)
  list(
    products = (within + weight * together %o% together) * (!is_held) %o% (!is_held),
    held = which(is_held), count = sum(is_seen),
    centres = (means - down_columns(together, means)) * is_seen,
    pull = ifelse(is_seen, share * weight / sums[, 2] - 1, 0),
    inflation = ifelse(is_alone & is_seen, sqrt(left / pmax(shown, left / 4)), 1),
    lost = sum(all[!is_seen, 2]) / sum(all[, 2])
  )
}

# Strata x variables: how far each is from the mean, given the fixed columns.
stratum_offsets <- function(chain, links, law) {
  effects <- matrix(0, length(chain$absorbed), ncol(law$weights))
  for (k in which(lengths(pluck(links, "strata")) > 0)) {
    link <- chain$links[[k]]
    weights <- law$weights[link$columns, link$variables]
    effects[, link$variables] <- links[[k]]$strata$centres %*% weights
  }
  effects %*% reduced_form(law)$carry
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
  if (!is.null(law$offsets)) {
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

# Units x links, from one path's `directions`; see chain_errors().
pull_within_strata <- function(chain, fit, rows, directions) {
  pull <- rows$values %*% directions
  for (k in which(lengths(pluck(fit$links, "strata")) > 0)) {
    strata <- fit$links[[k]]$strata
    inputs <- chain$links[[k]]$inputs
    centres <- strata$centres[, seq_along(inputs), drop = FALSE]
    moved <- strata$pull - centres %*% directions[inputs, k]
    pull[, k] <- (pull[, k] + moved[rows$stratum]) * strata$inflation[rows$stratum]
  }
  pull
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
