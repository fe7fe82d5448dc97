# From influence values to covariances and degrees of freedom.

# Influence summed within independent groups, and scaled so that the covariance is again the
# cross-product over the squared number of rows.
by_independent_group <- function(influence, independent) {
  if (is.null(independent) || !anyDuplicated(independent)) {
    return(influence)
  }
  unname(rowsum(influence, independent)) * max(independent) / length(independent)
}

# The estimates, covariance and degrees of freedom of the means and of the effects.
summarize_means <- function(means, design) {
  paths <- nrow(design$paths)
  all_means <- seq_along(means$estimate)
  reference <- all_means - (all_means - 1) %% paths
  influence <- if (!is.null(means$influence)) {
    by_independent_group(means$influence, design$independent)
  }
  summarize <- function(estimate, influence, involved) {
    size <- length(estimate)
    if (is.null(influence)) {
      return(list(estimate = estimate, vcov = matrix(NA_real_, size, size), df = rep(Inf, size)))
    }
    df <- vapply(seq_len(size), function(k) {
      satterthwaite(influence[, k], involved[, k], means$freedom, design)
    }, 0)
    list(estimate = estimate, vcov = crossprod(influence / nrow(influence)), df = df)
  }
  list(
    mean = summarize(means$estimate, influence, rbind(all_means)),
    effect = summarize(
      c(minus_reference(rbind(means$estimate), paths)), minus_reference(influence, paths),
      rbind(all_means, reference)[, all_means != reference, drop = FALSE]
    )
  )
}

# Welch's degrees of freedom. The groups that follow one of the means involved give a part of the
# variance each. The rest, which follow none or both as matched pairs do, give one more.
satterthwaite <- function(influence, involved, freedom, design) {
  if (all(is.infinite(freedom)) || all(influence == 0)) {
    return(Inf)
  }
  paths <- nrow(design$paths)
  shares <- (influence / max(abs(influence)))^2
  shares <- shares / sum(shares)
  follows <- vapply(involved - 1, function(k) {
    is_follower <- design$reach[, k %% paths + 1] > k %/% paths
    tabulate(design$independent[is_follower], length(shares)) > 0
  }, logical(length(shares)))
  is_rest <- rowSums(follows) != 1
  parts <- c(colSums(shares * (follows & !is_rest)), sum(shares[is_rest]))
  1 / sum(parts^2 / pmax(c(freedom[involved], sum(is_rest) - 1), 1))
}

# From columns of means, in period order with the reference first, to columns of effects.
minus_reference <- function(means, paths) {
  if (is.null(means)) {
    return(NULL)
  }
  position <- (seq_len(ncol(means)) - 1) %% paths
  treated <- which(position > 0)
  means[, treated, drop = FALSE] - means[, treated - position[treated], drop = FALSE]
}
