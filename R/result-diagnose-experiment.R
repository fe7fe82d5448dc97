# The checks of dyadj_diagnose() that concern the experiment.

diagnose_balance <- function(state) {
  x <- known_in_period(state$panel, 1)
  x <- x[, !startsWith(as.character(colnames(x)), ".stratum"), drop = FALSE]
  if (ncol(x) == 0) {
    return(NULL)
  }
  scores <- first_arm_association(x, state$panel, state$design)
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

diagnose_sample_ratio <- function(state, shares) {
  panel <- state$panel
  leaders <- !duplicated(state$design$cluster)
  arm <- panel$arm[leaders, 1]
  codes <- intersect(panel$arm_order, arm)
  if (length(codes) < 2) {
    return(NULL)
  }
  observed <- tabulate(arm)[codes]
  if (is.null(shares) && !is.null(state$design$prob)) {
    # Each arm's inverse probabilities should add up to the whole sample.
    weight <- outer(arm, codes, `==`) / state$design$prob[leaders, 1]
    z <- colSums(weight - 1) / sqrt(colSums(weight * (weight - 1)))
    expected <- observed * length(arm) / colSums(weight)
    p_value <- min(2 * stats::pnorm(-max(abs(z), 0, na.rm = TRUE)) * (length(codes) - 1), 1)
  } else {
    expected <- length(arm) * planned_shares(shares, panel$arms[codes])
    statistic <- sum((observed - expected)^2 / expected)
    p_value <- stats::pchisq(statistic, length(codes) - 1, lower.tail = FALSE)
  }
  finding(
    p_value < false_alarm_rate,
    sprintf(
      "The arms' sizes are %s, against %s expected (p = %s).",
      toString(observed), toString(round(expected)), format(signif(p_value, 2))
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

diagnose_attrition <- function(fit) {
  if (all(fit$state$panel$seen)) {
    return(NULL)
  }
  on_path <- vapply(seq_along(fit$times), function(t) {
    colSums(fit$state$design$reach >= t & fit$state$panel$arm_known[, t])
  }, numeric(nrow(fit$paths)))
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
    cbind(means$labels, period = means$period, missing = c(lost))
  )
}

diagnose_retention <- function(fit) {
  state <- fit$state
  if (!"retention" %in% names(fit$models)) {
    return(NULL)
  }
  means <- estimates_of(fit, "mean")
  summaries <- Map(function(path, period) {
    gates <- Filter(function(gate) gate$kind == "retention", state$gates[[path]])
    weight <- Reduce(`*`, gate_weights(gates, period), rep(1, nobs(fit)))
    weight <- weight[seen_followers(state$panel, state$design, path, period)]
    data.frame(largest = max(weight) / mean(weight), effective = mean(weight)^2 / mean(weight^2))
  }, seq_along(state$gates), means$period)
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
  varying <- which(effects$std_error > 0)
  if (length(varying) == 0) {
    return(NULL)
  }
  sums <- rowsum(influence_of(fit, "effect")[, varying, drop = FALSE], fit$independent) / nobs(fit)
  moves <- sweep(sums, 2, effects$std_error[varying], `/`)
  strongest <- max.col(abs(moves), "first")
  move <- moves[cbind(seq_along(strongest), strongest)]
  top <- utils::head(order(-abs(move)), 10)
  name <- function(group) {
    members <- which(fit$independent == group)
    paste0(if (length(members) > 1) "the group of ", describe_unit(fit$ids, members[1]))
  }
  details <- data.frame(
    unit = vapply(top, name, ""), estimate = effects$names[varying[strongest[top]]],
    standard_errors = move[top], share = move[top]^2
  )
  seen <- fit$counts$seen
  compared <- c(sweep(seen[-1, , drop = FALSE], 2, seen[1, ], `+`)) * nrow(moves) / nobs(fit)
  finding(
    any(apply(moves^2, 2, max) > pmax(0.25, 25 / compared[varying])),
    sprintf(
      "The most influential is %s, which moves %s by %.2f standard errors.",
      details$unit[1], details$estimate[1], abs(move[top[1]])
    ),
    "Check its data.", details
  )
}
