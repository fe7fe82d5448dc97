# The yardstick: baseline AIPW with ranger, one forest for each period, arm and fold. Takes a
# complete two-arm panel sorted by id and time, and returns each period's effect and error.
ranger_aipw <- function(data, mtry = NULL, min_node_size = 1, threads = 2) {
  baseline <- data[data$time == 1, ]
  x <- as.matrix(baseline[grep("^x", names(data))])
  y <- matrix(data$y, nrow(x), byrow = TRUE)
  fold <- integer(nrow(x))
  fold[order(baseline$w, stats::runif(nrow(x)))] <- rep_len(1:5, nrow(x))
  arm_scores <- function(arm, outcome) {
    follows <- baseline$w == arm
    fitted <- numeric(nrow(x))
    for (k in 1:5) {
      train <- follows & fold != k
      forest <- ranger::ranger(
        x = x[train, , drop = FALSE], y = outcome[train], num.trees = 100,
        mtry = if (is.null(mtry)) ncol(x) else mtry, min.node.size = min_node_size,
        num.threads = threads, oob.error = FALSE
      )
      held_out <- x[fold == k, , drop = FALSE]
      fitted[fold == k] <- stats::predict(forest, held_out, num.threads = threads)$predictions
    }
    shift <- mean((outcome - fitted)[follows])
    fitted + shift + follows / mean(follows) * (outcome - fitted - shift)
  }
  scores <- apply(y, 2, function(outcome) arm_scores(1, outcome) - arm_scores(0, outcome))
  data.frame(estimate = colMeans(scores), std.error = apply(scores, 2, stats::sd) / sqrt(nrow(x)))
}
