# The comparisons of dyadj_contrast(), as a map; see R/map-ratios.R for terms.

# A row for each outcome, period, comparison of arms and series. `means` are from means_of(), and
# `outcome` describes the result's. `column` names the comparisons.
contrast_means <- function(means, asked, periods, outcome, column = "contrast") {
  further <- means$labels[-c(1, 2, ncol(means$labels))]
  means$series <- if (length(further) > 0) match_series(further) else rep(1L, length(means$period))
  means$path <- path_of(means)
  members <- split(seq_along(means$series), means$series)
  is_ratio <- asks_for_ratio(asked)
  if (is_ratio && is.null(asked$taken)) {
    # Adjustment moves a mean of zeros a little, and a ratio to that would be noise.
    means$estimate[which(means$is_void > 0 & !is.na(means$estimate))] <- 0
  }
  means$sides <- if (!is_ratio) means$sides
  cells <- expand.grid(
    series = seq_len(max(means$series)), arms = seq_len(nrow(asked$arms)),
    periods = seq_along(periods$labels), outcome = seq_along(asked$outcome)
  )
  # `$` is several times as fast with no class to dispatch on.
  bare <- replace(unclass(means), "labels", list(as.list(means$labels)))
  terms <- Map(function(series, i, j, k) {
    cell <- list(
      rows = members[[series]], arms = asked$arms[i, ], periods = periods$weights[j, ],
      outcome = asked$outcome[k], is_signed = outcome$is_signed[k],
      log_factor = asked$log_factor[k]
    )
    one_contrast(bare, cell, asked)
  }, cells$series, cells$arms, cells$periods, cells$outcome)
  labels <- list(vec_slice(periods$labels, cells$periods), rownames(asked$arms)[cells$arms])
  labels <- list2DF(c(
    stats::setNames(labels, c("time", column)),
    lapply(further, `[`, match(cells$series, means$series)),
    list(outcome = outcome$name[cells$outcome])
  ))
  found <- combine_means(
    means, pack_loadings(pluck(terms, "rows"), pluck(terms, "gradient")), labels,
    involved = padded(pluck(terms, "involved"), function(rows) NA),
    estimate = vapply(terms, `[[`, 0, "value"),
    arms = if (column == "contrast") asked$arms[cells$arms, , drop = FALSE],
    flagged = if (is_ratio && column == "contrast") vapply(terms, `[[`, NA, "is_weak")
  )
  if (asked$scale == "difference" && is.null(asked$taken)) {
    return(found)
  }
  with_ratio_intervals(found, terms, asked$scale, any(periods$weights < 0))
}

asks_for_ratio <- function(asked) {
  asked$scale != "difference" || !is.null(c(asked$per, asked$taken))
}

# A term, with the `rows` that its gradient is in. The cell has the `rows` of its series, and
# weights for `arms` and `periods`.
one_contrast <- function(means, cell, asked) {
  rows <- cell$rows
  rows <- rows[cell$arms[means$path[rows]] != 0 & cell$periods[means$period[rows]] != 0]
  rows <- rows[means$labels$outcome[rows] %in% c(cell$outcome, asked$per, asked$taken)]
  # Only ratios need it.
  delayedAssign("root", root_of(means, rows) %||% matrix(NA, 1, length(rows)))
  covariance <- function(a, b) sum((root %*% a) * (root %*% b))
  signs <- unique(sign(cell$periods[cell$periods != 0]))
  sides <- lapply(signs, function(sign) {
    within <- pmax(sign * cell$periods, 0)
    by_arm <- function(outcome) {
      lapply(seq_along(cell$arms), function(path) {
        if (cell$arms[path] != 0) {
          arm_level(means, rows, path, within, outcome, asked$per, covariance)
        }
      })
    }
    levels <- by_arm(cell$outcome)
    side <- if (is.null(asked$taken)) {
      compare_levels(levels, cell, asked$scale, covariance)
    } else {
      complier_term(levels, by_arm(asked$taken), unname(cell$arms), sum(within), covariance)
    }
    replace(side, "is_weak", any(side$is_weak, unlist(pluck(levels, "is_weak"))))
  })
  term <- replace(sides[[1]], c("value", "gradient"), sum_terms(sides, signs))
  term$is_weak <- any(vapply(sides, `[[`, NA, "is_weak"))
  if (any(signs < 0)) {
    term[c("is_log", "lean", "spread", "other")] <- list(asked$scale == "odds_ratio", 0, 0, NULL)
  }
  if (asked$scale == "odds_ratio") {
    term[c("value", "gradient")] <- list(exp(term$value), exp(term$value) * term$gradient)
  }
  own <- rows[means$labels$outcome[rows] == cell$outcome]
  last <- own[means$period[own] == max(means$period[own], 0)]
  c(term, list(rows = rows, involved = last))
}

# One arm's mean, weighted over the periods; or with `per`, the ratio of two such means.
arm_level <- function(means, rows, path, within, outcome, per, covariance) {
  level <- function(outcome) {
    is_used <- means$path[rows] == path & means$labels$outcome[rows] == outcome
    gradient <- is_used * within[means$period[rows]]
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
  bottom <- sum_terms(levels, pmax(-arms, 0))
  if (isTRUE(cell$log_factor > 0)) {
    return(geometric_term(sum_terms(list(top, bottom), c(1, -1) * cell$log_factor), scale))
  }
  ratio_term(top, bottom, scale, cell$is_signed, covariance)
}

# The effect on an outcome over that on take-up, for periods whose weights have some `total`.
complier_term <- function(levels, taken, arms, total, covariance) {
  take_up <- scaled_term(sum_terms(taken, arms), 1 / total)
  term <- ratio_term(sum_terms(levels, arms), take_up, "ratio", is_signed = TRUE, covariance)
  replace(term, "is_weak", isTRUE(take_up$value == 0))
}
