# Randomization inference. Each cluster's adjusted outcome is recovered from its influence, and the
# arms are drawn again over those; see src/estimator/randomization.h and vignette("method").

max_enumerated_draws <- 20000

# As infer(). Each pair of arms, in each subgroup, is an experiment of its own. A band shares the
# error rate equally among those. A `level` of NA asks for no limits.
randomization_inference <- function(set, rule, together) {
  means <- means_of(rule$result, "effect")
  check_can_draw_again(set, means)
  rows <- which(!is.na(set$estimate))
  subgroup <- match_series(list(set$labels[["subgroup"]] %||% character(length(set$estimate))))
  experiment <- match_series(c(list(subgroup), asplit(set$arms, 2)))
  asked <- unique(experiment[intersect(rows, together)])
  count <- if (rule$is_band) length(asked) else 1
  rule$level <- 1 - (1 - rule$level) / max(count, 1)
  p_value <- rep(NA_real_, length(set$estimate))
  reach <- cbind(p_value, p_value)
  for (own in split(rows, factor(experiment[rows], asked))) {
    clusters <- adjusted_outcomes(take_means(means, own), subgroup[own[1]])
    draws <- draw_again(clusters, rule)
    is_joined <- rule$is_band & own %in% together
    p_value[own] <- count * randomization_p(draws, -distance_from_null(set)[own], rule, is_joined)
    reach[own, ] <- if (is.na(rule$level)) NA else randomization_limits(draws, rule, is_joined)
  }
  limits <- if (is.null(set$is_log)) {
    set$estimate + reach
  } else {
    wald_limits(set, reach / set$std_error)
  }
  is_void <- set$std_error == 0 & distance_from_null(set) == 0
  list(limits = unname(limits), p_value = replace(pmin(p_value, 1), which(is_void), NA))
}

check_can_draw_again <- function(set, means) {
  given <- means$errors$assignment
  refuse <- function(what, remedy) {
    abort("argument", "`method = \"randomization\"` needs {what}.", i = "{remedy}")
  }
  if (is.null(given)) {
    refuse(
      "each unit's arm and influence, which this result does not hold",
      "Fit the data again, with `training_rows = Inf` in `dyadj_control()` if they are large."
    )
  }
  if (is.null(given$path)) {
    refuse("arms that do not change between periods", "Fit each stage alone.")
  }
  is_pair <- if (!is.null(set$arms)) rowSums(set$arms != 0) == 2 & rowSums(set$arms) == 0
  if (is.null(is_pair) || !all(is_pair, na.rm = TRUE)) {
    refuse("a comparison of one arm with another", "Choose a pair with `dyadj_contrast()`.")
  }
  if (!is.null(set$events)) {
    refuse("events in both arms for a ratio", "Test the difference.")
  }
  cell <- group_index(Filter(length, given[c("path", "stratum")]))
  if (!is.null(given$prob) && varies_within(given$prob * (given$path > 0), cell)) {
    refuse("equal chances within each stratum", "Give `strata` that have one `prob` for each arm.")
  }
}

# The clusters of the two arms that some `means` compare: their `size`, `stratum`, whether each
# `is_treated`, and by estimate their `totals` of the adjusted outcome less the effect.
#
# The scorer gives a cluster the error size * (its stratum's effect, less the mean effect), plus its
# residual over its arm's share, with the corrections of src/estimator/small_sample.h. This undoes
# that, so that with no covariates the outcomes themselves come back, but for the strata's levels.
adjusted_outcomes <- function(means, subgroup) {
  errors <- means$errors
  given <- errors$assignment
  weight <- (given$weights %||% 1) * ((given$subgroup %||% (subgroup + 0 * given$path)) == subgroup)
  units <- which(weight > 0)
  cluster <- match_series(list(given$cluster[units]))
  leaders <- units[first_members(cluster)]
  size <- c(rowsum(weight[units], cluster)) / sum(weight)
  side <- sign(c(0, means$arms[1, ])[given$path[leaders] + 1])
  stratum <- with_both_arms(given$stratum[leaders] %||% rep(1L, length(side)), side)
  total <- function(x, ...) sum_within(x, match_series(list(...)))
  in_group <- total(size, errors$independent[leaders])
  in_stratum <- total(size, stratum)
  in_arm <- total(size, stratum, side)
  influence <- combine_influence(errors, means$loadings)[units, , drop = FALSE]
  own <- rowsum(cbind(1, influence), cluster) / length(weight)
  factor <- 1
  if (given$small_sample) {
    own <- own * sqrt(pmax(1 - in_group, 0))
    squares <- tabulate(cluster) * total(size^2 / tabulate(cluster), stratum, side)
    shown <- 1 - 2 * size / in_arm + squares / in_arm^2
    factor <- sqrt(ifelse(in_group < in_arm * (1 - 1e-9), (1 - size / in_stratum) / shown, 1))
  }
  in_cell <- total(own / factor, stratum, side) / total(size / factor, stratum, side)
  # The first column finds what centring took from each unit.
  centre <- colSums(size * in_cell[, -1, drop = FALSE]) / sum(size * in_cell[, 1])
  own <- own[, -1, drop = FALSE] - own[, 1] %o% centre
  in_cell <- in_cell[, -1, drop = FALSE] - in_cell[, 1] %o% centre
  effect <- total(in_cell * size, stratum) / in_stratum
  residuals <- side * (own - size * in_cell) / factor * in_arm / in_stratum
  totals <- residuals + size * effect * (side > 0)
  # In an order that the labels do not affect.
  rows <- intersect(order(signif(totals[, 1], 8), side, size), which(side != 0 & stratum > 0))
  stratum <- match_series(list(stratum[rows]))
  rows <- rows[order(stratum)]
  list(
    totals = totals[rows, , drop = FALSE], size = size[rows], weight = in_stratum[rows],
    stratum = sort(stratum), is_treated = as.integer(side[rows] > 0)
  )
}

