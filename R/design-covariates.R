# A covariate that cannot be from before treatment would take the effect with it.

# The variables that `.` must leave out. Any other is refused.
late_variables <- function(block, roles, request) {
  panel <- block$panels[[1]]
  reasons <- Find(length, c(
    list(measured_columns(panel, request)), lapply(block$panels, columns_from_outcome),
    lapply(flatten(pluck(block$panels, "follow_up")), function(values) {
      columns_from_outcome(replace(panel, c("y", "seen"), list(cbind(values), cbind(values >= 0))))
    }),
    if (is.null(request$timing)) lapply(block$panels, columns_near_outcome)
  )) %||% unbalanced_columns(panel, block$designs[[1]])
  if (length(reasons) == 0) {
    return(NULL)
  }
  columns <- sub("(_before|_before_mean)?(_missing)?$", "", names(reasons))
  columns <- ifelse(names(reasons) %in% names(panel$variables), names(reasons), columns)
  variables <- lapply(panel$variables[columns], setdiff, all.vars(roles$parsed$covariates))
  remedy <- c(
    i = "If the chance of each arm depended on it, the effects are biased until you give `strata`,
         `prob` or `cluster`.",
    i = "If it was measured with the outcome at each visit, give `timing = \"after\"`."
  )
  for (k in which(lengths(variables) == 0)) {
    abort(
      "covariate", "`{columns[k]}` cannot be adjusted for, since it {reasons[k]}.",
      remedy, i = "If it is a baseline outcome, check `start`. Otherwise remove it from `formula`.",
      i = if (reasons[k] %in% late_reasons[c("measured", "near")]) {
        "If it does precede each row's treatment, give `timing = \"before\"`."
      }
    )
  }
  inform(
    "covariate", "`.` leaves out {quoted(unique(unlist(variables)))}.",
    x = "`{columns[1]}` {reasons[1]}.", remedy
  )
  unique(unlist(variables))
}

late_reasons <- c(
  measured = "was measured along with the outcome", exact = "is tied to the outcome by a formula",
  near = "all but determines the outcome in the same row", one_arm = "is not recorded in all arms",
  unbalanced = "differs between the arms far beyond chance"
)

because <- function(columns, reason) {
  stats::setNames(rep(late_reasons[[reason]], length(columns)), columns)
}

# With one period, there is no earlier row to take their values from.
measured_columns <- function(panel, request) {
  if (panel$baseline_periods + length(panel$all_times %||% panel$times) == 1) {
    late <- if (is.null(request$timing)) request$measured
    is_late <- function(names) identical(request$timing, "after") || any(names %in% late)
    because(names(Filter(is_late, panel$variables)), "measured")
  }
}

unbalanced_columns <- function(panel, design) {
  x <- known_in_period(panel, 1)
  if (ncol(x) == 0) {
    return(NULL)
  }
  scores <- first_arm_association(x, panel, design)
  # A small trial cannot reach the usual limit, even where one arm has no values at all.
  is_never_recorded <- function(j) any(rowsum(1 - x[, j], panel$arm[, 1]) == 0)
  one_arm <- Filter(is_never_recorded, which(scores > 3.9 & grepl("_missing$", colnames(x))))
  far <- which(scores > stats::qnorm(1 - false_covariate_rate / 2))
  culprit <- if (length(c(one_arm, far)) == 0) strongest_predictor(scores)
  if (!is.null(culprit)) {
    warn(
      "balance", "`{culprit}` in the first period differs between the arms beyond chance.",
      i = "Check that it was measured before treatment began; see `timing` and `start`.",
      i = "If the chance of each arm varied by design, give `strata`, `prob` or `cluster`."
    )
  }
  c(because(colnames(x)[one_arm], "one_arm"), because(colnames(x)[far], "unbalanced"))
}

# A true predictor may be very good, but is not exact. Of those that together are, the ones that
# change with the outcome are to blame. A column may also hold a unit's last outcome, or its mean.
columns_from_outcome <- function(panel) {
  units <- utils::head(which(panel$seen[, 1]), 2000)
  x <- known_in_period(panel, 1)[units, , drop = FALSE]
  x <- x[, colnames(x) %in% names(panel$variables), drop = FALSE]
  y <- replace(panel$y[units, , drop = FALSE], !panel$seen[units, ], NA)
  later <- cbind(y[, ncol(y)], rowMeans(y, na.rm = TRUE))
  is_copy <- colSums(!is.na(later)) >= 10 & t(abs_correlations(x, later))^2 > 1 - 1e-5
  tied <- colnames(x)[union(tied_columns(y[, 1], x), which(colSums(is_copy, na.rm = TRUE) > 0))]
  evolving <- intersect(tied, names(panel$evolving))
  because(if (length(evolving) > 0) evolving else tied, "exact")
}

