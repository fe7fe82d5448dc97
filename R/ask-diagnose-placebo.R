# Before treatment there is no effect to find, so a clear one is a fault in the experiment.

diagnose_placebo <- function(case) {
  count <- ncol(case$panel$y_baseline)
  if (is.null(count)) {
    return(NULL)
  }
  # Each baseline period is a point of the first period's targets.
  estimator <- unadjusted_estimator(
    case$dataset, case$outcome, case$plan, family = "placebo", observe = observe_baseline,
    targets = target_table(case$dataset, case$outcome, point = seq_len(count), periods = 1L)
  )
  effects <- effects_of(estimate_means(case$dataset, list(estimator))[[1]])
  effects$labels <- data.frame(time = effects$labels$point - count, effects$labels["contrast"])
  table <- estimate_table(effects, new_rule(case$fit))
  table <- table[order(table$time), ]
  names(table)[1] <- "period"
  p_value <- min(table$p.value * sum(!is.na(table$p.value)), 1, na.rm = TRUE)
  finding(
    p_value < false_alarm_rate,
    sprintf(
      "The largest difference in a baseline period has z = %.1f (p = %s over all).",
      max(abs(table$statistic), 0, na.rm = TRUE), format(signif(p_value, 2))
    ),
    "The arms differed before treatment. Check the randomization, and `start`.", table
  )
}

observe_baseline <- function(panel, target, given) {
  list(y = column_of(panel$y_baseline, target$point))
}