# Strata that lack an arm are pooled, and get 0 if the pool lacks one too.
with_both_arms <- function(stratum, side) {
  is_whole <- stratum %in% stratum[side > 0] & stratum %in% stratum[side < 0]
  replace(stratum, !is_whole, if (all(c(-1, 1) %in% side[!is_whole])) max(stratum) + 1L else 0L)
}

# See src/estimator/randomization.h for the parts. The first draw is the one that was observed, and
# it `counts` only if the others are random.
draw_again <- function(clusters, rule) {
  treated <- rowsum(clusters$is_treated, clusters$stratum)
  possible <- round(exp(sum(lchoose(tabulate(clusters$stratum), treated))))
  replicates <- rule$replicates %||% default_replicates
  is_all <- possible <= max(max_enumerated_draws, replicates)
  count <- if (is_all) possible + 1 else replicates
  check_memory(8 * count * ncol(clusters$totals), "Use fewer `replicates`.")
  key <- if (!is_all) subkey(rule$key, "randomization")
  draws <- .Call(C_draw_again, clusters, count, key, new_runtime())
  c(draws, list(counts = seq_len(count) > is_all))
}

# Draws x estimates: the evidence against true values that are `shift` above the estimates.
evidence_at <- function(draws, shift, rule) {
  # The observed draw then has no difference, even if some strata were left out.
  moved <- down_columns(shift + draws$difference[1, ], draws$difference)
  difference <- draws$difference - moved * c(draws$of_arm)
  variance <- draws$variance + moved * (moved * c(draws$arm_variance) - 2 * draws$covariance)
  evidence_in(difference / sqrt(pmax(variance, 1e-14 * moved^2, 1e-300)), rule)
}

# By estimate: the share of the draws with as much evidence as was observed, in it or in any of the
# `others`, which has the most that they show in each draw.
share_beyond <- function(evidence, draws, others) {
  observed <- down_columns(evidence[1, ] - 1e-7 * (1 + abs(evidence[1, ])), evidence)
  c(draws$counts %*% (pmax(evidence, others) >= observed)) / sum(draws$counts)
}

# Draws x estimates: the largest evidence among the other estimates that are joined in a band.
largest_of_others <- function(evidence, is_joined) {
  if (sum(is_joined) < 2) {
    return(-Inf)
  }
  evidence[, !is_joined] <- -Inf
  top <- cbind(seq_len(nrow(evidence)), max.col(evidence, "first"))
  largest <- array(evidence[top], dim(evidence))
  evidence[top] <- -Inf
  replace(largest, top, evidence[cbind(top[, 1], max.col(evidence, "first"))])
}

randomization_p <- function(draws, shift, rule, is_joined) {
  evidence <- evidence_at(draws, shift, rule)
  share_beyond(evidence, draws, largest_of_others(evidence, is_joined))
}

# Estimates x 2: how far from the estimate the test first rejects, by bisection. That is infinite if
# the draws are too few, and NA if no outcome varies within an arm. In a band, the other effects are
# held at their estimates.
randomization_limits <- function(draws, rule, is_joined) {
  scale <- sqrt(apply(draws$variance, 2, max))
  others <- largest_of_others(evidence_at(draws, 0 * scale, rule), is_joined)
  vapply(interval_sides[[rule$alternative]], function(side) {
    angle <- 0 * scale
    for (step in if (is.finite(side)) 2^-(1:16)) {
      evidence <- evidence_at(draws, side * scale * tanpi((angle + step) / 2), rule)
      angle <- angle + step * (share_beyond(evidence, draws, others) > 1 - rule$level + 1e-12)
    }
    # The outer end, since with ties the p-value jumps.
    reach <- scale * tanpi(pmin(angle + 2^-16, 0.999) / 2)
    side * replace(ifelse(angle > 0.999 | is.infinite(side), Inf, reach), scale == 0, NA)
  }, scale)
}

# For each series, and for all: the test of no effect in any period, by the largest statistic.
randomization_tests <- function(set, rule, is_overall) {
  rule[c("is_band", "alternative", "level")] <- list(TRUE, "two.sided", NA)
  series <- series_names(set$labels)
  groups <- if (!is_overall) split(seq_along(series), factor(series, unique(series)))
  groups <- c(groups, if (length(groups) != 1) list(all = seq_along(series)))
  do.call(rbind, unname(Map(function(rows, name) {
    p_values <- randomization_inference(set, rule, rows)$p_value[rows]
    data.frame(
      contrast = name, hypothesis = "no effect",
      statistic = max(abs(wald_statistic(set)[rows]), 0, na.rm = TRUE), df = NA_real_,
      df.residual = NA_real_, p.value = min(p_values, 1, na.rm = TRUE)
    )
  }, groups, names(groups))))
}
