# The mean of an outcome of 0 and 1 is a share. With few events its standard error is small just
# when the estimate is too low, so a share gets Wilson's limits, and a difference of two Newcombe's.
# Those need its `sides`, a matrix with a row for each estimate, which is NA for any other kind:
side_columns <- c("top", "top_size", "bottom", "bottom_size", "correlation")

# Adds the `sides` of the arms' means that are shares. A size is that of the simple random sample
# with the same standard error. Half an event draws it towards the number of units,
# which is all that an arm with no events can tell.
as_shares <- function(means, is_share = TRUE) {
  share <- pmin(pmax(means$estimate, 0), 1)
  size <- (share * (1 - share) + 0.5 / means$units) / (means$std_error^2 + 0.5 / means$units^2)
  sides <- cbind(share, size, 0, Inf, 0, deparse.level = 0)
  sides[!is_share | is.na(size), ] <- NA
  replace(means, "sides", list(`colnames<-`(sides, side_columns)))
}

# The sides of the combinations of some `means` that are one of them, or one share less another.
combine_sides <- function(means, loadings, std_error) {
  if (all(is.na(means$sides))) {
    return(NULL)
  }
  row_with <- function(weight) {
    is_it <- loadings$weights == weight
    ifelse(colSums(is_it) == 1, colSums(loadings$rows * is_it), NA_real_)
  }
  count <- colSums(loadings$weights != 0)
  top <- row_with(1)
  bottom <- row_with(-1)
  sides <- means$sides[replace(top, count != 1, NA), , drop = FALSE]
  is_single <- means$sides[, "bottom_size"] == Inf
  product <- means$std_error[top] * means$std_error[bottom]
  # Paths that have not parted differ by exactly zero.
  pairs <- which(count == 2 & is_single[top] & is_single[bottom] & (std_error > 0 | product == 0))
  covariance <- (means$std_error[top]^2 + means$std_error[bottom]^2 - std_error^2) / 2
  sides[pairs, 1:2] <- means$sides[top[pairs], 1:2]
  sides[pairs, 3:4] <- means$sides[bottom[pairs], 1:2]
  sides[pairs, 5] <- ifelse(product > 0, covariance / product, 0)[pairs]
  sides
}

# The limits at some `critical` values, which are negative for a lower one.
share_limits <- function(sides, critical) {
  wilson <- function(share, size, z) {
    excess <- z^2 / size
    spread <- sqrt(excess * share * (1 - share) + excess^2 / 4)
    (share + excess / 2 + sign(z) * spread) / (1 + excess)
  }
  up <- wilson(sides[, "top"], sides[, "top_size"], critical) - sides[, "top"]
  down <- sides[, "bottom"] - wilson(sides[, "bottom"], sides[, "bottom_size"], -critical)
  width <- sqrt(pmax(up^2 + down^2 - 2 * sides[, "correlation"] * up * down, 0))
  limits <- sides[, "top"] - sides[, "bottom"] + sign(critical) * replace(width, is.nan(width), Inf)
  pmin(pmax(limits, -(sides[, "bottom_size"] < Inf)), 1)
}

# The statistic that agrees with those limits: the critical value at which one reaches the `null`.
share_statistic <- function(sides, null) {
  side <- sign(null - sides[, "top"] + sides[, "bottom"])
  low <- 0 * side
  for (step in 2^(9:-35)) {
    low <- low + step * (side * (share_limits(sides, side * (low + step)) - null) < 0)
  }
  -side * replace(low, low > 1000, Inf)
}
