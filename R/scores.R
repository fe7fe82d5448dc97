# Each path's mean in each period, in period order: estimates, influence values (units x
# estimates), and the three terms of the paper's formula. `gammas` is by path; with none, the
# result is the unadjusted mean.
score_means <- function(y, reach, gammas = NULL) {
  cells <- expand.grid(path = seq_len(ncol(reach)), period = seq_len(ncol(y)))
  scores <- Map(function(path, period) {
    score_mean(y[, period], reach[, path], period, gammas[[path]])
  }, cells$path, cells$period)
  terms <- t(vapply(scores, function(score) three_terms(score$terms), numeric(3)))
  list(
    estimate = rowSums(terms),
    influence = vapply(scores, `[[`, numeric(nrow(y)), "influence"),
    terms = terms
  )
}

score_mean <- function(y, reach, period, predictions) {
  observed <- y[reach >= period]
  # Models can only add noise to an outcome that does not vary.
  if (all(observed == observed[1])) {
    predictions <- NULL
  }
  predictions <- Filter(function(prediction) period %in% prediction$periods, predictions)
  stages <- lapply(predictions, function(prediction) {
    list(period = prediction$from, gamma = prediction$gamma[, match(period, prediction$periods)])
  })
  .Call(C_score, y, reach, period, stages)
}

three_terms <- function(terms) {
  last <- length(terms)
  c(
    plug_in = terms[1], correction = sum(terms[-c(1, last)]),
    residual = if (last > 1) terms[last] else 0
  )
}
