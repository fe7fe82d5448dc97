# The paper's formula (1) with linear models, in plain R. It shares no code with the package.

least_squares <- function(x, y) {
  coefficients <- as.matrix(stats::lm.fit(cbind(1, x), y)$coefficients)
  coefficients[is.na(coefficients)] <- 0
  function(new) cbind(1, new) %*% coefficients
}

# Returns the estimate, its three terms and its influence values for one path and period.
reference_mean <- function(data, path, period) {
  periods <- max(data$time)
  rows <- split(data, data$time)
  x <- lapply(rows, function(row) as.matrix(row[grep("^x", names(row))]))
  y <- lapply(rows, `[[`, "y")
  w <- sapply(rows, `[[`, "w")
  fold <- rows[[1]]$fold
  n <- length(fold)
  history <- x[1]
  for (s in seq_len(periods - 1)) {
    history[[s + 1]] <- cbind(history[[s]], y[[s]], x[[s + 1]])
  }
  follows <- t(apply(w, 1, function(arms) cumprod(arms == path))) == 1

  gamma <- cbind(matrix(0, n, period), y[[period]])
  for (k in unique(fold)) {
    trained <- function(s, target) {
      use <- follows[, s] & fold != k
      least_squares(history[[s]][use, ], as.matrix(target)[use, ])
    }
    outcome <- trained(period, y[[period]])
    steps <- lapply(seq_len(period - 1), function(s) trained(s, cbind(y[[s]], x[[s + 1]])))
    for (s in seq_len(period)) {
      h <- history[[s]][fold == k, ]
      for (step in steps[seq_len(period - 1) >= s]) {
        h <- cbind(h, step(h))
      }
      gamma[fold == k, s] <- outcome(h)
    }
  }

  terms <- mean(gamma[, 1])
  influence <- gamma[, 1] - terms
  for (s in seq_len(period)) {
    rho <- follows[, s] / mean(follows[, s])
    change <- gamma[, s + 1] - gamma[, s]
    terms <- c(terms, mean(rho * change))
    influence <- influence + rho * (change - mean(change[follows[, s]]))
  }
  list(
    estimate = sum(terms), influence = unname(influence),
    terms = c(terms[1], sum(terms[-c(1, period + 1)]), terms[period + 1])
  )
}
