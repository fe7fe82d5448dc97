# Plans for an experiment whose arms, dropout or entry differ from those of the data.

# A fit in which every unit of the history is in both arms. So it has the errors of an experiment
# with no effect, and no draw of arms enters.
history_fit <- function(formula, data, ..., id = NULL, time = NULL, start = NULL, cluster = NULL,
                        method = "linear") {
  if (length(formula) != 3 || is_call_to(formula[[3]], "|")) {
    abort("formula", "To plan, write `y ~ x` with no treatment.", i = "For a pilot, give its fit.")
  }
  columns <- column_arguments(c("id", "time", "start", "cluster"))
  columns["cluster"] <- list(if (!identical(cluster, NA)) cluster)
  formula[[3]] <- call("|", formula[[3]], quote(.arm))
  data <- replace(as_plain_frame(check_table(data, "data")), ".arm", 0)
  request <- list(formula = formula, columns = columns)
  keys <- find_roles(formula, data, with_panel_facts(request, data)$columns)$keys
  both <- take_rows(data, rep(seq_len(nrow(data)), 2))
  both$.copy <- both$.arm <- rep(c("control", "treated"), each = nrow(data))
  row.names(both) <- make.unique(row.names(data)[rep(seq_len(nrow(data)), 2)])
  fit <- dyadj(
    formula,
    both[c(setdiff(names(both), ".copy"), if (!is.null(c(keys$id, columns$cluster))) ".copy")],
    if (!is.null(keys$id)) c(keys$id, ".copy"), keys$time %||% NA, ..., start = start,
    cluster = if (!is.null(columns$cluster)) c(cluster, ".copy") else NA,
    method = if (method == "empirical") method else "linear"
  )
  panel <- open_dataset(fit, "A plan")$sample$panels[[1]]
  fit$slopes <- sum(panel$origin == "formula", length(panel$evolving), ncol(panel$y_baseline))
  tally <- fit$design$tally
  if (tally$clusters < max(10, 4 * tally$strata) || nobs(fit) < 4 * fit$slopes + 20) {
    abort("small_path", "The history has too few units to plan from.", i = "Give more, or `sd`.")
  }
  fit
}

# The fit of a history whose covariance is exactly the one assumed, since cosines are orthogonal.
assumed_fit <- function(sd, correlation, retention, scale, units = 5000) {
  visits <- max(length(sd), length(retention), NROW(correlation) - 1)
  if (!are_numbers(sd, c(1, visits)) || any(sd <= 0) || scale != "difference") {
    reject_argument("sd", sd, "positive, once or by visit, to plan a difference with no data")
  }
  size <- visits + 1
  given <- if (is_number(correlation)) correlation + diag(1 - correlation, size) else correlation
  is_valid <- are_numbers(given, size^2) && isSymmetric(unname(given)) && all(diag(given) == 1)
  if (!is_valid || min(eigen(given)$values) < 1e-4) {
    expected <- paste("a possible correlation, or the matrix of the baseline and", visits, "visits")
    reject_argument("correlation", correlation, expected)
  }
  y <- sqrt(2) * cospi((seq_len(units) - 0.5) %o% seq_len(size) / units) %*% chol(given)
  y <- y * down_columns(c(1, rep_len(sd, visits)), y)
  rows <- data.frame(id = c(row(y)), time = c(col(y)) - 1, y = c(y))
  replace(history_fit(y ~ 1, rows, start = 1), "slopes", 0)
}

# What stays the same in a plan: the `fit`'s view, its size in `units`, the arms' `shares`, how much
# the `retention` inflates each period's variance, what is `asked`, and by estimator the errors that
# a pilot has `reached`.
new_plan <- function(fit, shares, retention, asked) {
  if (!inherits(fit, "dyadj")) {
    abort(
      "argument", "`shares`, `retention` and `entry` need the fit itself, or a formula.",
      i = "Give that, with `total`, `periods` or `scale`."
    )
  }
  sizes <- fit$analyses[[1]]$counts$assigned
  shares <- shares %||% sizes
  counts <- if (is.null(fit$slopes)) length(sizes) else 2:limits$arms
  if (!are_numbers(shares, counts) || any(shares <= 0) || anyDuplicated(names(shares))) {
    reject_argument("shares", shares, "a positive number for each arm, with the control first")
  }
  further <- seq_along(shares)[-seq_along(sizes)]
  names(shares) <- names(shares) %||%
    c(names(sizes), paste("treated", further - 1))[seq_along(shares)]
  periods <- length(fit$times)
  kept <- check_retention(retention %||% 1, periods)
  # Units leave one by one, so the variance that a cluster shares does not grow.
  alone <- if (fit$design$tally$clusters < nobs(fit) && any(kept < 1)) {
    sum((influence_of(fit, "effect") / nobs(fit))^2) / sum(diag(vcov(fit)), na.rm = TRUE)
  }
  kept <- if (length(kept) == 1) kept^(seq_len(periods) / periods) else kept
  reached <- if (is.null(fit$slopes)) {
    lapply(asked_of(fit, asked)[c("estimates", "unadjusted")], function(x) x$effect$std_error)
  }
  list(
    fit = fit, view = planning_view(fit) %||% fit, shares = proportions(shares), sizes = sizes,
    units = nobs(fit) / (1 + !is.null(fit$slopes)), asked = asked, reached = reached,
    inflation = 1 + min(alone, 1) * (1 / kept - 1)
  )
}

