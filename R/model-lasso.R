# Fits with glmnet, and returns the slopes as a linear model for the C code.
fit_lasso <- function(x, y, task) {
  y <- c(y)
  centre <- colMeans(x)
  slope <- numeric(ncol(x))
  units <- unique(task$unit)
  fold <- sample(rep_len(1:5, length(units)))[match(task$unit, units)]
  varies <- function(values) any(values != values[1])
  can_validate <- max(fold) >= 3 && all(vapply(seq_len(max(fold)), function(k) {
    varies(y[fold != k]) && any(apply(x[fold != k, , drop = FALSE], 2, varies))
  }, NA))
  if (can_validate) {
    # glmnet wants two columns or more, and values of moderate size.
    standardized <- cbind(sweep(x, 2, centre), 0)
    path <- glmnet::cv.glmnet(
      standardized, (y - mean(y)) / stats::sd(y),
      foldid = fold, grouped = FALSE
    )
    slope <- stats::coef(path, s = "lambda.min")[1 + seq_along(slope)] * stats::sd(y)
  }
  reals <- unname(c(centre, mean(y), slope, 0))
  list(kind = "ols", inputs = ncol(x), outputs = 1L, reals = reals, words = integer())
}
