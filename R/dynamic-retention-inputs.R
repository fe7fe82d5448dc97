# What a retention model sees. The arm, the last outcome and their product always enter; the model
# selects among the rest.
retention_inputs <- function(state, period, risk, recipe = no_recipe) {
  panel <- state$panel
  carried <- state$carried[, state$origin != "history", drop = FALSE]
  units <- risk$units
  indicators <- function(arm, name) {
    outer(arm[units], decide(recipe, name, intersect(panel$arm_order, arm[units])[-1]), `==`) + 0
  }
  arms <- indicators(risk$arm, "arms")
  by_arm <- function(x) {
    do.call(cbind, c(list(x), lapply(seq_len(ncol(arms)), function(k) arms[, k] * x)))
  }
  known <- function(t) known_in_period(panel, max(t, 1), carried)[units, , drop = FALSE]
  past <- cbind(panel$y[units, rev(seq_len(period - 1)), drop = FALSE], panel$y_before[units])
  last <- if (ncol(past) > 0) past[, 1] - decide(recipe, "last", mean(past[, 1]))
  was_seen <- panel$seen[units, seq_len(period - 1), drop = FALSE]
  # Those who will have a composite event may well leave more often.
  ends_by <- function(t) if (!is.null(panel$whole)) has_left_living(panel, t)[units] + 0
  forced <- cbind(
    arms, if (!is.null(last)) by_arm(last), if (period > 1) was_seen[, period - 1],
    ends_by(ncol(panel$y))
  )
  latest <- period - !risk$knows_x
  # A unit that left before a draw has no probability for it.
  drawn <- seq_len(max(min(latest, period - !risk$knows_arm), 1))
  prob <- state$design$prob[units, drawn, drop = FALSE]
  current <- cbind(known(latest), if (!is.null(prob)) replace(prob, is.na(prob), 1))
  optional <- cbind(
    by_arm(sweep(current, 2, decide(recipe, "centres", colMeans(current)))),
    known(latest - 1), known(1), rowSums(was_seen), indicators(panel$arm[, 1], "first arms"),
    indicators(panel$arm[, max(period - 1, 1)], "last arms"),
    ends_by(min(period + 1, ncol(panel$y))),
    if (!is.null(last)) {
      cbind(last^2, rank_of(past[, 1], recipe), rowMeans(past), past[, min(2, ncol(past))])
    }
  )
  is_distinct <- decide(recipe, "distinct", !duplicated(asplit(optional, 2)))
  structure(unname(cbind(forced, optional[, is_distinct, drop = FALSE])), forced = ncol(forced))
}

# In blocks, the rank among the sample's percentiles.
rank_of <- function(values, recipe) {
  if (recipe$mode == "off") {
    return(rank(values))
  }
  findInterval(values, decide(recipe, "percentiles", {
    sort(values)[ceiling(length(values) * seq_len(99) / 100)]
  }))
}

standardized <- function(x, recipe) {
  by_column <- function(use) vapply(seq_len(ncol(x)), function(j) as.double(use(x[, j])), 0)
  varies <- decide(recipe, "varies", by_column(function(values) any(values != values[1])) > 0)
  x <- x[, varies, drop = FALSE]
  means <- decide(recipe, "means", colMeans(x))
  spreads <- decide(recipe, "spreads", by_column(function(values) {
    values <- values - mean(values)
    max(sqrt(mean(values^2)), abs(range(values)) / max_retention_input)
  }))
  x <- bind_columns(c(list(rep(1, nrow(x))), columns_of(x)), nrow(x), c(0, means), c(1, spreads))
  is_far <- which(abs(x) > max_retention_input)
  replace(x, is_far, sign(x[is_far]) * max_retention_input)
}
