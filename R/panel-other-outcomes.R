# What helps to predict an outcome, beside its own past and the formula's covariates.

# The other outcomes as covariates. Their baseline summaries are `carried`. Their later values
# matter only if units leave, or arms are drawn, after them, and are then `evolving`. The linear
# method uses none, so that a primary analysis does not depend on the secondary outcomes.
other_outcomes <- function(name, draft, grid, shared, request) {
  own <- shared$recipes[[name]]
  lags <- decide(own, "lags", !all(draft$seen) || length(draft$stretches) > 1)
  others <- if (!identical(request$method, "linear")) {
    setdiff(names(Filter(Negate(is_survival), shared$parsed$outcomes)), name)
  }
  keys <- paste("covariate on", grid$name, lags, others, recycle0 = TRUE)
  # With hundreds of outcomes, asking for each in turn would be slow.
  found <- unname(mget(keys, shared$known, ifnotfound = list(NULL)))
  for (k in which(lengths(found) == 0)) {
    y <- placed_outcome(others[k], grid, shared, request)$y
    recipe <- recipe_part(shared$recipes[[others[k]]], "as covariate", lags)
    summary <- baseline_summary(take_columns(y, grid$baseline), others[k], last = !lags)
    found[[k]] <- shared$known[[keys[k]]] <- list(
      carried = fill_carried(summary, recipe_part(recipe, "baseline")),
      evolving = if (lags) fill_evolving(y, grid$treated - 1, recipe)
    )
  }
  evolving <- stats::setNames(pluck(found, "evolving"), paste0(others, "_last", recycle0 = TRUE))
  evolving <- Filter(length, evolving)
  carried <- do.call(cbind, pluck(found, "carried"))
  is_idle <- decide(own, "is_idle", idle_lags(evolving, draft, carried))
  list(carried = carried, evolving = if (is.null(is_idle)) evolving else evolving[!is_idle])
}

# By lagged outcome: whether it can be left out, for time. With staggered entry alone it has no
# dropout to explain, so it must add to what the outcome's own past and the baselines predict.
idle_lags <- function(lagged, draft, carried) {
  if (any(length(lagged) == 0, ncol(draft$y) == 1, draft$absent > 0, length(draft$stretches) > 1)) {
    return(NULL)
  }
  cells <- spaced(which(draft$seen & col(draft$seen) > 1), screen$rows)
  units <- row(draft$seen)[cells]
  known <- cbind(draft$baseline, draft$carried, carried)[units, , drop = FALSE]
  both <- do.call(cbind, lapply(c(list(draft$y), lagged), `[`, cells))
  left <- stats::.lm.fit(cbind(1, draft$y[cells - nrow(draft$y)], known), both)$residuals
  shares <- c(crossprod(left[, -1], left[, 1]))^2 / colSums(left^2)[-1] / sum(left[, 1]^2)
  !(shares > screen$gain) %in% TRUE
}

# A responder such as `I(y <= 0)` is made from a score, which dropout may well depend on. So where
# outcomes are missing, the score's earlier values are evolving covariates.
lagged_scores <- function(name, draft, grid, shared, request) {
  recipe <- recipe_part(shared$recipes[[name]], "scores")
  is_needed <- isTRUE(decide(recipe, "is_needed", !all(draft$seen))) &&
    !is_survival(shared$parsed$outcomes[[name]])
  comparisons <- comparisons_in(if (is_needed) shared$parsed$outcomes[[name]])
  names(comparisons) <- sprintf(".score%d_last", seq_along(comparisons))
  Filter(length, Map(function(comparison, label) {
    score <- score_of(comparison, draft$data, shared$parsed$environment)
    if (!is.null(score)) {
      score <- under_strategies(by_cell(score, grid$outcome_row), grid, request, name)
      # In `day >= last_day`, even a baseline row would tell what treatment did.
      score[, if (length(all.vars(comparison)) > 1) grid$baseline] <- NA
      fill_evolving(score, grid$treated - 1, recipe_part(recipe, label))
    }
  }, comparisons, names(comparisons)))
}

comparisons_in <- function(expression) {
  if (is_call_to(expression, c("<", "<=", ">", ">="))) {
    return(list(expression))
  }
  unique(flatten(lapply(if (is.call(expression)) as.list(expression)[-1], comparisons_in)))
}

# By row: how far one side of a comparison is above the other; or NULL if they are no numbers.
score_of <- function(comparison, data, environment) {
  data <- without_missing_codes(data, all.vars(comparison))
  sides <- lapply(as.list(comparison)[-1], eval, data, environment)
  sides <- lapply(sides, function(side) if (is.ordered(side)) as.integer(side) else side)
  sides <- Filter(function(side) is.numeric(side) && length(side) == nrow(data), sides)
  if (length(sides) > 0) {
    score <- Reduce(`-`, lapply(sides, as.double))
    replace(score, !is.finite(score), NA)
  }
}