check_retention <- function(retention, periods) {
  if (!are_numbers(retention, c(1, periods)) || any(retention <= 0, diff(c(1, retention)) > 0)) {
    expected <- "that do not rise: the data have so many periods"
    reject_argument("retention", retention, paste("one proportion, or", periods, expected))
  }
  retention
}

# The `estimators` of power_table(). A `factor` by period inflates their variances further.
planned_results <- function(plan, factor = 1) {
  from <- c(adjusted = "estimates", ancova = "estimates", unadjusted = "unadjusted")
  from <- from[c(TRUE, any(plan$inflation > 1), TRUE)]
  from <- if (plan$fit$method == "empirical") c(unadjusted = "estimates") else from
  Map(function(from, name) {
    slopes <- if (name == "unadjusted") 0 * plan$fit$slopes else plan$fit$slopes
    # Each unit of a history is there twice, so half of the overfitting has been allowed for.
    scale <- 1 + sum(slopes) / 2 / (plan$units - sum(slopes) - 1)
    # The strata's effects are all zero there, and lack the noise that they would have.
    tally <- plan$fit$design$tally
    scale <- scale / (1 - (length(slopes) > 0) * max(tally$strata - 1, 0) / tally$clusters)
    result <- if (plan$asked$scale == "hazard") {
      planned_hazard(plan, name, scale, factor)
    } else {
      means <- planned_means(plan, from, name == "adjusted", scale, factor * plan$inflation)
      asked_of(means, plan$asked)
    }
    list(
      result = result, from = "estimates", slopes = if (length(slopes) > 0) slopes,
      reached = if (length(slopes) == 0) plan$reached[[from]] %||% NA
    )
  }, from, names(from))
}

# Each arm gets the control's means, and its own part of the errors in a comparison.
planned_means <- function(plan, from, borrows, scale, factor) {
  sizes <- plan$units * plan$shares
  effects <- stored_means(plan$view, "effect", from)
  contrast <- match_series(effects$labels["contrast"])
  parts <- variance_shares(plan$fit)
  covariance <- Reduce(`+`, lapply(seq_along(sizes), function(arm) {
    own <- min(arm, length(plan$sizes))
    rows <- which(contrast == max(own - 1, 1))
    unit <- list(labels = effects$labels[rows, ], period = effects$period[rows], estimate = rows)
    spread <- sqrt(if (own == 1) 1 - parts[rows] else parts[rows])
    spread <- spread * sqrt(scale * plan$sizes[[own]] / sizes[[arm]])
    unit$vcov <- covariance_of(effects, rows) * spread %o% spread
    rescaled_covariance(unit, factor[unit$period], borrows) %x% diag(seq_along(sizes) == arm)
  }))
  period <- effects$period[contrast == 1]
  means <- stored_means(plan$view, "mean")
  means <- take_means(means, rep(which(path_of(means) == 1), each = length(sizes)))
  means$labels$arm <- rep_len(names(sizes), length(means$estimate))
  means$followers <- means$units <- c(sizes %o% (1 / factor[period]))
  # Welch's, for the first comparison.
  freedom <- sum(1 / sizes[1:2])^2 / sum(1 / sizes[1:2]^3) / experiment_scale(plan$fit)$cluster_size
  means$freedom <- rep(freedom / factor[period], each = length(sizes))
  result <- with_covariance(plan$view, means, covariance)
  result$scale_of$paths <- length(sizes)
  replace(result, "units", plan$units)
}

# By effect: the treated arm's share of its variance. What the arms' means have in common cancels.
variance_shares <- function(fit) {
  means <- fit$estimates$mean
  errors <- means$std_error
  own <- errors[path_of(means) > 1]^2
  control <- rep(errors[path_of(means) == 1]^2, each = nrow(fit$paths) - 1)
  shares <- (1 + (own - control) / fit$estimates$effect$std_error^2) / 2
  pmin(pmax(replace(shares, is.na(shares), 1 / 2), 0.01), 0.99)
}

planned_hazard <- function(plan, name, scale, factor) {
  if (any(plan$inflation != 1, factor != 1, length(plan$shares) != length(plan$sizes),
          !is.null(plan$asked$periods))) {
    abort(
      "argument", "A hazard ratio is planned with the data's arms, dropout and follow-up.",
      i = "Censor the times as you expect, and leave out `periods`, `retention` and `entry`."
    )
  }
  fit <- plan$fit
  for (outcome in if (name == "unadjusted") names(fit$analyses)) {
    fit$analyses[[outcome]]$plan$method <- "empirical"
  }
  result <- dyadj_contrast(fit, scale = "hazard")
  set <- result$estimates$effect
  sizes <- array(down_columns(plan$units * plan$shares, set$arms), dim(set$arms))
  scale <- scale * rowSums(set$arms^2 / sizes) / rowSums(set$arms^2 / set$sizes, na.rm = TRUE)
  result$estimates$effect[c("std_error", "sizes")] <- list(set$std_error * sqrt(scale), sizes)
  replace(result, "units", plan$units)
}
