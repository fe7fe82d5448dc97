# What a chain says of single units' outcomes, for imputation. A gradient is columns x links:
# how a number moves with each link's slopes. Below those rows it has one for each stratum's
# mean. It needs links of one variable each.

# A model's `chain`, the `fit` of all units or a subgroup, and their reduced form. `outcomes` is by
# period: its place among the `variables`.
solve_model <- function(model, fit = model$fits[[1]]) {
  reduced <- reduced_form(fit$law)
  c(reduced, list(
    chain = model$chain, fit = fit, variables = -seq_len(nrow(reduced$slopes)),
    outcomes = outcome_variables(model$chain)
  ))
}

# The same applied to some units, with their `rows`, `values` and `residuals`. After a unit's last
# variable, its values are forecasts and its residuals zero.
open_chain <- function(model, panel, design, fit = model$fits[[1]]) {
  solved <- solve_model(model, fit)
  rows <- chain_rows(panel, design, model$chain)
  found <- forecast_values(solved, rows)
  c(solved, found, list(rows = replace(rows, "values", found["values"])))
}

forecast_values <- function(solved, rows) {
  law <- solved$fit$law
  values <- with_offsets(filled_values(rows, law), rows, law, -1)
  residuals <- values %*% law$weights
  residuals <- residuals * (col(residuals) <= rows$reach)
  from_fixed <- values[, -solved$variables, drop = FALSE] %*% solved$slopes
  values[, solved$variables] <- from_fixed + residuals %*% solved$carry
  list(values = with_offsets(values, rows, law, 1), residuals = residuals)
}

# Units x periods: the outcomes among some `values` of all columns, less any `residuals`.
on_outcome_scale <- function(opened, values, residuals = 0) {
  standard <- values[, opened$variables, drop = FALSE] - residuals
  t(t(standard) * opened$chain$spread + opened$chain$centre)[, opened$outcomes, drop = FALSE]
}

# Each outcome's forecast from what was seen before it.
missing_forecasts <- function(opened) {
  on_outcome_scale(opened, opened$values, opened$residuals)
}

# The gradient of sum(seeds * forecast of `variable`), for `rows` whose `values` are forecast after
# their `reach`. Rows with no `stratum` are differences, from which the strata cancel.
forecast_gradient <- function(opened, rows, seeds, variable) {
  links <- seq_len(ncol(opened$carry))
  is_forecast <- outer(rows$reach, links, `<`) | rep(links == variable, each = length(seeds))
  of_strata <- matrix(0, count_strata(opened$chain), length(links))
  if (length(of_strata) > 0 && !is.null(rows$stratum)) {
    of_strata[sort(unique(rows$stratum)), ] <- rowsum(seeds * is_forecast, rows$stratum)
  }
  gradient <- rbind(crossprod(rows$values, seeds * is_forecast), of_strata)
  opened$chain$spread[variable] * sweep(gradient, 2, opened$carry[, variable], `*`)
}

# Units x gradients: each unit's share of the error that the slopes give a number with that
# gradient.
slope_errors <- function(opened, gradients, cluster) {
  scaled <- opened$residuals * link_scales(opened$chain, opened$fit, opened$rows, cluster)
  do.call(cbind, lapply(gradients, function(gradient) {
    links <- which(colSums(gradient != 0) > 0)
    pull <- vapply(links, function(k) pull_on_number(opened, k, gradient[, k]), scaled[, 1])
    rowSums(scaled[, links, drop = FALSE] * pull)
  }))
}

# By unit: its residual's pull on a number with some `gradient` in one link.
pull_on_number <- function(opened, k, gradient) {
  inputs <- opened$chain$links[[k]]$inputs
  fitted <- opened$fit$links[[k]]
  strata <- fitted$strata
  direction <- numeric(ncol(opened$values))
  if (is.null(strata)) {
    return(c(opened$values %*% replace(direction, inputs, fitted$inverse %*% gradient[inputs])))
  }
  of_strata <- gradient[-seq_along(direction)] * (strata$weight > 0)
  centres <- strata$centres[, seq_along(inputs), drop = FALSE]
  direction[inputs] <- fitted$inverse %*% (gradient[inputs] - crossprod(centres, of_strata))
  of_means <- of_strata * fitted$weight / pmax(strata$weight, 1e-300)
  moved <- of_means - sum(of_strata) - centres %*% direction[inputs]
  shown <- ifelse(opened$chain$absorbed$is_alone, 1 - 1 / pmax(strata$rows, 2), 1)
  (c(opened$values %*% direction) + moved[opened$rows$stratum]) / sqrt(shown)[opened$rows$stratum]
}
