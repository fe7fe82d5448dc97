# The default is (1 - a) linear + a AIPW, with one weight `a` for each period and subgroup.

# `richer` are the doubly robust means. The result has those weights as its `shares`. `noise` is by
# period; see unexplained().
blend_means <- function(base, richer, panel, noise) {
  is_exposed <- panel$missing == "mar" & colSums(!panel$seen) > 0
  siblings <- match_series(base$labels[names(base$labels) != "arm"])
  shares <- do.call(rbind, lapply(unname(split(seq_along(siblings), siblings)), function(rows) {
    period <- base$ends[rows[1]]
    choose_share(base, richer, rows, noise[period], is_exposed[period], has_dropout(panel))
  }))[siblings, , drop = FALSE]
  both <- bind_means(list(richer, base))
  mixed <- function(share) {
    new_loadings(rbind(seq_along(share), length(share) + seq_along(share)), rbind(share, 1 - share))
  }
  share <- unname(shares[, "estimate"])
  for_errors <- mixed(shares[, "errors"])
  arm_means(
    richer$labels, combine_estimates(both$estimate, mixed(share)),
    ifelse(base$status == "estimated", richer$status, base$status), both$errors,
    compose_loadings(both$loadings, for_errors),
    freedom = 1 / combine_estimates(1 / pmax(both$freedom, 1e-3), for_errors),
    ends = richer$ends, observed = richer$observed, followers = richer$followers,
    terms = share * richer$terms + (1 - share) * (base$terms %||% (base$estimate %o% c(1, 0, 0))),
    units = richer$units, shares = share
  )
}

# The shares in the `estimate` and in its `errors`. `rows` are one period's paths, with the
# reference first. Where missing outcomes could bias the linear estimate, it `is_exposed`.
choose_share <- function(base, richer, rows, noise, is_exposed, has_dropout) {
  errors <- less_reference(root_of(base, rows))
  shift <- less_reference(root_of(richer, rows)) - errors
  # The richer estimate may rest on a few units, and then its statistics have a t law's tails.
  threshold <- stats::qt(stats::pnorm(blend_threshold), max(min(richer$freedom[rows]), 1))
  groups <- if (!richer$errors$has_groups) sum(richer$followers[rows])
  share <- variance_share(errors, shift, threshold^2, groups)
  # Only the residuals' part of the variance can be saved. The rest is the effect's own variation,
  # which a model that misses the large units would seem to lower.
  residual <- noise * sum(1 / richer$followers[rows]) * ncol(errors)
  share <- min(share, 2 * residual / sum(shift^2), na.rm = TRUE)
  if (!is_exposed) {
    return(c(estimate = share, errors = share))
  }
  evidence <- disagreement(base, richer, rows) / threshold
  # A squared bias outweighs the variance in proportion to the sample, so more is worth paying.
  cost <- has_dropout * robustness_cost * max(sum(richer$units[rows]) / robustness_units, 1)
  share <- min(max(share, affordable_share(errors, shift, cost), evidence - 1), 1)
  # Near the threshold some bias is left, so the errors grow to the richer estimate's sooner.
  shares <- c(share, max(share, min(evidence^4, 1)))
  variances <- vapply(shares, function(share) sum((errors + share * shift)^2), 0)
  c(estimate = share, errors = shares[which.max(variances)])
}

# From a column for each path to one for each effect.
less_reference <- function(values) {
  values[, -1, drop = FALSE] - values[, 1]
}

# How many standard errors two estimates are apart, in the arms' means or in the effects.
disagreement <- function(one, other, rows) {
  difference <- rbind(other$estimate[rows] - one$estimate[rows])
  errors <- root_of(other, rows) - root_of(one, rows)
  of_effects <- sum(less_reference(difference)^2) / sum(less_reference(errors)^2)
  sqrt(max(sum(difference^2) / sum(errors^2), of_effects, 0, na.rm = TRUE))
}

# The share that adds the `cost` to the effects' variance. A seeming gain buys no more of it.
affordable_share <- function(errors, shift, cost) {
  lean <- max(sum(errors * shift), 0) / sum(shift^2)
  max(sqrt(lean^2 + cost * sum(errors^2) / sum(shift^2)) - lean, 0, na.rm = TRUE)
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
