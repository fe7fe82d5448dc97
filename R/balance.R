# Checks that arms look randomized. Each check raises a false alarm at most this often.
false_alarm_rate <- 0.001

# The name of the column of `x` that the arm depends on most, if that is beyond chance.
# Compares units within cells, and weights them by known probabilities.
strongest_predictor <- function(x, arm, cell, cluster, prob, checks = 1) {
  if (ncol(x) == 0) {
    return(NULL)
  }
  within_cells <- function(values) {
    values - (rowsum(values, cell) / tabulate(cell))[cell, , drop = FALSE]
  }
  x <- within_cells(x - rep(x[1, ], each = nrow(x)))
  scores <- vapply(unique(arm), function(code) {
    products <- rowsum(x * c(within_cells(cbind((arm == code) / prob))), cluster)
    abs(colSums(products)) / sqrt(colSums(products^2))
  }, numeric(ncol(x)))
  scores[!is.finite(scores)] <- 0
  p_value <- 2 * stats::pnorm(-max(scores)) * length(scores) * checks
  if (p_value < false_alarm_rate) colnames(x)[(which.max(scores) - 1) %% ncol(x) + 1]
}

known_in_period <- function(panel, period) {
  do.call(cbind, c(list(panel$carried), lapply(panel$evolving, function(x) x[, period])))
}

warn_if_unbalanced <- function(panel, design) {
  units <- nrow(panel$y)
  cell <- design$stratum %||% rep(1L, units)
  # Centring in small cells makes their units dependent.
  is_small <- tabulate(cell)[cell] < 20
  culprit <- strongest_predictor(
    known_in_period(panel, 1), panel$arm[, 1], cell, ifelse(is_small, -cell, design$cluster),
    if (is.null(design$prob)) 1 else design$prob[, 1]
  )
  if (!is.null(culprit)) {
    warn(
      "balance", "`{culprit}` in the first period differs between the arms beyond chance.",
      i = "If it was measured after treatment began, the effects are biased: use
           `timing = \"after\"`, or `start` with baseline rows.",
      i = "If the chance of each arm varied by design, give `strata`, `prob` or `cluster`."
    )
  }
}

warn_if_responsive <- function(panel, design) {
  draws <- vapply(panel$stretches, min, 0L)[-1]
  for (period in if (is.null(design$prob)) draws) {
    units <- which(panel$arm_known[, period])
    x <- cbind(panel$y[, period - 1], known_in_period(panel, period))
    colnames(x)[1] <- panel$outcome$name
    earlier <- asplit(cbind(panel$arm[, seq_len(period - 1)], design$stratum), 2)
    culprit <- strongest_predictor(
      x[units, , drop = FALSE], panel$arm[units, period], group_index(lapply(earlier, `[`, units)),
      design$cluster[units], 1, length(draws)
    )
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
