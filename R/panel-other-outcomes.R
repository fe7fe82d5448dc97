# What helps to predict an outcome, beside its own past and the formula's covariates.

# The other outcomes as covariates. Their baseline summaries are `carried`. Their later values
# matter only if units leave, or arms are drawn, after them, and are then `evolving`. The linear
# method uses none, so that a primary analysis does not depend on the secondary outcomes.
other_outcomes <- function(name, draft, grid, shared, request) {
  lags <- decide(shared$recipes[[name]], "lags", !all(draft$seen) || length(draft$stretches) > 1)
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
  list(carried = do.call(cbind, pluck(found, "carried")), evolving = Filter(length, evolving))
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
