# What a chain says of single units' outcomes, for sensitivity analyses and auditions. A gradient is
# columns x links: how a number moves with each link's slopes. It needs links of one variable each.

# `linear` is from linear_on_state(). Adds what the functions below share:
#
#   values, residuals   by unit. After a unit's last variable, its values are forecasts and its
#                       residuals zero
#   outcomes            by period: its variable
#   scales              see link_scales()
open_chain <- function(linear, state) {
  chain <- linear$chain
  fit <- linear$fits[[1]]
  rows <- chain_rows(state, chain)
  values <- filled_values(rows, fit$law)
  scales <- link_scales(chain, fit, replace(rows, "values", list(values)), state$design$cluster)
  reduced <- reduced_form(fit$law)
  others <- seq_len(nrow(reduced$slopes))
  residuals <- values %*% fit$law$weights
  residuals <- residuals * (col(residuals) <= rows$reach)
  from_fixed <- values[, others, drop = FALSE] %*% reduced$slopes
  values[, -others] <- from_fixed + residuals %*% reduced$carry
  list(
    chain = chain, fit = fit, rows = rows, values = values, residuals = residuals,
    carry = reduced$carry, variables = -others, outcomes = which(chain$variables$covariate == 0),
    scales = scales
  )
}

# Units x periods: each outcome's forecast from what was seen before it.
missing_forecasts <- function(opened) {
  chain <- opened$chain
  standard <- opened$values[, opened$variables, drop = FALSE] - opened$residuals
  t(t(standard) * chain$spread + chain$centre)[, opened$outcomes, drop = FALSE]
}

# Units x periods: the part of the outcomes that could not be forecast before the first of them.
unforeseen <- function(opened, units, periods) {
  outcomes <- opened$outcomes[periods]
  later <- seq(outcomes[1], ncol(opened$carry))
  carry <- opened$carry[later, outcomes, drop = FALSE]
  parts <- opened$residuals[units, later, drop = FALSE] %*% carry
  t(t(parts) * opened$chain$spread[outcomes])
}

# Variables x variables: how differences in those up to `last` carry on to the later ones.
carry_beyond <- function(opened, last) {
  seen <- seq_len(last)
  weights <- opened$fit$law$weights[opened$variables, seen, drop = FALSE]
  weights %*% opened$carry[seen, , drop = FALSE]
}

# The gradient of sum(seeds * forecast of `variable`), for rows of `values` that are forecast after
# their `reach`.
forecast_gradient <- function(opened, values, reach, seeds, variable) {
  links <- seq_len(ncol(opened$carry))
  is_forecast <- outer(reach, links, `<`) | rep(links == variable, each = length(reach))
  gradient <- crossprod(values, seeds * is_forecast)
  opened$chain$spread[variable] * sweep(gradient, 2, opened$carry[, variable], `*`)
}

# By unit: its share of the error that the slopes give a number with this gradient.
slope_errors <- function(opened, gradient) {
  directions <- 0 * gradient
  for (k in which(colSums(gradient != 0) > 0)) {
    inputs <- opened$chain$links[[k]]$inputs
    directions[inputs, k] <- opened$fit$links[[k]]$inverse %*% gradient[inputs, k]
  }
  rowSums(opened$residuals * opened$scales * (opened$values %*% directions))
}
