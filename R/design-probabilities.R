check_probabilities <- function(design, panel, checks_sizes = TRUE) {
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
      if (checks_sizes) {
        check_chances_add_up(design, panel, path, period, arrives)
      }
    }
  }
}

# With the right probabilities, those who stay stand for all who arrive. The usual slip is to give
# everyone the chance of this one arm. Units then seem to get their less likely arm too often, and
# with two arms a score test finds that sooner.
check_chances_add_up <- function(design, panel, path, period, arrives) {
  stays <- design$reach[arrives, path] >= period
  prob <- design$prob[arrives, period]
  weight <- sampling_weights(design)[arrives]
  weight <- weight / mean(weight)
  arms <- length(unique(panel$arm[arrives, period][prob < 1]))
  # The 1% allows for a chance that was rounded.
  excess <- abs(sum(weight * (stays / prob - 1))) - sum(weight) / 100
  variance <- max(sum(weight^2 * stays * (1 - prob) / prob^2), sum(weight^2))
  log_odds <- ifelse(prob < 1, stats::qlogis(prob), 0) * weight
  surprise <- -sum((1 - prob) * log_odds) / sqrt(max(sum(prob * (1 - prob) * log_odds^2), 1))
  if (any(arms > 1 & excess > 5 * sqrt(variance), arms == 2 & surprise > 4.5, na.rm = TRUE)) {
    abort(
      "prob", "The weights from `prob` do not add up, on path {quoted(path)} at
               {describe_period(panel, period)}.",
      i = "It must be the chance of the arm that the unit got in that period, given its past; not
           the chance of treatment, nor that of its whole path.",
      i = if (period > 1) options_remedy
    )
  }
}
