# The default's means are linear + share * (dynamic - linear), with one share for each period and
# subgroup. Both estimates are consistent under randomization. The share rises from zero as the data
# show that the dynamic one has less variance, or that dropout biases the linear one.

# `chain` is the linear fit's. The result has the dynamic estimate's `shares`.
blend_means <- function(dynamic, linear, chain) {
  siblings <- match_series(dynamic$labels[names(dynamic$labels) != "arm"])
  shares <- do.call(rbind, lapply(unname(split(seq_along(siblings), siblings)), function(rows) {
    choose_share(dynamic, linear, rows, chain)
  }))[siblings, , drop = FALSE]
  both <- bind_means(list(dynamic, linear))
  mixed <- function(share) {
    new_loadings(rbind(seq_along(share), length(share) + seq_along(share)), rbind(share, 1 - share))
  }
  share <- unname(shares[, "estimate"])
  for_errors <- mixed(shares[, "errors"])
  arm_means(
    dynamic$labels, combine_estimates(both$estimate, mixed(share)), dynamic$status, both$errors,
    compose_loadings(both$loadings, for_errors),
    freedom = 1 / combine_estimates(1 / pmax(both$freedom, 1e-3), for_errors),
    ends = dynamic$ends, observed = dynamic$observed, followers = dynamic$followers,
    terms = share * dynamic$terms + ((1 - share) * linear$estimate) %o% c(1, 0, 0), shares = share
  )
}

# The shares in the `estimate` and in its `errors`. `rows` are one period's paths, with the
# reference first.
choose_share <- function(dynamic, linear, rows, chain) {
  effects <- function(values) values[, -1, drop = FALSE] - values[, 1]
  of_linear <- root_of(linear, rows)
  errors <- effects(of_linear)
  of_means <- root_of(dynamic, rows) - of_linear
  shift <- effects(of_means)
  # The dynamic estimate may rest on a few units, and then its statistics have a t law's tails.
  freedom <- max(min(dynamic$freedom[rows]), 1)
  thresholds <- stats::qt(stats::pnorm(blend_thresholds), freedom)^2
  groups <- if (!dynamic$errors$has_groups) sum(dynamic$followers[rows])
  gain <- thresholds[[if (chain$is_complete) "gain" else "gain_with_dropout"]]
  period <- dynamic$ends[rows[1]]
  share <- variance_share(errors, shift, gain, groups)
  if (!is.null(chain$lift)) {
    # Only the residuals' part of the variance can be saved. The rest is the effect's own variation,
    # which a model that misses the large units would seem to lower.
    residual <- chain$lift$noise[period] * sum(1 / dynamic$followers[rows]) * ncol(errors)
    share <- min(share, 2 * residual / sum(shift^2), na.rm = TRUE)
  }
  if (is.null(chain$doubt) || period < chain$first_missing) {
    return(c(estimate = share, errors = share))
  }
  # The difference estimates the linear fit's bias, in the means and in the effects.
  difference <- rbind(dynamic$estimate[rows] - linear$estimate[rows])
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
