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
    own$scores <- relative_hazards(own$x, model)
    own$censoring <- model$censoring[1 + findInterval(own$time, model$times, left.open = TRUE)]
    values[units, ] <- .Call(C_pseudo_outcomes, own, model$grid, match(at, model$grid$end))
  }
  lapply(panels, function(panel) {
    y <- values[, panel$outcome$cause * length(at) + seq_along(at), drop = FALSE]
    replace(panel, "y", list(if (panel$outcome$cause == 0) down_columns(at, y) - y else y))
  })
}

# By unit: its follow-up, its `weight`, and the covariates and strata `x` that may explain censoring.
censoring_inputs <- function(panel, recipe = no_recipe) {
  x <- cbind(panel$carried, stratum_indicators(panel, recipe))
  weight <- (panel$assignment$weights %||% 1) / (panel$assignment$prob[, 1] %||% rep(1, nrow(x)))
  as_frame(c(panel$follow_up, list(weight = weight, x = x[, seq_len(ncol(x) * (panel$missing != "mcar")), drop = FALSE])))
}

# The models of one arm, up to the last time in `at`. Their slopes are shrunk as James and Stein's
# are, so that where the covariates show nothing, the pseudo-outcomes are Kaplan and Meier's.
fit_censoring <- function(units, at, outcome) {
  units <- vec_slice(units, units$weight > 0 | all(units$weight == 0))
  horizon <- max(at)
  is_end <- lapply(0:length(outcome$causes), function(cause) {
    units$status == cause & (units$time < horizon | (cause > 0 & units$time == horizon))
  })
  fits <- lapply(is_end, cox_slopes, units)
  slopes <- lapply(fits, function(fit) fit$slopes * max(1 - fit$df / fit$statistic, 0, na.rm = TRUE))
  model <- list(centre = colMeans(units$x), slopes = do.call(cbind, slopes))
  scores <- relative_hazards(units$x, model)
  times <- sort(unique(units$time))
  hazards <- lapply(seq_along(is_end), function(k) baseline_hazard(is_end[[k]], units, scores[, k]))
  end <- times[times < horizon]
  end <- sort(union(end[ceiling(seq_len(survival_grid) / survival_grid * length(end))], at))
  from <- (c(0, end[-length(end)]) + end) / 2
  by_end <- function(values) diff(c(0, cumsum(values))[1 + c(0, findInterval(end, times))])
  events <- Reduce(`+`, hazards[-1])
  censoring <- cumsum(c(0, hazards[[1]][hazards[[1]] > 0]))
  model[c("times", "censoring")] <- list(times[hazards[[1]] > 0], censoring)
  c(model, list(grid = list(
    end = end, from = from, hazards = do.call(cbind, lapply(hazards[-1], by_end)),
    censoring = censoring[1 + findInterval(from, model$times, left.open = TRUE)],
    centre = pmin(by_end(events * times) / pmax(by_end(events), 1e-300), end),
    most_weight = max_retention_weight
  )))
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
  sums <- rowsum(units$weight * cbind(is_end, score * cbind(is_end, is_gone, 1)), units$time)
  share <- sums[, 2] / (rev(cumsum(rev(sums[, 4]))) - sums[, 3])
  unname(ifelse(sums[, 2] > 0, -sums[, 1] / sums[, 2] * log(pmax(1 - abs(share), 1e-12)), 0))
}
