# The checks of dyadj_diagnose() that concern the experiment.

# What the checks need of some units, as sums:
#
#   arms        see sum_first_arms()
#   unseen      how many outcomes were due, and not seen
#   on_path     by target: the units that were drawn for its path and are due, seen or not
#   retention   by target: the `moments` 0 to 2 of the retention weights, and the `largest`
sum_experiment <- function(state, given, runtime) {
  panel <- state$panel
  design <- state$design
  targets <- target_list(given$targets)
  list(
    arms = if (!design$has_clusters) sum_first_arms(panel$arm[, 1], design$prob[, 1], panel),
    unseen = sum(!panel$seen & panel$is_due),
    on_path = vapply(targets, function(target) {
      is_due <- panel$arm_known[, target$period] & panel$is_due[, target$period]
      sum(design$reach[, target$path] >= target$period & is_due)
    }, 0),
    retention = lapply(targets, function(target) {
      gates <- gates_before(state$gates[[target$path]], target$period)
      gates <- Filter(function(gate) gate$kind == "retention", gates)
      weight <- Reduce(`*`, gate_weights(gates, target$period), rep(1, nrow(panel$y)))
      weight <- weight[seen_followers(panel, design, target$path, target$period)]
      moments <- c(length(weight), sum(weight), sum(weight^2))
      list(moments = moments, largest = stacked(max(weight, 0)))
    })
  )
}

# A row for each arm, with the sums of 1, w and w (w - 1) over what was randomized to it. The weight
# w is one over the known chance.
sum_first_arms <- function(arm, prob, panel) {
  weight <- rep_len(1 / (prob %||% 1), length(arm))
  crossprod(outer(arm, seq_along(panel$arms), `==`), cbind(1, weight, weight * (weight - 1)))
}

# A cluster counts once, though it may span blocks.
first_arms_of_clusters <- function(dataset) {
  state <- dataset$state
  design <- if (dataset$in_blocks) dataset$pipeline$census$design else state$design
  arm <- if (dataset$in_blocks) dataset$pipeline$census$keys$arm[[1]] else state$panel$arm[, 1]
  leaders <- first_members(design$cluster)
  sum_first_arms(arm[leaders], design$prob[leaders, 1], state$panel)
}

own_covariates <- function(state, given = NULL) {
  panel <- state$panel
  is_given <- panel$origin %in% c("formula", "baseline")
  panel$carried <- panel$carried[, is_given, drop = FALSE]
  panel$origin <- panel$origin[is_given]
  known_in_period(panel, 1)
}

