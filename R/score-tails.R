# In blocks, units that stand alone leave only their errors' cross-products. Skewness needs more, so
# the units with the largest residuals keep rows of their own in the root. They hold nearly all of a
# skewness that is large enough to matter.

max_tail_cells <- 5e4

# What makes errors comparable: the `spread` of each target's outcome, and the `sizes` of the paths.
# NULL if the arms are so near equal that their skewness cancels.
tail_scales <- function(family, dataset) {
  sizes <- dataset$counts[[family$estimators[[1]]$outcome]]$assigned
  is_wanted <- family$allows_skew && family$estimators[[1]]$family == "means"
  if (is_wanted && max(sizes) > 1.2 * min(sizes)) {
    list(sizes = sizes, spread = unlist(lapply(family$estimators, function(estimator) {
      spread <- stats::sd(dataset$sample$panels[[estimator$outcome]]$y)
      rep(if (spread > 0) spread else 1, nrow(estimator$targets))
    })))
  }
}

# A piece for keep_tails(): the `errors` of some units, their `reach` and their `size`.
tails_among <- function(errors, reach, scales) {
  size <- c(errors^2 %*% scales$spread^-2) * unname(scales$sizes)[max.col(reach, "first")]^2
  keep_tails(list(list(errors = errors, reach = reach, size = signif(size, 6))))
}

keep_tails <- function(pieces) {
  size <- unlist(pluck(pieces, "size"))
  rows <- utils::head(order(-size), max(max_tail_cells %/% ncol(pieces[[1]]$errors), 200))
  joined <- function(name) Reduce(rbind, pluck(pieces, name))[rows, , drop = FALSE]
  list(errors = joined("errors"), reach = joined("reach"), size = size[rows])
}

# The errors whose root has any `matched` sets, any `tails`, and the rest of the `products`.
errors_with_tails <- function(products, tails, centre, matched) {
  if (is.null(tails)) {
    return(new_errors(rbind(matched, covariance_root(products)), has_groups = FALSE))
  }
  # Which of several tied units were kept would depend on how the data are split.
  is_kept <- tails$size > min(tails$size)
  own <- t(t(tails$errors[is_kept, , drop = FALSE]) - centre)
  rest <- rbind(matched, covariance_root(products - crossprod(own)))
  reach <- tails$reach[is_kept, , drop = FALSE]
  reach <- rbind(ifelse(reach == max(tails$reach), Inf, reach), matrix(0, nrow(rest), ncol(reach)))
  new_errors(rbind(own, rest), has_groups = FALSE, reach)
}
