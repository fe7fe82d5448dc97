# The Wald test that `weights %*% distance` is zero, as Hotelling's F for finite degrees of
# freedom. Directions with no variance, such as those of paths that have not parted, drop out.
wald_test <- function(set, rows, weights = diag(length(rows)), freedom = NULL,
                      is_unstable = has_weak_ratios(set, rows)) {
  value <- c(weights %*% distance_from_null(set)[rows])
  variance <- weights %*% covariance_of(set, rows) %*% t(weights)
  scale <- sqrt(pmax(diag(variance), 0))
  used <- which(scale > 1e-7 * max(set$std_error[rows], 0))
  test <- data.frame(
    statistic = NA_real_, df = NA_real_, df.residual = NA_real_, p.value = NA_real_
  )
  if (length(used) == 0 || is_unstable) {
    return(test)
  }
  spectrum <- eigen((variance / scale %o% scale)[used, used, drop = FALSE], symmetric = TRUE)
  kept <- spectrum$values > 1e-9
  along <- crossprod(spectrum$vectors[, kept, drop = FALSE], (value / scale)[used])
  freedom <- freedom %||% joint_freedom(set$df[rows])
  test$df <- sum(kept)
  test$df.residual <- freedom - test$df + 1
  if (test$df.residual >= 1) {
    test$statistic <- sum(along^2 / spectrum$values[kept]) / test$df * (1 - (test$df - 1) / freedom)
    test$p.value <- stats::pf(test$statistic, test$df, test$df.residual, lower.tail = FALSE)
  }
  test
}

# The degrees of freedom of a Wishart matrix that varies as much in all as the estimated covariance
# does. A variance has its estimate's own. A covariance is an average over the units behind the
# better-known estimate. So one thin period costs the test only its share.
joint_freedom <- function(df) {
  length(df) * (length(df) + 1) / (sum(1 / outer(df, df, pmax)) + sum(1 / df))
}

# Fieller's method serves one such ratio, but no test of several.
has_weak_ratios <- function(set, rows) {
  length(rows) > 1 && any(set$fieller$spread[rows] * min_denominator_errors^2 > 1, na.rm = TRUE)
}

varying_rows <- function(set, rows) {
  rows[which(set$std_error[rows] > 0)]
}

# The effects of a result `x`, without any margin that it has.
against_no_effect <- function(set, x) {
  if (is.null(x[["margin"]])) set else replace(set, "null", list(NULL))
}

no_effect_test <- function(set, rows = seq_along(set$estimate)) {
  wald_test(set, varying_rows(set, rows))
}

equality_test <- function(set, rows) {
  rows <- varying_rows(set, rows)
  is_log <- rep_len(set$is_log %||% FALSE, length(set$estimate))
  is_unstable <- has_weak_ratios(set, rows)
  set[c("is_log", "fieller")] <- list(is_log & all(is_log[rows]), NULL)
  # On the log scale each distance is the log times the estimate's size.
  size <- set$estimate[rows] - (set$origin %||% 0)
  unit <- if (any(set$is_log)) min(size, Inf) / size else 1
  weights <- diag(unit, length(rows))
  differences <- weights[-1, , drop = FALSE] - weights[-length(rows), , drop = FALSE]
  wald_test(set, rows, differences, freedom_apart(set, rows, unit), is_unstable)
}

# Estimates that share no cluster each bring their own degrees of freedom to a test of equality.
# For two, these are Welch's. NULL if any are correlated.
freedom_apart <- function(set, rows, unit) {
  correlation <- stats::cov2cor(covariance_of(set, rows))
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

# For each period and contrast: the same effect in every subgroup.
subgroup_tests <- function(set) {
  labels <- set$labels[names(set$labels) != "subgroup"]
  cell <- group_index(labels)
  tests <- lapply(unique(cell), function(k) equality_test(set, which(cell == k)))
  labels <- labels[!duplicated(cell), ]
  cbind(labels, hypothesis = "same in all subgroups", do.call(rbind, tests), row.names = NULL)
}