diagnose_balance <- function(dataset) {
  x <- own_covariates(dataset$state)
  if (ncol(x) == 0) {
    return(NULL)
  }
  scores <- first_arm_scores(dataset, own_covariates, origin = x[1, ])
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

diagnose_sample_ratio <- function(dataset, sums, shares) {
  panel <- dataset$state$panel
  arms <- unname(sums[["arms"]] %||% first_arms_of_clusters(dataset))
  codes <- intersect(panel$arm_order, which(arms[, 1] > 0))
  if (length(codes) < 2) {
    return(NULL)
  }
  observed <- as_count(arms[codes, 1])
  total <- sum(arms[, 1])
  if (is.null(shares) && !is.null(dataset$state$design$columns$prob)) {
    # Each arm's inverse probabilities should add up to the whole sample.
    z <- (arms[codes, 2] - total) / sqrt(arms[codes, 3])
    expected <- observed * (total / arms[codes, 2])
    p_value <- min(2 * stats::pnorm(-max(abs(z), 0, na.rm = TRUE)) * (length(codes) - 1), 1)
  } else {
    expected <- total * planned_shares(shares, panel$arms[codes])
    statistic <- sum((observed - expected)^2 / expected)
    p_value <- stats::pchisq(statistic, length(codes) - 1, lower.tail = FALSE)
  }
  finding(
    p_value < false_alarm_rate,
    sprintf(
      "The arms' sizes are %s, against %s expected (p = %s).",
      toString(whole(observed)), toString(whole(expected)), format(signif(p_value, 2))
    ),
    "Units may have been lost from one arm. If unequal shares were planned, give `shares`.",
    data.frame(arm = panel$arms[codes], observed, expected)
  )
}

planned_shares <- function(shares, arms) {
  shares <- shares %||% rep(1, length(arms))
  ordered <- if (is.null(names(shares))) shares else shares[arms]
  if (!are_numbers(ordered, length(arms)) || length(shares) != length(arms) || any(ordered <= 0)) {
    reject_argument("shares", shares, paste("a positive number for each of", quoted(arms)))
  }
  unname(ordered / sum(ordered))
}

diagnose_attrition <- function(fit, sums) {
  if (sums$unseen == 0) {
    return(NULL)
  }
  places <- as.matrix(fit$targets[c("path", "period")])
  on_path <- replace(fit$counts$seen, places, sums$on_path)
  lost <- 1 - fit$counts$seen / on_path
  gap <- apply(lost, 2, function(share) diff(range(share)))
  error <- sqrt(2 * colMeans(lost * (1 - lost) / on_path))
  means <- estimates_of(fit, "mean")
  finding(
    max(lost) > 0.5 || any(gap > pmax(0.25, 3 * error)),
    sprintf(
      "Up to %s of an arm's outcomes are missing in a period; arms differ by up to %.0f points.",
      percent(max(lost)), 100 * max(gap)
    ),
    "The effects rest heavily on the assumption about why they are missing.",
    cbind(means$labels, period = means$period, missing = lost[places])
  )
}

diagnose_retention <- function(fit, sums) {
  if (!"retention" %in% names(fit$models)) {
    return(NULL)
  }
  means <- estimates_of(fit, "mean")
  summaries <- lapply(sums$retention, function(weights) {
    moments <- weights$moments / weights$moments[1]
    largest <- max(unlist(weights$largest))
    data.frame(largest = largest / moments[2], effective = moments[2]^2 / moments[3])
  })
  details <- cbind(means$labels, period = means$period, do.call(rbind, summaries))
  finding(
    max(details$largest) > 10 || min(details$effective) < 0.5,
    sprintf(
      "Retention weights reach %.1f times their mean, and keep %s of the effective sample.",
      max(details$largest), percent(min(details$effective))
    ),
    "A few units stand in for many that left, so late periods rest on the models.",
    details
  )
}

diagnose_influence <- function(fit) {
  effects <- estimates_of(fit, "effect")
  extremes <- fit$extremes %||% extreme_groups(fit)
  extremes$move <- extremes$error / effects$std_error[extremes$effect]
  extremes <- extremes[which(effects$std_error[extremes$effect] > 0), ]
  if (nrow(extremes) == 0) {
    return(NULL)
  }
  top <- extremes[order(-abs(extremes$move)), ]
  top <- utils::head(top[!duplicated(top$unit), ], most_influential)
  details <- data.frame(
    unit = if (is.null(fit$extremes)) vapply(top$unit, describe_members, "", fit) else top$unit,
    estimate = effects$names[top$effect], standard_errors = top$move, share = top$move^2
  )
  # The number of groups behind each effect.
  seen <- fit$counts$seen[as.matrix(fit$targets[c("path", "period")])]
  pairs <- combinations_of(fit$targets, "effect")
  compared <- vapply(pairs, function(pair) sum(seen[pair$rows]), 0)
  compared <- compared * fit$state$design$tally$groups / fit$units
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
  "The ten largest carry %s of an effect's variance. If their values are real, consider",
  "`cap = \"99.9%%\"` in `dyadj()`."
)

independent_groups <- function(fit) {
  fit$independent %||% seq_len(fit$units)
}

# For a fit that keeps its units. Here `unit` is the number of an independent group.
extreme_groups <- function(fit) {
  errors <- rowsum(fit$influence, independent_groups(fit)) / fit$units
  stats::setNames(extreme_errors(errors, fit$targets), c("unit", "effect", "error"))
}

describe_members <- function(group, fit) {
  members <- which(independent_groups(fit) == group)
  paste0(if (length(members) > 1) "the group of ", describe_unit(fit$ids, members[1]))
}
