# The Wald test that `weights %*% distance` is zero, as Hotelling's F for finite degrees of
# freedom. It adds up the squared statistics of what each row adds to those before it, and each of
# those allows for skewness. Rows that add nothing, as where paths have not parted, drop out.
wald_test <- function(set, rows, weights = diag(length(rows)), freedom = NULL, is_unstable,
                      covariance = covariance_of(set, rows)) {
  variance <- weights %*% covariance %*% t(weights)
  used <- which(sqrt(pmax(diag(variance), 0)) > 1e-7 * c(abs(weights) %*% set$std_error[rows]))
  test <- data.frame(
    statistic = NA_real_, df = NA_real_, df.residual = NA_real_, p.value = NA_real_
  )
  if (length(used) == 0 || is_unstable) {
    return(test)
  }
  axes <- innovations(variance[used, used, drop = FALSE]) %*% weights[used, , drop = FALSE]
  along <- skewed_statistic(c(axes %*% distance_from_null(set)[rows]), skew_along(set, rows, axes))
  freedom <- freedom %||% joint_freedom(set$df[rows])
  test$df <- nrow(axes)
  test$df.residual <- freedom - test$df + 1
  if (test$df.residual >= 1) {
    test$statistic <- mean(along^2) * (1 - (test$df - 1) / freedom)
    test$p.value <- stats::pf(test$statistic, test$df, test$df.residual, lower.tail = FALSE)
  }
  test
}

# A row of weights for each estimate that earlier ones do not determine. They give what it adds to
# those, with a variance of one.
innovations <- function(covariance) {
  scale <- sqrt(diag(covariance))
  found <- qr(covariance_root(covariance / scale %o% scale), tol = 3e-5)
  kept <- seq_len(found$rank)
  axes <- matrix(0, found$rank, length(scale))
  axes[, found$pivot[kept]] <- t(backsolve(qr.R(found)[kept, kept, drop = FALSE], diag(found$rank)))
  t(t(axes) / scale)
}

# The skew of some combinations of the `rows`, which have a row of `weights` each.
skew_along <- function(set, rows, weights) {
  if (is.null(set$errors) || all(is.na(set$skew[rows, 1]))) {
    return(no_skew(nrow(weights)))
  }
  loadings <- new_loadings(matrix(rows, length(rows), nrow(weights)), t(weights))
  last <- rows[last_true(weights != 0)]
  skew <- combine_means(set, loadings, take_rows(set$labels, last), rbind(last), set$df[last])$skew
  # A logarithm has shortened the short side already.
  skew[, "own"] <- skew[, "own"] * !any(set$is_log[rows])
  skew
}

# The degrees of freedom of a Wishart matrix that varies as much in all as the estimated covariance
# does. A variance has its estimate's own. A covariance is an average over the units behind the
# better-known estimate. So one thin period costs the test only its share.
joint_freedom <- function(df) {
  length(df) * (length(df) + 1) / (sum(1 / outer(df, df, pmax)) + sum(1 / df))
}

# Fieller's method serves one weak ratio, but no test of several. A ratio with no events in an arm
# has no standard error at all.
has_weak_ratios <- function(set, rows) {
  spread <- set$fieller$spread[varying_rows(set, rows)]
  !all(is.na(set$events[rows])) ||
    (length(spread) > 1 && any(spread * min_denominator_errors^2 > 1, na.rm = TRUE))
}

varying_rows <- function(set, rows) {
  rows[which(set$std_error[rows] > 0)]
}

# A result's joint tests under a rule's method. With `is_overall`, only that of no effect at all.
joint_tests <- function(x, rule, is_overall = FALSE) {
  set <- tested_effects(x, rule$method)
  if (rule$method == "randomization") {
    return(randomization_tests(set, rule, is_overall))
  }
  is_sum <- grepl("^(Total|Cumulative) ", quantity_of(x, "effect"))
  if (is_overall) {
    is_all <- set$labels$subgroup == "Overall"
    return(if (any(is_all)) no_effect_test(set, which(is_all)) else no_effect_test(set))
  }
  if (is.null(set$labels$subgroup)) period_tests(set, is_sum) else subgroup_tests(set)
}

# A result's effects, with the errors that an allowance for skewness needs.
tested_effects <- function(x, method) {
  set <- estimates_of(x, "effect")
  set["skew"] <- list(if (method != "t") set$skew)
  if (!all(is.na(set$skew))) {
    set[c("errors", "loadings")] <- means_of(x, "effect")[c("errors", "loadings")]
  }
  against_no_effect(set, x)
}

# The effects of a result `x`, without any margin that it has.
against_no_effect <- function(set, x) {
  if (is.null(x[["margin"]])) set else replace(set, "null", list(NULL))
}

no_effect_test <- function(set, rows = seq_along(set$estimate)) {
  wald_test(set, varying_rows(set, rows), is_unstable = has_weak_ratios(set, rows))
}

equality_test <- function(set, rows) {
  is_unstable <- has_weak_ratios(set, rows)
  rows <- varying_rows(set, rows)
  is_log <- rep_len(set$is_log %||% FALSE, length(set$estimate))
  set[c("is_log", "fieller")] <- list(is_log & all(is_log[rows]), NULL)
  # On the log scale each distance is the log times the estimate's size.
  size <- set$estimate[rows] - (set$origin %||% 0)
  unit <- if (any(set$is_log)) min(size, Inf) / size else 1
  weights <- diag(unit, length(rows))
  differences <- weights[-1, , drop = FALSE] - weights[-length(rows), , drop = FALSE]
  covariance <- covariance_of(set, rows)
  wald_test(
    set, rows, differences, freedom_apart(set, rows, unit, covariance), is_unstable, covariance
  )
}

# Estimates that share no cluster each bring their own degrees of freedom to a test of equality.
# For two, these are Welch's. NULL if any are correlated.
freedom_apart <- function(set, rows, unit, covariance) {
  correlation <- stats::cov2cor(covariance)
  if (all(abs(correlation[upper.tri(correlation)]) < 1e-8)) {
    part <- 1 - proportions(1 / (unit * set$std_error[rows])^2)
    choose(length(rows), 2) / sum(part^2 / set$df[rows])
  }
}

# For each series of effects: no effect in any period, and the same effect in all. Sums over more
# periods are larger even if that is so.
period_tests <- function(set, is_sum) {
  series <- series_names(set$labels)
  tests <- lapply(unique(series), function(name) {
    rows <- which(series == name)
    test <- cbind(contrast = name, hypothesis = "no effect", no_effect_test(set, rows))
    if (length(rows) == 1 || is_sum) {
      return(test)
    }
    rbind(test, cbind(contrast = name, hypothesis = "constant effect", equality_test(set, rows)))
  })
  overall <- if (length(tests) > 1) {
    cbind(contrast = "all", hypothesis = "no effect", no_effect_test(set))
  }
  do.call(rbind, c(tests, list(overall)))
}

# For each period, contrast and characteristic: the same effect in every subgroup.
subgroup_tests <- function(set) {
  labels <- set$labels[names(set$labels) != "subgroup"]
  labels$characteristic <- set$characteristic
  cell <- replace(match_series(labels), set$labels$subgroup == "Overall", NA)
  cells <- setdiff(cell, NA)
  tests <- lapply(cells, function(k) equality_test(set, which(cell == k)))
  labels <- labels[match(cells, cell), ]
  cbind(labels, hypothesis = "same in all subgroups", do.call(rbind, tests), row.names = NULL)
}
