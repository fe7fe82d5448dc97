#' Effects on the outcome's distribution
#'
#' Estimates each arm's distribution function or quantiles in each period, with the fit's models. A
#' quantile has no standard error at a tied value, or with under ten outcomes beyond it. Use
#' `thresholds` there, and for counts.
#'
#' @param fit A `dyadj` fit, by any method but `"linear"` and `"gformula"`.
#' @param thresholds Numeric vector: where to estimate the distribution function.
#' @param quantiles Numeric vector of probabilities. The default is the quartiles.
#' @param draws Integer: simulated futures for each unit and path.
#' @param ... Must be empty.
#' @inheritParams dyadj_contrast
#'
#' @return A [dyadj_result] whose table gains `threshold` or `quantile`.
#' @examples
#' fit <- dyadj(y ~ . | w, sim_lorenz96(200, periods = 3, d = 3, seed = 1), seed = 1)
#' dyadj_distribution(fit, quantiles = 0.5)
#' tidy(dyadj_distribution(fit, thresholds = c(1, 2)), type = "mean")
#' @export
dyadj_distribution <- function(fit, thresholds = NULL, quantiles = NULL, draws = 64,
                               outcome = NULL, ..., data = NULL) {
  check_no_dots(substitute(...()))
  fit <- with_data(check_fit(fit), data)
  check_has_errors(fit)
  if (fit$method == "linear") {
    abort(
      "method", "A fit with `method = \"linear\"` describes means, and not distributions.",
      i = "Use the default method."
    )
  }
  if (any(choose_outcomes(fit, outcome) %in% survival_outcomes(fit))) {
    abort(
      "method", "A time to an event has its distribution in the fit.",
      i = "Give more times in `at`."
    )
  }
  draws <- check_count(draws, min = 2, max = 1e6)
  if (!is.null(thresholds) && !is.null(quantiles)) {
    abort("argument", "Give `thresholds` or `quantiles`, not both.")
  }
  if (any(names(c(thresholds, quantiles)) %in% fit$outcome$name) && length(fit$analyses) > 1) {
    abort(
      "argument", "The same thresholds or quantiles serve all outcomes, so they cannot be named.",
      i = "Ask for each `outcome` in turn."
    )
  }
  name <- if (is.null(thresholds)) "quantile" else "threshold"
  points <- check_points(thresholds %||% quantiles %||% c(0.25, 0.5, 0.75), name)
  distribution_result(fit, choose_outcomes(fit, outcome), points, name, draws)
}

