# With the right probabilities, those who stay stand for all who arrive. The usual slip is to give
# everyone the chance of this one arm. Units then seem to get their less likely arm too often, and
# with two arms a score test finds that sooner.
misfits <- function(stays, prob, has_two_arms) {
  excess <- sum(stays / prob - 1)
  variance <- max(sum(stays * (1 - prob) / prob^2), length(stays))
  drawn <- prob[prob < 1]
  log_odds <- stats::qlogis(drawn)
  surprise <- -sum((1 - drawn) * log_odds) / sqrt(max(sum(drawn * (1 - drawn) * log_odds^2), 1))
  abs(excess) > 5 * sqrt(variance) || (has_two_arms && surprise > 4.5)
}

check_probabilities <- function(design, panel, checks_sizes = TRUE) {
  problems <- NULL
  is_leader <- !duplicated(design$cluster)
  for (period in draw_periods(panel)) {
    for (path in rownames(design$paths)) {
      arrives <- design$reach[, path] >= period - 1 & panel$arm_known[, period] & is_leader
      stays <- design$reach[arrives, path] >= period
      prob <- design$prob[arrives, period]
      if (any(prob == 1 & !stays)) {
        abort(
          "design", "`prob` gives some units no chance of following path {quoted(path)}.",
          x = "At {describe_period(panel, period)} they got another arm with probability 1.",
          i = "Its mean cannot be estimated. List the other paths in `paths`."
        )
      }
      arms <- length(unique(panel$arm[arrives, period][prob < 1]))
      is_off <- checks_sizes && arms > 1 && misfits(stays, prob, arms == 2)
      problems <- c(problems, if (is_off) describe_period(panel, period))
    }
  }
  if (length(problems) > 0) {
    warn(
      "prob", "The `prob` column does not fit the arms' sizes at {first_few(unique(problems))}.",
      i = "It must be the chance of the arm that the unit got in that period, given its past;
           not the chance of treatment, nor that of its whole path."
    )
  }
}
