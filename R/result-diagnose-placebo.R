# Before treatment there is no effect to find, so a clear one is a fault in the experiment.

diagnose_placebo <- function(fit, dataset) {
  state <- dataset$state
  count <- ncol(state$panel$y_baseline)
  if (is.null(count)) {
    return(NULL)
  }
  # Each baseline period is a point of the first period's targets.
  targets <- target_table(fit$outcome$name, nrow(fit$paths), 1, point = seq_len(count))
  means <- answer(dataset, new_question(
    state, targets, read_baseline_outcomes,
    calibrate = FALSE, is_plug_in = FALSE, keeps_units = FALSE, uses_forecasts = FALSE
  ))
  labels <- estimate_labels(targets, 1, rownames(fit$paths), "effect")
  labels$time <- targets$point[targets$path > 1] - count
  set <- new_set(means, combinations_of(targets, "effect"), labels)
  set$std_error <- standard_errors(set)
  table <- estimate_table(set, new_rule(fit))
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

read_baseline_outcomes <- function(state, question, runtime) {
  state <- complete_case_state(state$panel, state$design, state$plan)
  state$complete_cases <- FALSE
  function(target, recipe) {
    input <- target_input(state, target, FALSE, recipe)
    replace(input, "y", list(state$panel$y_baseline[, target$point]))
  }
}
