# Plans for an experiment whose arms, dropout or entry differ from those of the data.

# A fit in which every unit of the history is in both arms. So it has the errors of an experiment
# with no effect, and no draw of arms enters.
history_fit <- function(formula, data, ..., id = NULL, time = NULL, start = NULL, cluster = NULL,
                        method = "linear") {
  if (length(formula) != 3 || is_call_to(formula[[3]], "|")) {
    abort("formula", "To plan, write `y ~ x` with no treatment.", i = "For a pilot, give its fit.")
  }
  formula[[3]] <- call("|", formula[[3]], quote(.arm))
  data <- replace(as_plain_frame(check_table(data, "data")), ".arm", 0)
  request <- list(formula = formula, columns = list(id = id, time = time, start = start))
  keys <- find_roles(formula, data, with_panel_facts(request, data)$columns)$keys
  both <- take_rows(data, rep(seq_len(nrow(data)), 2))
  both$.copy <- both$.arm <- rep(c("control", "treated"), each = nrow(data))
  row.names(both) <- make.unique(row.names(data)[rep(seq_len(nrow(data)), 2)])
  fit <- dyadj(
    formula, both[c(setdiff(names(both), ".copy"), if (!is.null(c(keys$id, cluster))) ".copy")],
    if (!is.null(keys$id)) c(keys$id, ".copy"), keys$time %||% NA, ..., start = start,
    cluster = if (is.character(cluster)) c(cluster, ".copy") else NA,
    method = if (method == "empirical") method else "linear"
  )
  panel <- open_dataset(fit, "A plan")$sample$panels[[1]]
  fit$slopes <- sum(panel$origin == "formula", length(panel$evolving), ncol(panel$y_baseline))
  if (fit$design$tally$clusters < 10 || nobs(fit) < 4 * fit$slopes + 20) {
    abort("small_path", "The history has too few units to plan from.", i = "Give more, or `sd`.")
  }
  fit
}

# Rows whose covariance is exactly the one assumed, since cosines are orthogonal.
assumed_history <- function(sd, correlation, retention, scale, units = 5000) {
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
  data.frame(id = c(row(y)), time = c(col(y)) - 1, y = c(y) * c(1, rep_len(sd, visits))[col(y)])
}

# What stays the same in a plan: the `fit`'s view, its size in `units`, the arms' `shares`, how much
# the `retention` inflates each period's variance, and how to `ask` for the result that is wanted.
new_plan <- function(fit, shares, retention, ask) {
  if (!inherits(fit, "dyadj")) {
    abort(
      "argument", "`shares`, `retention` and `entry` need the fit itself, or a formula.",
      i = "Give that, with `total`, `periods` or `scale`."
    )
  }
  sizes <- fit$analyses[[1]]$counts$assigned
  shares <- shares %||% sizes
  if (!are_numbers(shares, 2:limits$arms) || any(shares <= 0) || anyDuplicated(names(shares))) {
    reject_argument("shares", shares, "a positive number for each arm, with the control first")
  }
  further <- seq_along(shares)[-seq_along(sizes)]
  names(shares) <- names(shares) %||%
    c(names(sizes), paste("treated", further - 1))[seq_along(shares)]
  periods <- length(fit$times)
  kept <- retention %||% 1
  if (!are_numbers(kept, c(1, periods)) || any(kept <= 0, diff(c(1, kept)) > 0)) {
    expected <- paste(
      "one proportion, or", periods, "that do not rise: the data have so many periods"
    )
    reject_argument("retention", retention, expected)
  }
  # Units leave one by one, so the variance that a cluster shares does not grow.
  alone <- if (fit$design$tally$clusters < nobs(fit) && any(kept < 1)) {
    sum((influence_of(fit, "effect") / nobs(fit))^2) / sum(diag(vcov(fit)), na.rm = TRUE)
  }
  kept <- if (length(kept) == 1) kept^(seq_len(periods) / periods) else kept
  list(
    fit = fit, view = planning_view(fit) %||% fit, shares = proportions(shares), sizes = sizes,
    units = nobs(fit) / (1 + !is.null(fit$slopes)), ask = ask,
    inflation = 1 + min(alone, 1) * (1 / kept - 1)
  )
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
    result <- if (identical(plan$ask, "hazard")) {
      planned_hazard(plan, name, scale, factor)
    } else {
      plan$ask(planned_means(plan, from, name == "adjusted", scale, factor * plan$inflation))
    }
    list(result = result, from = "estimates", slopes = if (length(slopes) > 0) slopes)
  }, from, names(from))
}