abs_correlations <- function(x, y) {
  if (ncol(x) == 0) {
    return(matrix(0, 0, NCOL(y)))
  }
  abs(suppressWarnings(stats::cor(x, y, use = "pairwise.complete.obs")))
}

# A column that is named as a change need not be exact, since it may be rounded, or a ratio. One
# that all but gives the outcome by itself is more likely that outcome's baseline.
tied_columns <- function(y, x) {
  likeness <- abs_correlations(x, y)
  words <- "chg|change|delta|diff|ratio\\b|improv|reduction"
  named <- which(grepl(words, tolower(colnames(x))) & likeness < 0.94)
  changes <- determining_columns(y, x[, named, drop = FALSE], x[, -named, drop = FALSE], 0.1)
  related <- if (length(y) >= 10) which(likeness > 0.3)
  steps <- Filter(function(j) is_step_function(y, x[, j]), related)
  Find(length, list(steps, named[changes])) %||% exact_columns(y, x)
}

# Whether one rises or falls in steps with the other beyond chance, as a responder's flag does.
is_step_function <- function(y, x) {
  pairs <- vctrs::vec_unique(cbind(y, x)[order(y, x), ])
  repeats <- apply(pairs, 2, anyDuplicated) > 0
  coarser <- if (repeats[2]) x else y
  orders <- lfactorial(length(y)) - sum(lfactorial(tabulate(match(coarser, coarser))))
  !all(repeats) && orders > -log(false_covariate_rate / 2) &&
    (!is.unsorted(pairs[, 2]) || !is.unsorted(-pairs[, 2]))
}

# Those that give `y` as a sum, or with a product, as a change or a percent change and the baseline
# do. The share that is left allows for rounding.
exact_columns <- function(y, x) {
  top <- utils::head(determining_columns(y, x, NULL, 0.2), 3)
  in_sum <- if (length(top) > 0) determining_columns(y, x, NULL, 1e-5)
  pairs <- expand.grid(top, top)
  products <- if (length(top) > 1) cbind(x[, top], x[, pairs[[1]]] * x[, pairs[[2]]])
  in_sum %||% if (length(top) > 1 && length(determining_columns(y, products, NULL, 1e-5)) > 0) top
}

# Nor does a true predictor hold nearly all that is new in the outcome since the period before.
columns_near_outcome <- function(panel) {
  t <- which(!panel$is_late & seq_along(panel$is_late) > 1)[1]
  names <- intersect(names(panel$evolving), names(panel$variables))
  if (is.na(t) || length(names) == 0) {
    return(NULL)
  }
  units <- utils::head(which(panel$seen[, t] & panel$seen[, t - 1]), 2000)
  x <- known_in_period(panel, t)[units, names, drop = FALSE]
  known <- cbind(known_in_period(panel, t - 1), panel$y[, t - 1], panel$arm[, t])
  found <- determining_columns(panel$y[units, t], x, known[units, , drop = FALSE], 0.02)
  because(names[utils::head(found, 1)], "near")
}

# The columns of `x` that matter, strongest first, if they leave less than a `share` of what `known`
# leaves.
determining_columns <- function(y, x, known, share) {
  count <- ncol(x) + NCOL(known)
  if (ncol(x) == 0 || length(y) < count + 10 + (share > 0.01) * count / 2 || count > 200) {
    return(NULL)
  }
  left <- stats::.lm.fit(cbind(rep(1, length(y)), known), cbind(y, x))$residuals
  fit <- stats::lm.fit(left[, -1, drop = FALSE], left[, 1])
  size <- sum(left[, 1]^2)
  parts <- fit$coefficients^2 * colSums(left[, -1, drop = FALSE]^2) / size
  if (size > 1e-12 * sum(y^2) && sum(fit$residuals^2) < share * size) {
    utils::head(order(-parts), sum(parts > 1e-3, na.rm = TRUE))
  }
}
