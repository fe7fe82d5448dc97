# The checks of dyadj_diagnose() that concern the experiment.

# What the checks need of some units, as sums:
#
#   arms        see sum_first_arms()
#   unseen      how many outcomes were due, and not seen
#   on_path     paths x periods: the units that were drawn for its path and are due, seen or not
#   retention   by mean: the `moments` 0 to 2 of the retention weights, and the `largest`
sum_experiment <- function(panel, design, learnt, runtime) {
  by_path <- if (!is.null(learnt)) block_state(panel, design, learnt, NULL, runtime)$gates
  targets <- target_list(expand.grid(
    path = seq_len(nrow(design$paths)), period = seq_len(ncol(design$paths))
  ))
  list(
    arms = if (!design$has_clusters) sum_first_arms(panel$arm[, 1], design$prob[, 1], panel),
    unseen = sum(!panel$seen & panel$is_due),
    on_path = count_on_paths(panel$arm_known & panel$is_due, design),
    retention = lapply(targets, function(target) {
      gates <- gates_before(by_path[[target$path]], target$period)
      gates <- Filter(function(gate) gate$kind == "retention", gates)
      weight <- Reduce(`*`, gate_weights(gates, target$period), rep(1, nrow(panel$y)))
      weight <- weight[seen_followers(panel, design, target$path, target$period)]
      moments <- c(length(weight), sum(weight), sum(weight^2))
      list(moments = moments, largest = stacked(max(weight, 0)))
    })
  )
}

# A row for each arm, with the sums of 1, 1 / p, (1 - p) / p^2, p and p (1 - p) over what was
# randomized to it, for the known chance p.
sum_first_arms <- function(arm, prob, panel) {
  p <- rep_len(prob %||% 1, length(arm))
  crossprod(outer(arm, seq_along(panel$arms), `==`), cbind(1, 1 / p, (1 - p) / p^2, p, p * (1 - p)))
}

# A cluster counts once, though it may span blocks.
first_arms_of_clusters <- function(case) {
  design <- whole_design(case$dataset, case$outcome)
  leaders <- first_members(design$cluster)
  arm <- first_arms(case$dataset, case$outcome)
  sum_first_arms(arm[leaders], design$prob[leaders, 1], case$panel)
}

first_covariates <- function(panel, design = NULL, given = NULL) {
  known_in_period(panel, 1)
}

diagnose_balance <- function(case) {
  x <- first_covariates(case$panel)
  if (ncol(x) == 0) {
    return(NULL)
  }
  scores <- first_arm_scores(case$dataset, case$outcome, first_covariates, origin = x[1, ])
  details <- data.frame(covariate = colnames(x), z = c(scores), limit = chance_limit(scores))
  finding(
    !is.null(strongest_predictor(scores)),
    sprintf(
      "The least balanced covariate is `%s` (z = %.1f).", names(which.max(scores)), max(scores)
    ),
    "That is beyond chance. Check the randomization, and that it was measured before treatment.",
    details[order(-details$z), ]
  )
}

diagnose_sample_ratio <- function(case, sums, shares) {
  panel <- case$panel
  arms <- unname(sums[["arms"]] %||% first_arms_of_clusters(case))
  codes <- intersect(panel$arm_order, which(arms[, 1] > 0))
  if (length(codes) < 2) {
    return(NULL)
  }
  # An arm that was planned may have got no units at all.
  labels <- union(panel$arms[codes], names(shares))
  observed <- as_count(c(arms[codes, 1], numeric(length(labels) - length(codes))))
  total <- sum(arms[, 1])
  if (is.null(shares) && !is.null(case$fit$design$columns$prob)) {
    found <- expected_under_chances(arms[codes, ])
    expected <- found$expected
    p_value <- min(2 * stats::pnorm(-max(abs(found$z), 0, na.rm = TRUE)) * length(found$z), 1)
  } else {
    expected <- total * planned_shares(shares, labels, unique(case$means$labels$arm))
    statistic <- sum((observed - expected)^2 / expected)
    p_value <- stats::pchisq(statistic, length(labels) - 1, lower.tail = FALSE)
  }
  finding(
    p_value < false_alarm_rate,
    sprintf(
      "The arms' sizes are %s, against %s expected (p = %s).",
      toString(whole(observed)), toString(whole(expected)), format(signif(p_value, 2))
    ),
    if (is.null(shares) && is.null(case$fit$design$columns$prob)) {
      paste0(
        "If the protocol has unequal shares, give those as `shares`, named by ", quoted(labels),
        ". Otherwise units may have been lost."
      )
    } else {
      paste0("Units may have been lost from ", quoted(labels[which.min(observed / expected)]), ".")
    },
    data.frame(arm = labels, observed, expected)
  )
}

# With two arms, a unit's chance of the other is known too. With more, each arm's inverse chances
# should add up to the whole sample. `arms` is from sum_first_arms().
expected_under_chances <- function(arms) {
  total <- sum(arms[, 1])
  if (nrow(arms) == 2) {
    expected <- arms[, 4] + rev(arms[, 1] - arms[, 4])
    return(list(expected = expected, z = (arms[1, 1] - expected[1]) / sqrt(sum(arms[, 5]))))
  }
  shares <- proportions(arms[, 1] / arms[, 2])
  list(expected = total * shares, z = (arms[, 2] - total) / sqrt(arms[, 3]))
}

