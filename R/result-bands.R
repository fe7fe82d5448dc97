# The largest of several t statistics, which follow the multivariate t. Its tail is that of one
# statistic times a multiplicity from 1 to their number, which src/estimator/largest.h finds with
# the same relative error however small the tail. That is done on a grid, and interpolated.

# On the normal scale, for a two-sided tail. The multiplicity changes fastest near 0.
band_grid <- c(seq(0, 4, by = 0.25), 4.5, 5, 6, 7, 9, 12, 16, 24, 37)

# A law for estimates with their own `df`; see law_of().
multivariate_t_law <- function(covariance, df, tails, level) {
  spread <- 1 / pmax(df, 1)
  ends <- range(spread)
  nodes <- seq(ends[1], ends[2], length.out = min(ceiling(diff(ends) / 0.03), 4) + 1)
  alone <- log(2) + stats::pnorm(-band_grid, log.p = TRUE)
  multiplicity <- multiplicities(stats::cov2cor(covariance), 1 / nodes, alone - log(tails), tails)
  curves <- lapply(asplit(log(multiplicity), 2), stats::splinefun, x = band_grid)
  # By estimate, from a value for each node.
  between <- function(values) {
    place <- if (length(nodes) > 1) (spread - ends[1]) / diff(nodes[1:2]) + 1 else 1 + 0 * spread
    rowSums(values * pmax(1 - abs(outer(place, seq_along(nodes), `-`)), 0))
  }
  adjusted <- function(p, curve) {
    log_factor <- curve(pmin(-stats::qnorm(p / 2), max(band_grid)))
    p * pmin(pmax(exp(log_factor), 1), nrow(covariance))
  }
  critical <- vapply(curves, function(curve) {
    excess <- function(log_p) adjusted(exp(log_p), curve) / (1 - level) - 1
    bounds <- log(1 - level) - c(log(nrow(covariance)) + 1e-9, -1e-9)
    -stats::qnorm(exp(stats::uniroot(excess, bounds, tol = 1e-9)$root) / tails)
  }, 0)
  list(critical = between(rep(critical, each = length(df))), p_value = function(z) {
    p <- tails * stats::pnorm(-z)
    pmin(between(vapply(curves, adjusted, p, p = p)), 1)
  })
}

# Tails x `df`. `log_tails` are one-sided.
multiplicities <- function(correlation, df, log_tails, tails) {
  shares <- stats::ppoints(128, 0.5)
  draws <- min(max(1e9 %/% nrow(correlation)^2, 2000), 4e5 %/% sqrt(max(nrow(correlation), 50)))
  grid <- expand.grid(log_tail = log_tails, df = df)
  # Beyond this the multiplicity no longer changes, and a square would overflow.
  grid$log_tail <- pmax(grid$log_tail, stats::pt(-1e100, pmin(grid$df, 4), log.p = TRUE))
  by_node <- function(values) rep(values, each = length(shares))
  beyond <- -stats::qt(outer(log(shares), grid$log_tail, `+`), by_node(grid$df), log.p = TRUE)
  freedom <- pmin(df, 1e9)
  chi <- vapply(freedom, function(df) 1 / sqrt(stats::qchisq(shares, df + 1)), shares)
  found <- .Call(C_multiplicities, correlation, list(
    limit = pmax(-stats::qt(grid$log_tail, grid$df, log.p = TRUE), -1e100), tails = tails,
    beyond = pmax(beyond, -1e100), spread = sqrt(by_node(pmin(grid$df, 1e9)) + beyond^2),
    inverse_chi = chi[, rep(seq_along(df), each = length(log_tails))], draws = draws
  ), new_runtime())
  matrix(found, length(log_tails))
}
