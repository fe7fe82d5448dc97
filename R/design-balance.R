# Checks that arms look randomized. Each check raises a false alarm at most this often.
false_alarm_rate <- 0.001

# For each column of `x`, the largest z statistic of its association with an arm. Compares units
# within cells, and weights them by known probabilities.
arm_association <- function(x, arm, cell, cluster, prob) {
  within_cells <- function(values) {
    values - (rowsum(values, cell) / tabulate(cell))[cell, , drop = FALSE]
  }
  x <- within_cells(x - rep(x[1, ], each = nrow(x)))
  scores <- lapply(unique(arm), function(code) {
    products <- rowsum(x * c(within_cells(cbind((arm == code) / prob))), cluster)
    abs(colSums(products)) / sqrt(colSums(products^2))
  })
  structure(do.call(pmax, c(scores, 0, na.rm = TRUE)), tests = ncol(x) * length(scores))
}

chance_limit <- function(scores, checks = 1) {
  stats::qnorm(false_alarm_rate / 2 / max(attr(scores, "tests") * checks, 1), lower.tail = FALSE)
}

# The column that the arm depends on most, if that is beyond chance.
strongest_predictor <- function(scores, checks = 1) {
  if (any(scores > chance_limit(scores, checks))) names(which.max(scores))
}

first_arm_association <- function(x, panel, design) {
  cell <- design$stratum %||% rep(1L, nrow(x))
  # Centring in small cells makes their units dependent.
  group <- ifelse(tabulate(cell)[cell] < 20, -cell, design$cluster)
  arm_association(x, panel$arm[, 1], cell, group, if (is.null(design$prob)) 1 else design$prob[, 1])
}

known_in_period <- function(panel, period) {
  do.call(cbind, c(list(panel$carried), lapply(panel$evolving, function(x) x[, period])))
}

warn_if_unbalanced <- function(panel, design) {
  culprit <- strongest_predictor(first_arm_association(known_in_period(panel, 1), panel, design))
  if (!is.null(culprit)) {
    warn(
      "balance", "`{culprit}` in the first period differs between the arms beyond chance.",
      i = "If it was measured after treatment began, the effects are biased: use
           `timing = \"after\"`, or `start` with baseline rows.",
      i = "If the chance of each arm varied by design, give `strata`, `prob` or `cluster`."
    )
  }
}

# With no id, each row is taken as a unit. A column that fixes the arm says otherwise.
warn_if_grouped <- function(panel, design) {
  arm <- panel$arm[, 1]
  fixes_arm <- function(values) {
    first <- match(values, values)
    groups <- sum(first == seq_along(first))
    all(groups >= 10, length(arm) >= 2 * groups + 10, arm == arm[first])
  }
  found <- if (is.null(c(panel$keys$id, design$columns$cluster))) Filter(fixes_arm, panel$traits)
  if (length(found) > 0) {
    warn(
      "grouped", "Each row is taken as a unit, but rows with the same `{names(found)[1]}` share
                  their arm.",
      i = "If it identifies units, give `id` and `time`. If it identifies groups, give `cluster`."
    )
  }
}

warn_if_responsive <- function(panel, design) {
  draws <- draw_periods(panel)[-1]
  for (period in if (is.null(design$prob)) draws) {
    units <- which(panel$arm_known[, period])
    x <- cbind(panel$y[, period - 1], known_in_period(panel, period))
    colnames(x)[1] <- panel$outcome$name
    earlier <- asplit(cbind(panel$arm[, seq_len(period - 1)], design$stratum), 2)
    scores <- arm_association(
      x[units, , drop = FALSE], panel$arm[units, period], group_index(lapply(earlier, `[`, units)),
      design$cluster[units], 1
    )
    culprit <- strongest_predictor(scores, length(draws))
    if (!is.null(culprit)) {
      return(warn(
        "responsive", "The arm at {describe_period(panel, period)} depends on `{culprit}`, so the
                       paths are not randomized and the effects are biased.",
        i = "Use the arm that was assigned, not the treatment received.",
        i = "If arms were drawn with known chances that depend on the past, give `prob`."
      ))
    }
  }
}
