# From influence values to covariances and degrees of freedom.

# Influence summed within independent groups, and scaled so that the covariance is again the
# cross-product over the squared number of rows.
by_independent_group <- function(influence, independent) {
  if (is.null(independent) || !anyDuplicated(independent)) {
    return(influence)
  }
  unname(rowsum(influence, independent)) * max(independent) / length(independent)
}

covariance <- function(influence, independent, size) {
  if (is.null(influence)) {
    return(matrix(NA_real_, size, size))
  }
  influence <- by_independent_group(influence, independent)
  crossprod(influence / nrow(influence))
}

# `involved` lists for each estimate the means that it rests on, one for each path.
summarize_estimates <- function(estimate, influence, involved, freedom, design) {
  df <- rep(Inf, length(estimate))
  if (!is.null(influence)) {
    grouped <- by_independent_group(influence, design$independent)
    for (k in seq_along(df)) {
      df[k] <- satterthwaite(grouped[, k], involved[[k]], freedom, design)
    }
  }
  list(estimate = estimate, vcov = covariance(influence, design$independent, length(df)), df = df)
}

# The estimates, covariance and degrees of freedom of the means and of the effects.
summarize_means <- function(means, design) {
  paths <- nrow(design$paths)
  all_means <- seq_along(means$estimate)
  reference <- all_means - (all_means - 1) %% paths
  summarize <- function(estimate, influence, involved) {
    summarize_estimates(estimate, influence, asplit(involved, 2), means$freedom, design)
  }
  influence <- means$influence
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
  if (all(is.infinite(freedom)) || !isTRUE(any(influence != 0))) {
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
