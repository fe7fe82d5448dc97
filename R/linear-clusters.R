# CR2 multiplies each cluster's residuals by (I - H)^(-1/2), for its block H of the hat matrix. The
# scorer gets the errors of the arms' mean residuals, which it corrects for the design, and the rest
# is added here. Data in blocks lack whole clusters, and get one factor each; see link_inflation().

# By path, as units x periods: what CR2 adds to the errors that the scorer finds.
cr2_errors <- function(chain, fit, rows, cluster) {
  cluster <- match_series(list(cluster))
  paths <- seq_len(nrow(chain$cells))
  pulls <- lapply(paths, pull_on_means, chain = chain, fit = fit, rows = rows)
  in_arm <- pmin(sum_within(share_of_arm(rows, fit), cluster), 1 - 1e-9)
  for (k in seq_along(chain$links)) {
    link <- chain$links[[k]]
    fitted <- fit$links[[k]]
    root <- sqrt(link_weights(rows, link))
    of_stratum <- root^2 * stratum_leverage(rows, fitted)
    x <- within_strata(rows, link, fitted)[, link$inputs, drop = FALSE]
    x <- root * tcrossprod(x, covariance_root(fitted$inverse / max(fitted$weight, 1e-300)))
    pull <- root * do.call(cbind, lapply(pulls, function(pull) pull[, k]))
    pull <- times_cr2(pull, cbind(x, sqrt(of_stratum)), cluster) / pmax(root, 1e-300)
    # The scorer corrects for the strata.
    pull <- pull * sqrt(pmax(1 - sum_within(of_stratum, cluster) / (1 - in_arm), 0))
    for (path in paths) {
      pulls[[path]][, k] <- pull[, path]
    }
  }
  scale <- link_scales(chain, fit, rows, NULL)
  residuals <- with_offsets(rows$values, rows, fit$law, -1) %*% fit$law$weights
  Map(function(pull, path) {
    pull <- scale * (pull - plain_pull(chain, fit, rows, path) / sqrt(1 - in_arm))
    (pull[, link_of_variables(chain), drop = FALSE] * residuals) %*% path_carry(chain, fit, path)
  }, pulls, paths)
}

# The hat matrix is tcrossprod(x). For a cluster of little leverage, a power series is quicker.
times_cr2 <- function(values, x, cluster) {
  is_large <- c(rowsum(rowSums(x^2), cluster)) > 0.03
  corrected <- term <- values
  for (power in 1:4) {
    term <- apply(term, 2, function(column) rowSums(x * sum_within(x * column, cluster)))
    corrected <- corrected + abs(choose(-1 / 2, power)) * term
  }
  for (members in split(seq_along(cluster), cluster)[is_large]) {
    parts <- svd(x[members, , drop = FALSE], nv = 0)
    left <- 1 - parts$d^2
    added <- ifelse(left > 1e-8, 1 / sqrt(pmax(left, 1e-8)), 0) - 1
    own <- values[members, , drop = FALSE]
    corrected[members, ] <- own + parts$u %*% (added * crossprod(parts$u, own))
  }
  corrected
}
