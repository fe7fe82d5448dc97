# One estimate of dyadj_contrast(), from the means; see R/result-ratios.R.

# A term, with its gradient also as a `combination`. The cell's `arms` and `periods` are weights.
one_contrast <- function(means, cell, asked) {
  rows <- which(
    means$series == cell$series & means$outcome %in% c(cell$outcome, asked$per) &
      cell$arms[means$targets$path] != 0 & cell$periods[means$slot] != 0
  )
  root <- if (is.null(means$root)) matrix(NA, 1, length(rows)) else means$root[, rows, drop = FALSE]
  covariance <- function(a, b) sum((root %*% a) * (root %*% b))
  signs <- unique(sign(cell$periods[cell$periods != 0]))
  sides <- lapply(signs, function(sign) {
    within <- pmax(sign * cell$periods, 0)
    levels <- lapply(seq_along(cell$arms), function(path) {
      if (cell$arms[path] != 0) {
        arm_level(means, rows, path, within, cell$outcome, asked$per, covariance)
      }
    })
    side <- compare_levels(levels, cell, asked$scale, covariance)
    replace(side, "is_weak", any(side$is_weak, unlist(lapply(levels, `[[`, "is_weak"))))
  })
  term <- utils::modifyList(sides[[1]], sum_terms(sides, signs))
  term$is_weak <- any(vapply(sides, `[[`, NA, "is_weak"))
  if (any(signs < 0)) {
    term[c("is_log", "lean", "spread")] <- list(asked$scale == "odds_ratio", 0, 0)
  }
  if (asked$scale == "odds_ratio") {
    term[c("value", "gradient")] <- list(exp(term$value), exp(term$value) * term$gradient)
  }
  own <- rows[means$outcome[rows] == cell$outcome]
  last <- own[means$slot[own] == max(means$slot[own], 0)]
  c(term, list(combination = combination(rows, term$gradient, last)))
}

# One arm's mean, weighted over the periods; or with `per`, the ratio of two such means.
arm_level <- function(means, rows, path, within, outcome, per, covariance) {
  level <- function(outcome) {
    is_used <- means$targets$path[rows] == path & means$outcome[rows] == outcome
    gradient <- is_used * within[means$slot[rows]]
    # A derived result may lack a period for one outcome.
    is_whole <- sum(gradient != 0) == sum(within != 0)
    value <- sum((gradient * means$estimate[rows])[gradient != 0])
    list(value = if (is_whole) value else NA_real_, gradient = gradient)
  }
  if (is.null(per)) {
    return(level(outcome))
  }
  bottom <- level(per)
  error <- sqrt(covariance(bottom$gradient, bottom$gradient))
  c(
    scaled_term(divide_terms(level(outcome), bottom), sum(within)),
    list(is_weak = isTRUE(bottom$value <= min_denominator_errors * error))
  )
}

compare_levels <- function(levels, cell, scale, covariance) {
  arms <- unname(cell$arms)
  if (scale == "difference") {
    return(sum_terms(levels, arms))
  }
  top <- sum_terms(levels, pmax(arms, 0))
  ratio_term(top, sum_terms(levels, pmax(-arms, 0)), scale, cell$is_signed, covariance)
}
