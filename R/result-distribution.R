#' Effects on the outcome's distribution
#'
#' Estimates each arm's distribution function at some thresholds, or its quantiles, in each period.
#' The fit's models simulate the chance of falling below each threshold, and nothing is refitted.
#' These chances are always calibrated.
#'
#' A quantile solves the adjusted distribution function for its probability. Its standard error
#' needs a density, so a quantile at a value that many units share, such as zero, has none; nor does
#' one with fewer than ten outcomes beyond it. Use `thresholds` for those, and for counts.
#'
#' @param fit A `dyadj` fit.
#' @param thresholds Numeric vector: the values at which to estimate the share of outcomes that are
#'   at most that.
#' @param quantiles Numeric vector of probabilities. Give this or `thresholds`; the default is the
#'   quartiles.
#' @param draws Integer: simulated futures for each unit and path.
#'
#' @return A [dyadj_result] whose table gains `threshold` or `quantile`. `type = "effect"` in its
#'   methods gives differences from the reference, and `type = "mean"` each arm's own values. Bands
#'   come from [confint()][confint.dyadj_result] or `plot(simultaneous = TRUE)`.
#' @examples
#' fit <- dyadj(y ~ . | w, sim_lorenz96(200, periods = 3, d = 3, seed = 1), seed = 1)
#' dyadj_distribution(fit, quantiles = 0.5)
#' tidy(dyadj_distribution(fit, thresholds = c(1, 2)), type = "mean")
#' @export
dyadj_distribution <- function(fit, thresholds = NULL, quantiles = NULL, draws = 64) {
  check_fit(fit)
  check_has_errors(fit)
  fit <- with_units(fit, "`dyadj_distribution()`")
  state <- fit$state
  state$plan[c("draws", "calibrate")] <- list(check_count(draws, min = 2, max = 1e6), TRUE)
  if (!is.null(thresholds) && !is.null(quantiles)) {
    abort("argument", "Give `thresholds` or `quantiles`, not both.")
  }
  name <- if (is.null(thresholds)) "quantile" else "threshold"
  points <- check_points(thresholds %||% quantiles %||% c(0.25, 0.5, 0.75), name)
  check_estimate_size(nrow(fit$paths) * length(points), length(fit$times), nobs(fit))
  means <- if (name == "quantile") {
    quantile_means(state, points, fit$key)
  } else {
    cuts <- array(points, c(length(points), nrow(fit$paths), length(fit$times)))
    in_order(shares_below(state, cuts, fit$key))
  }
  subject <- sprintf(
    if (name == "quantile") "quantile of %s" else "share of %s at or below", fit$outcome$name
  )
  quantity <- list(
    effect = paste("Effect on the", subject), mean = sub("^(.)", "\\U\\1", subject, perl = TRUE)
  )
  sets <- lapply(c(effect = "effect", mean = "mean"), distribution_set, means, points, name, fit)
  new_result(fit, sets, quantity)
}

check_points <- function(points, name) {
  is_valid <- are_numbers(points) && length(points) > 0 && !anyDuplicated(points)
  if (name == "quantile" && !(is_valid && all(points > 0 & points < 1))) {
    reject_argument("quantiles", points, "distinct numbers between 0 and 1")
  }
  if (!is_valid) {
    reject_argument("thresholds", points, "distinct finite numbers")
  }
  sort(as.double(points))
}

# `means` has one element for each point, as score_means() would return it.
distribution_set <- function(type, means, points, name, fit) {
  paths <- nrow(fit$paths)
  summaries <- lapply(means, function(means) summarize_means(means, fit$state$design)[[type]])
  influence <- lapply(means, function(means) {
    if (type == "mean") means$influence else minus_reference(means$influence, paths)
  })
  labels <- estimate_labels(fit$times, rownames(fit$paths), type)
  row <- rep(seq_len(nrow(labels)), each = length(points))
  point <- rep_len(seq_along(points), length(row))
  position <- (point - 1) * nrow(labels) + row
  labels <- list2DF(c(lapply(labels, `[`, row), stats::setNames(list(points[point]), name)))
  influence <- do.call(cbind, influence)[, position, drop = FALSE]
  gather <- function(part) unlist(lapply(summaries, `[[`, part))[position]
  list(
    labels = labels, estimate = gather("estimate"), df = gather("df"), influence = influence,
    vcov = covariance(influence, fit$independent, length(row))
  )
}

# A distribution function rises from 0 to 1; sorting and clipping can only bring it closer.
in_order <- function(means) {
  shares <- matrix(vapply(means, `[[`, means[[1]]$estimate, "estimate"), ncol = length(means))
  sorted <- matrix(shares[order(row(shares), shares)], nrow(shares), byrow = TRUE)
  Map(function(means, k) {
    means$estimate <- pmin(pmax(sorted[, k], 0), 1)
    means
  }, means, seq_along(means))
}

# The share of outcomes at or below `cuts` (points x paths x periods), as means for each point.
# Without a key nothing is simulated, and only the stored forecasts of the mean are used.
shares_below <- function(state, cuts, key = NULL) {
  points <- dim(cuts)[1]
  paths <- seq_along(state$gates)
  simulated <- if (!is.null(key)) simulate_again(state, subkey(key, "distribution"), cuts)
  lapply(seq_len(points), function(point) {
    bind_scores(flatten(lapply(seq_len(ncol(state$panel$y)), function(period) {
      y <- state$panel$y[, period]
      cut <- cuts[point, , period]
      state$gates <- lapply(paths, function(path) {
        lapply(seq_along(state$gates[[path]]), function(j) {
          gate <- state$gates[[path]][[j]]
          forecasts <- gate_candidates(gate, list(y = y, period = period), calibrate = TRUE)
          column <- (period - gate$period) * points + point
          chances <- if (!is.null(forecasts)) {
            followers <- seen_followers(state$panel, state$design, path, period)
            rough <- chance_below(forecasts, y, followers, cut[path])
            cbind(simulated[[path]][[j]][, column], rough)
          }
          with_candidates(gate, chances, period)
        })
      })
      score_period(state, period, lapply(cut, function(cut) (y <= cut) + 0))
    })))
  })
}

# Turns forecasts of the mean into rough chances, as if their errors were normal.
chance_below <- function(forecasts, y, followers, cut) {
  errors <- y[followers] - forecasts[followers, , drop = FALSE]
  spread <- pmax(apply(errors, 2, stats::sd), 1e-300)
  stats::pnorm(sweep(sweep(cut - forecasts, 2, colMeans(errors)), 2, spread, `/`))
}

with_candidates <- function(gate, candidates, period) {
  gate$predictions <- lapply(seq_len(NCOL(candidates) * !is.null(candidates)), function(k) {
    list(periods = period, is_forecast = TRUE, gamma = candidates[, k, drop = FALSE])
  })
  gate
}
