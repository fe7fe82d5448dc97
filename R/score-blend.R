# The default's means are linear + share * (dynamic - linear), with one share for each period and
# subgroup. Both estimates are consistent under randomization. The share rises from zero as the data
# show that the dynamic one has less variance, or that dropout biases the linear one.

# A gain in variance, or a bias, counts from this many standard errors. Under dropout a few large
# weights make the gain's own error uncertain, so it needs more.
blend_thresholds <- c(gain = 2, gain_with_dropout = 3, bias = 2)

# Turns the answer to a question from with_linear() into one for the question's own targets. That
# also has the dynamic estimate's `shares`, and what describe_linear() says of the `linear` fit.
finish_means <- function(means, question) {
  if (is.null(question$linear)) {
    means <- without_thin_means(means)
  } else {
    means <- without_thin_means(with_linear_estimates(means, question$linear))
    means$linear <- describe_linear(question$linear)
    means <- blend_means(means, question$linear$chain)
  }
  if (is.function(means$influence)) {
    means$influence <- means$influence(combinations_of(means$targets, "mean"))
  }
  means
}

blend_means <- function(means, chain) {
  targets <- means$targets
  linear <- which(targets$is_linear)
  own <- which(!targets$is_linear)
  targets <- `row.names<-`(targets[linear, names(targets) != "is_linear"], NULL)
  if (length(own) == 0) {
    return(replace(means, "targets", list(targets)))
  }
  siblings <- sibling_index(targets)
  shares <- do.call(rbind, lapply(split(seq_along(own), siblings), function(rows) {
    choose_share(means, own[rows], linear[rows], chain)
  }))[siblings, , drop = FALSE]
  mixed <- function(share) {
    Map(combination, Map(c, own, linear), Map(c, share, 1 - share))
  }
  share <- shares[, "estimate"]
  for_errors <- mixed(shares[, "errors"])
  blended <- list(
    targets = targets, shares = unname(shares[, "estimate"]),
    estimate = combine_estimates(means$estimate, mixed(share)),
    terms = share * means$terms[own, ] + (1 - share) * means$terms[linear, ],
    freedom = 1 / combine_estimates(1 / pmax(means$freedom, 1e-3), for_errors),
    followers = means$followers[own], root = combine_columns(means$root, for_errors),
    influence = combine_columns(means$influence, for_errors),
    extremes = blend_extremes(means$extremes, shares[targets$path > 1, "errors"])
  )
  replace(means, names(blended), blended)
}

# Blocks keep the most influential units of both estimates, with their errors in both.
blend_extremes <- function(extremes, share) {
  if (is.null(extremes)) {
    return(NULL)
  }
  is_linear <- extremes$effect > length(share)
  extremes$effect <- extremes$effect - length(share) * is_linear
  own <- ifelse(is_linear, 1 - share[extremes$effect], share[extremes$effect])
  extremes$error <- own * extremes$error + (1 - own) * extremes$twin
  largest_by_effect(extremes[!duplicated(extremes[c("unit", "effect")]), names(extremes) != "twin"])
}

# The shares in the `estimate` and in its `errors`. `own` and `linear` are the rows of one period's
# paths, with the reference first.
choose_share <- function(means, own, linear, chain) {
  effects <- function(values) values[, -1, drop = FALSE] - values[, 1]
  errors <- effects(means$root[, linear, drop = FALSE])
  of_means <- means$root[, own, drop = FALSE] - means$root[, linear, drop = FALSE]
  shift <- effects(of_means)
  # The dynamic estimate may rest on a few units, and then its statistics have a t law's tails.
  freedom <- max(min(means$freedom[own]), 1)
  thresholds <- stats::qt(stats::pnorm(blend_thresholds), freedom)^2
  groups <- if (!means$has_groups) sum(means$followers[own])
  gain <- thresholds[[if (chain$is_complete) "gain" else "gain_with_dropout"]]
  period <- means$targets$period[own[1]]
  share <- variance_share(errors, shift, gain, groups)
  if (!is.null(chain$lift)) {
    # Only the residuals' part of the variance can be saved. The rest is the effect's own variation,
    # which a model that misses the large units would seem to lower.
    residual <- chain$lift$noise[period] * sum(1 / means$followers[own]) * ncol(errors)
    share <- min(share, 2 * residual / sum(shift^2), na.rm = TRUE)
  }
  if (is.null(chain$doubt) || period < chain$first_missing) {
    return(c(estimate = share, errors = share))
  }
  # The difference estimates the linear fit's bias, in the means and in the effects.
  difference <- rbind(means$estimate[own] - means$estimate[linear])
  evidence <- max(
    sum(difference^2) / sum(of_means^2), sum(effects(difference)^2) / sum(shift^2), 0,
    na.rm = TRUE
  ) / thresholds[["bias"]]
  # Doubt alone may at most double the variance.
  cost <- sum(shift^2) / sum(errors^2) * thresholds[["bias"]] / blend_thresholds[["bias"]]^2
  share <- max(share, 1 - 1 / evidence, chain$doubt[period] / sqrt(max(cost, 1, na.rm = TRUE)))
  # Near the threshold some bias is left, so the errors grow to the dynamic estimate's sooner.
  shares <- c(share, max(share, min(evidence^2, 1)))
  variances <- vapply(shares, function(share) sum((errors + share * shift)^2), 0)
  c(estimate = share, errors = shares[which.max(variances)])
}

# The share that minimizes the effects' variance is a regression slope. It is shrunk by its own
# noise. Without a number of `groups`, the rows are those groups.
variance_share <- function(errors, shift, threshold, groups = NULL) {
  size <- sum(shift^2)
  slope <- -sum(errors * shift) / size
  if (!isTRUE(slope > 0) || size < 1e-20 * sum(errors^2)) {
    return(0)
  }
  left <- errors + slope * shift
  noise <- if (is.null(groups)) sum(rowSums(left * shift)^2) / size else sum(left^2) / groups
  min(slope * max(1 - threshold * noise / size / slope^2, 0), 1)
}