# Each arm gets the control's means, and the errors of a unit in the first comparison.
planned_means <- function(plan, from, borrows, scale, factor) {
  effects <- stored_means(plan$view, "effect", from)
  rows <- which(effects$labels$contrast == effects$labels$contrast[1])
  unit <- list(labels = effects$labels[rows, ], period = effects$period[rows], estimate = rows)
  unit$vcov <- covariance_of(effects, rows) * scale / sum(1 / plan$sizes[1:2])
  covariance <- rescaled_covariance(unit, factor[unit$period], borrows)
  sizes <- plan$units * plan$shares
  means <- stored_means(plan$view, "mean")
  means <- take_means(means, rep(which(path_of(means) == 1), each = length(sizes)))
  means$labels$arm <- rep_len(names(sizes), length(means$estimate))
  means$followers <- means$units <- c(sizes %o% (1 / factor[unit$period]))
  # Welch's, for the first comparison.
  freedom <- sum(1 / sizes[1:2])^2 / sum(1 / sizes[1:2]^3) / experiment_scale(plan$fit)$cluster_size
  means$freedom <- rep(freedom / factor[unit$period], each = length(sizes))
  result <- with_covariance(plan$view, means, covariance %x% diag(1 / sizes))
  result[c("units", "scale_of")] <- list(
    plan$units, replace(result$scale_of, "paths", length(sizes))
  )
  result
}

planned_hazard <- function(plan, name, scale, factor) {
  if (any(plan$inflation != 1, factor != 1, length(plan$shares) != length(plan$sizes))) {
    abort(
      "argument", "A hazard ratio is planned with the data's arms, dropout and follow-up.",
      i = "Censor the times as you expect, and leave out `retention` and `entry`. Or plan a risk."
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

# Units that enter in calendar period 1 complete period s in calendar period s.
duration_table <- function(plan, entry, effect, power, test) {
  times <- plan$fit$times
  if (!are_numbers(entry) || any(entry < 0) || !isTRUE(entry[1] > 0) ||
        (is.numeric(times) && length(unique(signif(diff(times), 6))) > 1)) {
    reject_argument("entry", entry, "the units that enter in each of some equally long periods")
  }
  needed <- power_table(planned_results(plan), list(effect = effect, power = power), test)
  if (length(entry) == 1) {
    entry <- rep(entry, min(max(needed$n, 0, na.rm = TRUE) / entry + length(times) + 1, 1000))
  }
  entered <- cumsum(c(entry, numeric(length(times) - 1)))
  course <- do.call(rbind, lapply(seq_along(entered), function(now) {
    reached <- c(1e-3, entered)[1 + pmax(now + 1 - seq_along(times), 0)]
    given <- list(n = max(entered[now], 4), effect = effect)
    cbind(power_table(planned_results(plan, entered[now] / reached), given, test), duration = now)
  }))
  course$row <- seq_len(nrow(needed))
  enough <- course[which(course$power >= power), ]
  found <- enough[match(seq_len(nrow(needed)), enough$row), ]
  columns <- c("n", "power", "std.error", "duration")
  needed[columns] <- found[columns]
  structure(needed, class = c("dyadj_power", "data.frame"), course = course, power = power)
}

#' @rdname dyadj_power
#' @param x The result of `dyadj_power()` with `entry`.
#' @export
plot.dyadj_power <- function(x, ...) {
  draw_picture(power_picture(x), ...)
}

#' @rawNamespace S3method(ggplot2::autoplot, dyadj_power)
autoplot.dyadj_power <- function(object, ...) { # nolint: object_name.
  as_ggplot(power_picture(object), ...)
}

power_picture <- function(x) {
  course <- attr(x, "course")
  labels <- course[seq_len(match("estimator", names(course)) - 1)]
  labels$time <- paste("period", time_labels(labels$time))
  list(
    layout = "bands", times = unique(course$duration), xlab = "Calendar period", ylab = "Power",
    title = "Power as the experiment goes on", line = attr(x, "power"), curves = data.frame(
      panel = series_names(labels, 1), curve = course$estimator, period = course$duration,
      is_comparison = course$estimator == "unadjusted", time = course$duration,
      value = course$power, low = NA_real_, high = NA_real_
    )
  )
}
