# Known probabilities of the arm received, as units x periods. Only periods of randomization
# count: in the others the column may hold 1, or repeat the last value.
read_probabilities <- function(name, panel) {
  values <- check_one_per_row(panel$data[[name]], name, nrow(panel$data))
  rows <- panel$row[!is.na(panel$row)]
  valid <- if (is.numeric(values)) values[rows] > 0 & values[rows] <= 1 else FALSE
  bad <- sort(rows[!valid | is.na(valid)])
  if (length(bad) > 0) {
    abort(
      "value", "The `prob` column `{name}` must hold numbers above 0 and at most 1.",
      x = "See {cli::qty(length(bad))}row{?s} {first_few(row_labels(panel$data)[bad])}."
    )
  }
  given <- by_cell(values, panel$row)
  prob <- array(1, dim(given))
  for (periods in panel$stretches) {
    stretch <- given[, periods, drop = FALSE]
    prob[, periods[1]] <- stretch_probability(stretch, periods, name, panel)
  }
  prob
}

stretch_probability <- function(given, periods, name, panel) {
  later_ones <- col(given) > 1 & given == 1
  chance <- first_known(replace(given, which(later_ones), NA))
  cells <- array(FALSE, dim(panel$row))
  cells[, periods] <- !later_ones & abs(given - chance) > 1e-8 & !is.na(given)
  if (any(cells)) {
    abort(
      "design", "The `prob` column `{name}` changes in a period where no unit changes arm.",
      x = "See {describe_cell(panel, cells)}.",
      i = "Between randomizations, repeat the probability or give 1."
    )
  }
  cells[, periods[1]] <- is.na(chance) & panel$arm_known[, periods[1]]
  if (any(cells)) {
    abort(
      "design", "`prob` and missing rows leave a probability unknown.",
      x = "There is no row for {describe_cell(panel, cells)}.",
      i = "Add the row, with its arm and `{name}`, and NA for the outcome."
    )
  }
  chance
}

# With the right probabilities, those who stay stand for all who arrive. The usual slip is to give
# everyone the chance of this one arm, and a likelihood ratio finds that sooner.
misfits <- function(stays, prob, has_two_arms) {
  excess <- sum(stays / prob - 1)
  variance <- max(sum(stays * (1 - prob) / prob^2), length(stays))
  others <- prob[!stays]
  abs(excess) > 5 * sqrt(variance) || (has_two_arms && sum(log1p(-others) - log(others)) > 8)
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
      arms <- length(unique(panel$arm[arrives, period]))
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
