# A history matrix has a row for each unit: its carried covariates, then for each period the
# means of earlier periods (with `summaries`), X and Y. So all that is known at any moment
# is a prefix of the row. src/estimator/rollout.h has the same layout.
history_layout <- function(state) {
  panel <- state$panel
  plan <- state$plan
  list(
    carried = ncol(state$carried), evolving = length(panel$evolving), periods = ncol(panel$y),
    summaries = plan$pooled || is.finite(plan$history),
    y_start = state$y_start %||% stats::median(panel$y[, 1])
  )
}

y_column <- function(layout, period) {
  as.integer(layout$carried + period * (layout$evolving + 1) * (1 + layout$summaries))
}

x_columns <- function(layout, period) {
  y_column(layout, period) - layout$evolving - 1L + seq_len(layout$evolving)
}

summary_columns <- function(layout, period) {
  y_column(layout, period - 1) + seq_len(layout$evolving + 1)
}

history_matrix <- function(state, layout, units, through = layout$periods) {
  panel <- state$panel
  history <- matrix(0, length(units), y_column(layout, through))
  history[, seq_len(layout$carried)] <- state$carried[units, ]
  periods <- seq_len(through)
  y_columns <- y_column(layout, periods)
  history[, y_columns] <- panel$y[units, periods]
  for (j in seq_len(layout$evolving)) {
    history[, y_columns - layout$evolving - 1 + j] <- panel$evolving[[j]][units, periods]
  }
  if (layout$summaries) {
    # Period 1 has no past. X stands in for it, and for Y the baseline outcome or a constant.
    y_before <- panel$y_before[units] %||% layout$y_start
    means <- cbind(history[, x_columns(layout, 1), drop = FALSE], y_before)
    for (t in periods) {
      history[, summary_columns(layout, t)] <- means
      means <- means + (history[, c(x_columns(layout, t), y_columns[t])] - means) / t
    }
  }
  history
}

# The history columns that a model sees in a period, named as users' models get them. Pooled
# models need the same columns in every period, so there the earliest value is repeated.
input_columns <- function(state, layout, period, plan = state$plan, with_history = FALSE) {
  covariates <- names(state$panel$evolving)
  outcome <- state$panel$outcome$name
  x_at <- function(t, suffix) {
    stats::setNames(x_columns(layout, max(t, 1)), paste0(covariates, suffix, recycle0 = TRUE))
  }
  y_at <- function(t, suffix) {
    column <- if (t >= 1) y_column(layout, t) else utils::tail(summary_columns(layout, 1), 1)
    stats::setNames(column, paste0(outcome, suffix))
  }
  depth <- if (plan$pooled) max(layout$periods - 1, 1) else period - 1
  lagged <- lapply(rev(seq_len(min(plan$history, depth))), function(lag) {
    suffix <- paste0("_lag", lag)
    c(if (lag < plan$history) x_at(period - lag, suffix), y_at(period - lag, suffix))
  })
  carried <- stats::setNames(seq_len(layout$carried), colnames(state$carried))
  hidden <- c(if (isTRUE(plan$hides_weights)) "weight", if (!with_history) "history")
  carried <- carried[!state$origin %in% hidden]
  columns <- c(carried, unlist(lagged), x_at(period, ""))
  summaries <- NULL
  if (layout$summaries && (plan$pooled || period > 1)) {
    means <- summary_columns(layout, period)
    names(means) <- paste0(c(covariates, outcome), "_mean")
    summaries <- c(means, x_at(1, "_first"), y_at(min(period - 1, 1), "_first"))
  }
  structure(c(summaries, columns), secondary = length(summaries))
}

# What a pooled model is told of the period and the treatment, for each row of `arm`.
context_columns <- function(panel, arm, period) {
  periods <- ncol(arm)
  # Period 1 has an indicator of its own. In a long panel, later ones share them.
  spans <- seq(0, min(periods - 1, max_period_indicators))
  span <- ceiling((period - 1) / max(periods - 1, 1) * max(spans) - 1e-9)
  timing <- c(period, spans == span, panel$by_period[period, ])
  names <- c(".period", paste0(".span", spans), colnames(panel$by_period))
  timing <- array(rep(timing, each = nrow(arm)), c(nrow(arm), length(timing)), list(NULL, names))

  arm_share <- function(within, prefix) {
    codes <- seq_along(panel$arms)[-1]
    shares <- vapply(codes, function(code) {
      rowSums(arm[, within, drop = FALSE] == code) / max(length(within), 1)
    }, numeric(nrow(arm)))
    array(shares, c(nrow(arm), length(codes)), list(NULL, paste0(prefix, panel$arms[codes])))
  }
  cbind(
    timing, arm_share(period, ".arm_"),
    if (length(panel$stretches) > 1) arm_share(setdiff(period - 1, 0), ".previous_"),
    if (length(panel$stretches) > 1) arm_share(seq_len(period - 1), ".share_")
  )
}

# The history and the training tables, their cross-products by fold, and the predictions.
check_fit_size <- function(state) {
  panel <- state$panel
  design <- state$design
  layout <- history_layout(state)
  gates <- nrow(design$paths) * (length(panel$stretches) + sum(colSums(!panel$seen) > 0))
  units <- as.double(nrow(panel$y))
  trained <- as.double(sum(state$trains))
  inputs <- length(input_columns(state, layout, layout$periods))
  remedy <- "Use fewer covariates, periods or folds, or a shorter `history` in `dyadj_control()`."
  check_limit(inputs, "inputs", "inputs to a model", remedy)
  shares_table <- !layout$summaries && all(panel$seen)
  copies <- if (shares_table) 1 else 2 * layout$periods
  tables <- if (state$plan$pooled) 2 else copies * nrow(design$paths)
  check_memory(
    trained * (y_column(layout, layout$periods) + 2 * copies * (inputs + layout$evolving)) +
      as.double(tables) * max(state$fold) * inputs^2 + 2 * units * layout$periods * gates,
    remedy
  )
}
