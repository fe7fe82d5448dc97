# CR2 multiplies each cluster's residuals by (I - H)^(-1/2), for its block H of the hat matrix. That
# needs whole clusters, and one plain regression. Other fits correct each cluster by a single
# factor, which is the same without covariates; see link_inflation().

allows_cr2 <- function(chain, design) {
  is_plain <- all(lengths(design[c("stratum", "weights", "prob")]) == 0)
  all(
    is_plain, design$has_clusters, design$covers == "all", chain$variant == "classical",
    chain$is_complete, ncol(chain$cells) == 1
  )
}

takes_cr2 <- function(chain, fit) {
  isTRUE(chain$allows_cr2) && !fit$links[[1]]$is_shrunk
}

# Units x targets: the residuals' part of the errors, for the fits that take CR2.
cr2_errors <- function(panel, design, estimator) {
  chain <- estimator$own$model$chain
  targets <- estimator$targets
  rows <- chain_rows(panel, design, chain)
  inputs <- chain$links[[1]]$inputs
  errors <- matrix(0, length(design$size), nrow(targets))
  for (subgroup in seq_along(estimator$own$model$fits)) {
    fit <- estimator$own$model$fits[[subgroup]]
    units <- which(sampling_weights(design, subgroup) * rows$weight[, 1] > 0)
    if (takes_cr2(chain, fit) && length(units) > 0) {
      values <- rows$values[units, , drop = FALSE]
      root <- covariance_root(fit$links[[1]]$inverse / fit$links[[1]]$weight)
      x <- tcrossprod(values[, inputs, drop = FALSE], root)
      residuals <- cr2_residuals(values %*% fit$law$weights, x, design$cluster[units])
      residuals <- t(t(residuals) * chain$spread * is.na(constant_values(chain, fit)))
      pull <- x %*% (root %*% fit$means[inputs, , drop = FALSE])
      own <- which(rep_len((targets$subgroup %||% 1) == subgroup, nrow(targets)))
      errors[units, own] <- pull[, targets$path[own]] * residuals[, targets$period[own]]
    }
  }
  errors
}

# The hat matrix is tcrossprod(x). A cluster of little leverage needs only the first-order term.
cr2_residuals <- function(residuals, x, cluster) {
  cluster <- match_series(list(cluster))
  is_large <- c(rowsum(rowSums(x^2), cluster)) > 1e-3
  corrected <- residuals + vapply(seq_len(ncol(residuals)), function(t) {
    rowSums(x * rowsum(x * residuals[, t], cluster)[cluster, , drop = FALSE]) / 2
  }, numeric(nrow(x)))
  for (members in split(seq_along(cluster), cluster)[is_large]) {
    parts <- svd(x[members, , drop = FALSE], nv = 0)
    left <- 1 - parts$d^2
    added <- ifelse(left > 1e-8, 1 / sqrt(pmax(left, 1e-8)), 0) - 1
    own <- residuals[members, , drop = FALSE]
    corrected[members, ] <- own + parts$u %*% (added * crossprod(parts$u, own))
  }
  corrected
}