# `name` says whether each of the `points` is a "quantile" or a "threshold".
distribution_result <- function(fit, outcomes, points, name, draws) {
  analyses <- fit$analyses[outcomes]
  for_each_outcome(stats::setNames(nm = outcomes), function(outcome) {
    check_all_estimated(fit, outcome, "`dyadj_distribution()`")
  })
  check_estimate_size(nrow(fit$paths) * length(points), length(fit$times), NROW(fit$ids))
  dataset <- open_dataset(fit, "`dyadj_distribution()`")
  if (any(vapply(outcomes, has_living, NA, dataset = dataset))) {
    abort(
      "method", "`dyadj_distribution()` does not take composite events with missing outcomes.",
      i = "For a share, fit an outcome such as `I(y <= 10)`, with a `value` of 0 or 1."
    )
  }
  simulation <- list(key = subkey(fit$key, "distribution"), draws = draws)
  means <- if (name == "quantile") {
    quantile_means(dataset, analyses, points, simulation)
  } else {
    cuts <- lapply(analyses, function(analysis) {
      matrix(points, length(points), length(analysis$counts$seen))
    })
    shares <- shares_below(dataset, analyses, cuts, simulation)
    lapply(shares, function(means) as_shares(in_order(means), TRUE))
  }
  means <- bind_means(unname(means), fit$times)
  means$labels$point <- points[means$labels$point]
  names(means$labels)[3] <- name
  subject <- if (name == "quantile") c("quantile of ", "") else c("share of ", " at or below")
  named <- paste0(subject[1], outcome_label(outcomes), subject[2])
  quantity <- list(
    effect = paste("Effect on the", named), mean = sub("^(.)", "\\U\\1", named, perl = TRUE)
  )
  outcome <- some_outcomes(fit, outcomes)
  if (name == "threshold") {
    outcome$is_share[] <- TRUE
    outcome$is_signed[] <- FALSE
    outcome[c("log_factor", "is_recoded")] <- NULL
  }
  new_result(fit, list(effect = effects_of(means), mean = means), quantity, subject, outcome)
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

# A distribution function rises from 0 to 1; sorting and clipping can only bring it closer.
in_order <- function(means) {
  sorted <- stats::ave(means$estimate, means$labels$arm, means$ends, FUN = sort)
  replace(means, "estimate", list(pmin(pmax(sorted, 0), 1)))
}

# By outcome: the share of outcomes at or below each of its `cuts`. Those have a row for each point,
# and a column for each period and path. Without a `simulation`, only the stored forecasts of the
# mean are used, and there are no errors.
shares_below <- function(dataset, analyses, cuts, simulation = NULL) {
  estimate_means(dataset, Map(function(outcome, analysis, cuts) {
    targets <- target_table(dataset, outcome, point = seq_len(nrow(cuts)))
    cuts <- array(cuts, c(nrow(cuts), dim(analysis$counts$seen)))
    needs_errors <- !is.null(simulation)
    if (is.null(analysis$learnt)) {
      return(unadjusted_estimator(
        dataset, outcome, analysis$plan,
        targets = targets, needs_errors = needs_errors, observe = observe_share, given = cuts
      ))
    }
    settings <- dynamic_settings(
      analysis$plan, read_shares, calibrate = TRUE, cuts = cuts, simulation = simulation
    )
    dynamic_estimator(
      dataset, outcome, analysis$learnt,
      settings = settings, needs_errors = needs_errors, targets = targets
    )
  }, names(analyses), analyses, cuts))
}

observe_share <- function(panel, target, cuts) {
  found <- observe_outcome(panel, target)
  found$y <- (values_of(found$y) <= cuts[target$point, target$path, target$period]) + 0
  found
}

# The outcome is an indicator. Its candidates at a gate are the simulated chance, and a rough one
# from each forecast of the mean. The `cuts` are points x paths x periods.
read_shares <- function(state, own, runtime) {
  cuts <- own$cuts
  simulated <- if (!is.null(own$simulation)) {
    state$plan$draws <- own$simulation$draws
    simulate_again(state, own$simulation$key, runtime, cuts)
  }
  sampling <- sampling_weights(state$design)
  function(target, recipe) {
    input <- target_input(state, target, TRUE, recipe, sampling)
    cut <- cuts[target$point, target$path, target$period]
    y <- values_of(input$y)
    chances <- function(forecasts, gate, j) {
      if (length(forecasts) > 0) {
        followers <- seen_followers(state$panel, state$design, target$path, target$period)
        at_gate <- recipe_part(recipe, "gate", gate$position)
        rough <- chance_below(bind_columns(forecasts, length(y)), y, followers, cut, at_gate)
        column <- (target$period - gate$period) * dim(cuts)[1] + target$point
        columns_of(cbind(simulated[[target$path]][[j]][, column], rough))
      }
    }
    replace(input, c("y", "candidates"), list((y <= cut) + 0, function() {
      Map(chances, input$candidates(), input$gates, seq_along(input$gates))
    }))
  }
}

# Turns forecasts of the mean into rough chances, as if their errors were normal.
chance_below <- function(forecasts, y, followers, cut, recipe) {
  errors <- function() y[followers] - forecasts[followers, , drop = FALSE]
  bias <- decide(recipe, "bias", colMeans(errors()))
  spread <- decide(recipe, "spread", pmax(apply(errors(), 2, stats::sd), 1e-300))
  stats::pnorm(sweep(sweep(cut - forecasts, 2, bias), 2, spread, `/`))
}