# `printed` is the order in which the fit shows its paths.
planned_shares <- function(shares, arms, printed) {
  shares <- shares %||% rep(1, length(arms))
  ordered <- if (is.null(names(shares))) shares else shares[arms]
  if (!are_numbers(ordered, length(arms)) || length(shares) != length(arms) || any(ordered <= 0)) {
    reject_argument("shares", shares, paste("a positive number for each of", quoted(arms)))
  }
  is_reordered <- is.unsorted(match(printed, arms), na.rm = TRUE)
  if (is.null(names(shares)) && any(shares != shares[1]) && is_reordered) {
    abort("argument", "`shares` could be in two orders.", i = "Name them by {quoted(arms, Inf)}.")
  }
  unname(ordered / sum(ordered))
}

diagnose_attrition <- function(case, sums) {
  if (sums$unseen == 0) {
    return(NULL)
  }
  lost <- 1 - case$counts$seen / sums$on_path
  gap <- apply(lost, 2, function(share) diff(range(share)))
  scores <- first_arm_scores(case$dataset, case$outcome, unseen_outcomes, origin = 0)
  p_value <- min(attr(scores, "tests") * 2 * stats::pnorm(-max(scores)), 1)
  # A later draw's arms are compared by the gap alone.
  error <- sqrt(2 * colMeans(lost * (1 - lost) / sums$on_path))
  finding(
    max(lost) > 0.5 || p_value < false_alarm_rate || any(gap > pmax(0.25, 3 * error)),
    sprintf(
      "Up to %s of an arm's outcomes are missing in a period; arms differ by up to %.0f points.",
      percent(max(lost)), 100 * max(gap)
    ),
    c(
      if (p_value < false_alarm_rate) sprintf("That is beyond chance (p = %.2g).", p_value),
      "The effects rest heavily on the assumption about why they are missing."
    ),
    by_mean(case$means, missing = c(lost))
  )
}

unseen_outcomes <- function(panel, design, given) {
  (panel$is_due & !panel$seen) + 0
}

diagnose_retention <- function(case, sums) {
  if (!"retention" %in% names(case$learnt$labels)) {
    return(NULL)
  }
  summaries <- lapply(sums$retention, function(weights) {
    moments <- weights$moments / weights$moments[1]
    largest <- max(unlist(weights$largest))
    data.frame(largest = largest / moments[2], effective = moments[2]^2 / moments[3])
  })
  details <- by_mean(case$means, do.call(rbind, summaries))
  # A mean that composite events fix has no weights.
  largest <- max(details$largest, 1, na.rm = TRUE)
  effective <- min(details$effective, 1, na.rm = TRUE)
  finding(
    largest > 10 || effective < 0.5,
    sprintf(
      "Retention weights reach %.1f times their mean, and keep %s of the effective sample.",
      largest, percent(effective)
    ),
    "A few units stand in for many that left, so late periods rest on the models.",
    details
  )
}

diagnose_influence <- function(case) {
  effects <- case$effects
  extremes <- case$extremes %||% extreme_groups(effects, case$fit$ids)
  extremes$move <- extremes$error / effects$std_error[extremes$effect]
  extremes <- extremes[which(effects$std_error[extremes$effect] > 0), ]
  if (nrow(extremes) == 0) {
    return(NULL)
  }
  top <- extremes[order(-abs(extremes$move)), ]
  top <- utils::head(top[!duplicated(top$unit), ], most_influential)
  details <- data.frame(
    unit = top$unit, estimate = estimate_names(effects$labels[1:2])[top$effect],
    standard_errors = top$move, share = top$move^2
  )
  # The effective number of groups behind each effect, which a small arm keeps low.
  seen <- case$counts$seen
  both_arms <- function(x) c(t(t(x[-1, , drop = FALSE]) + x[1, ]))
  compared <- both_arms(1 / seen)^2 / both_arms(1 / seen^3)
  compared <- compared * case$fit$design$tally$groups / case$fit$units
  of_top <- c(tapply(extremes$move^2, extremes$effect, sum))
  of_top <- max(of_top[compared[as.integer(names(of_top))] >= 20 * most_influential], 0)
  finding(
    of_top > 0.5 || any(extremes$move^2 > pmax(0.25, 25 / compared[extremes$effect])),
    sprintf(
      "The most influential is %s, which moves %s by %.2f standard errors.",
      details$unit[1], details$estimate[1], abs(top$move[1])
    ),
    c("Check its data.", if (of_top > 0.5) sprintf(heavy_tail_advice, percent(of_top))), details
  )
}

heavy_tail_advice <- paste(
  "The ten largest carry %s of an effect's variance. If their values are real, give",
  "`dyadj()` a `cap` that lies below them, such as \"99%%\"."
)

# For a fit that keeps its units.
extreme_groups <- function(effects, ids) {
  group <- effects$errors$independent %||% seq_len(nrow(ids))
  errors <- rowsum(combine_influence(effects$errors, effects$loadings), group) / nrow(ids)
  extreme_errors(errors, function(row) {
    members <- which(group == row)
    paste0(if (length(members) > 1) "the group of ", describe_unit(ids, members[1]))
  })
}
