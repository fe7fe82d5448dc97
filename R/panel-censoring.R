# From censored times to complete pseudo-outcomes, by Cox models of the events and of censoring
# within each arm; see src/estimator/censoring.h and vignette("method").

# `panels` are those of one time to an event. Each `subgroup` gets models of its own.
with_pseudo_outcomes <- function(panels, recipe = no_recipe, subgroup = 0) {
  panel <- panels[[1]]
  at <- as.double(panel$times)
  inputs <- censoring_inputs(panel, recipe)
  values <- matrix(0, nrow(inputs), length(at) * (1 + length(panel$outcome$causes)))
  cell <- panel$arm[, 1] + length(panel$arms) * as.integer(subgroup)
  for (units in split(seq_along(cell), cell)) {
    own <- vec_slice(inputs, units)
    model <- decide(recipe, paste("models", cell[units[1]]), fit_censoring(own, at, panel$outcome))
    values[units, ] <- pseudo_outcomes(own, model, at)
  }
  lapply(panels, function(panel) {
    y <- values[, panel$outcome$cause * length(at) + seq_along(at), drop = FALSE]
    replace(panel, "y", list(if (panel$outcome$cause == 0) down_columns(at, y) - y else y))
  })
}

# By unit: its follow-up, its `weight`, and the covariates and strata `x` that may explain
# censoring.
censoring_inputs <- function(panel, recipe = no_recipe) {
  x <- cbind(panel$carried, stratum_indicators(panel, recipe))
  weight <- (panel$assignment$weights %||% 1) / (panel$assignment$prob[, 1] %||% rep(1, nrow(x)))
  as_frame(c(panel$follow_up, list(
    weight = weight, x = x[, seq_len(ncol(x) * (panel$missing != "mcar")), drop = FALSE]
  )))
}

# Units x (times x outcomes), with the time lost first.
pseudo_outcomes <- function(units, model, at) {
  units$scores <- relative_hazards(units$x, model)
  units$censoring <- model$censoring[1 + findInterval(units$time, model$times, left.open = TRUE)]
  values <- .Call(C_pseudo_outcomes, units, model$grid, match(at, model$grid$end))
  Reduce(`+`, lapply(model$steps, function(step) step_residuals(units, step) %o% step$pull), values)
}

# The models of one arm, up to the last time in `at`. Their slopes are shrunk as James and Stein's
# are, so that where the covariates show nothing, the pseudo-outcomes are Kaplan and Meier's.
#
# Some units may have no chance of being followed so far, as when the date of entry is a covariate.
# Their part is then forecast, and the error of that forecast must count. The weights' `factor`
# gives it for the baseline hazard, and the `steps` for the slope in the direction of censoring.
fit_censoring <- function(units, at, outcome) {
  units <- vec_slice(units, units$weight > 0 | all(units$weight == 0))
  is_end <- lapply(0:length(outcome$causes), function(cause) {
    units$status == cause & (units$time < max(at) | (cause > 0 & units$time == max(at)))
  })
  slopes <- do.call(cbind, lapply(lapply(is_end, cox_slopes, units), function(fit) {
    fit$slopes * max(1 - fit$df / fit$statistic, 0, na.rm = TRUE)
  }))
  model <- with_baselines(slopes, units, is_end, at)
  if (any(slopes[, 1] != 0)) {
    model$grid$factor <- weight_factors(units, model)
    mean_of <- function(model) c(proportions(units$weight) %*% pseudo_outcomes(units, model, at))
    means <- mean_of(model)
    model$steps <- lapply(seq_along(outcome$causes), function(cause) {
      step <- list(cause = cause, slopes = slopes, centre = model$centre, horizon = max(at))
      step <- c(step, step_curves(units, is_end[[cause + 1]], step, model$grid$end))
      slopes[, cause + 1] <- slopes[, cause + 1] + 1e-3 * slopes[, 1]
      moved <- with_baselines(slopes, units, is_end, at)
      moved$grid$factor <- model$grid$factor
      information <- stats::weighted.mean(step_residuals(units, step)^2, units$weight)
      c(step, list(pull = (mean_of(moved) - means) / 1e-3 / max(information, 1e-12)))
    })
  }
  model
}

# A model with those `slopes`. Its grid has all of the last times, where few units make large steps.
with_baselines <- function(slopes, units, is_end, at) {
  model <- list(centre = colMeans(units$x), slopes = slopes)
  hazards <- Map(baseline_hazard, is_end, list(units), asplit(relative_hazards(units$x, model), 2))
  times <- sort(unique(units$time))
  end <- times[times < max(at)]
  places <- ceiling(seq_len(survival_grid) / survival_grid * length(end))
  end <- sort(unique(c(end[places], utils::tail(end, survival_grid / 2), at)))
  from <- (c(0, end[-length(end)]) + end) / 2
  by_end <- function(values) diff(c(0, cumsum(values))[1 + c(0, findInterval(end, times))])
  events <- Reduce(`+`, hazards[-1])
  model$censoring <- cumsum(c(0, hazards[[1]][hazards[[1]] > 0]))
  model$times <- times[hazards[[1]] > 0]
  c(model, list(grid = list(
    end = end, from = from, hazards = do.call(cbind, lapply(hazards[-1], by_end)),
    censoring = model$censoring[1 + findInterval(from, model$times, left.open = TRUE)],
    centre = pmin(by_end(events * times) / pmax(by_end(events), 1e-300), end),
    most_weight = max_retention_weight, factor = rep(1, length(end))
  )))
}

# By interval: the factor that passes all the weight of those censored on to those still at risk.
weight_factors <- function(units, model) {
  score <- relative_hazards(units$x, model)[, 1]
  total <- function(is_in, hazard) {
    sum(units$weight[is_in] * exp(pmin(score[is_in] * hazard, hazard + log(max_retention_weight))))
  }
  own <- model$censoring[1 + findInterval(units$time, model$times, left.open = TRUE)]
  interval <- findInterval(units$time, model$grid$from)
  left <- sum(units$weight)
  factor <- 1
  vapply(seq_along(model$grid$from), function(k) {
    has_event <- which(interval == k - 1 & units$status > 0)
    left <<- left - factor * total(has_event, own[has_event])
    factor <<- max(left, 0) / max(total(interval >= k, model$grid$censoring[k]), 1e-12)
  }, 0)
}

# At the times `end`: a cause's cumulative hazard, the mean score of censoring among those at risk,
# and its integral over that hazard.
step_curves <- function(units, is_end, step, end) {
  scores <- relative_hazards(units$x, step)
  hazard <- baseline_hazard(is_end, units, scores[, step$cause + 1])
  sums <- rowsum(units$weight * scores[, step$cause + 1] * cbind(1, log(scores[, 1])), units$time)
  mean <- rev(cumsum(rev(sums[, 2])) / cumsum(rev(sums[, 1])))
  place <- findInterval(end, sort(unique(units$time)))
  list(end = c(-1e-9, end), curves = cbind(
    c(0, cumsum(hazard)), c(mean[1], mean), c(0, cumsum(hazard * mean))
  )[1 + c(0, place), ])
}

# By unit: Cox's score residual for a slope on the score of censoring.
step_residuals <- function(units, step) {
  scores <- relative_hazards(units$x, step)
  at <- function(k) stats::approx(step$end, step$curves[, k], units$time, rule = 2)$y
  is_event <- units$status == step$cause & units$time <= step$horizon
  own <- log(scores[, 1])
  is_event * (own - at(2)) - scores[, step$cause + 1] * (own * at(1) - at(3))
}

relative_hazards <- function(x, model) {
  exp(pmin(pmax((x - down_columns(model$centre, x)) %*% model$slopes, -30), 30))
}

# The `slopes` of a Cox model, with the likelihood ratio `statistic` and its `df`. An event precedes
# censoring at the same time. A tied pair for each slope acts as a unit normal prior on its
# standardized value, and so keeps it finite.
cox_slopes <- function(is_end, units, columns = seq_len(ncol(units$x))) {
  spread <- apply(units$x, 2, stats::sd)
  used <- if (any(is_end * units$weight > 0)) intersect(columns, which(spread > 0))
  found <- list(slopes = numeric(ncol(units$x)), statistic = 0, df = length(used))
  if (found$df > 0) {
    pairs <- rep(seq_along(used), 2)
    x <- rbind(scale(units$x[, used]), c(1, -1) %x% diag(sqrt(1 / 2), found$df))
    y <- cbind(c(group_index(list(units$time, units$status == 0)), pairs), c(is_end, pairs > 0))
    weight <- c(units$weight * sum(units$weight) / sum(units$weight^2), pairs > 0)
    fit <- suppressWarnings(survival::coxph.fit(
      x, y, c(0 * is_end, pairs), NULL, NULL, survival::coxph.control(), weight, "efron", NULL,
      resid = FALSE, nocenter = NULL
    ))
    found$slopes[used] <- replace(fit$coefficients, is.na(fit$coefficients), 0) / spread[used]
    found$statistic <- max(2 * diff(fit$loglik), 0)
  }
  found
}

# By distinct time: the hazard that accrues. This is Efron's rule for ties in its continuous limit,
# which with equal scores gives the product-limit estimate.
baseline_hazard <- function(is_end, units, score) {
  is_gone <- units$status > 0 & any(is_end & units$status == 0)
  sums <- rowsum(units$weight * cbind(is_end, c(score) * cbind(is_end, is_gone, 1)), units$time)
  share <- sums[, 2] / (rev(cumsum(rev(sums[, 4]))) - sums[, 3])
  unname(ifelse(sums[, 2] > 0, -sums[, 1] / sums[, 2] * log(pmax(1 - abs(share), 1e-12)), 0))
}
