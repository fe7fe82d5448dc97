#' The true effects behind a simulated panel
#'
#' Simulates many units under every path, with shared noise, at the panel's settings.
#'
#' @param data Data frame from a simulator such as [sim_lorenz96()], with its attributes.
#' @param type String: `"effect"` or `"mean"`.
#' @param reference,paths The reference and the named list of paths, as in [dyadj()]. The
#'   default is every path that the design can produce.
#' @param units Integer: the number of units to simulate.
#' @param seed Integer, or `NULL` to use R's current random stream.
#'
#' @return A data frame in the row order of [tidy()][tidy.dyadj_result], with columns:
#' * `time`, and `contrast` or `arm`.
#' * `effect` or `mean`: the true value. `mc_error`: its Monte Carlo standard error.
#' * `se_empirical`: the unadjusted estimator's standard error at the panel's size.
#' * `se_bound`: the efficiency bound, which is the least standard error that a regular
#'   estimator can have at that size. It is `NA` under re-randomization, and for
#'   [sim_streaming()], whose users have hidden traits.
#' @examples
#' panel <- sim_lorenz96(1000, periods = 3, seed = 1)
#' true_effects(panel, units = 10000)
#' @export
true_effects <- function(data, type = "effect", reference = NULL, paths = NULL,
                         units = 1e5, seed = 1) {
  settings <- attr(data, "simulation")
  if (!is.data.frame(data) || is.null(settings)) {
    abort(
      "argument", "`data` does not carry the settings of a simulation.",
      i = "Pass the data frame as the simulator returned it."
    )
  }
  check_choice(type, c("effect", "mean"))
  units <- check_count(units, min = 100)
  paths <- simulated_paths(settings, paths, reference)
  batches <- diff(unique(c(seq(0, units, by = 20000), units)))
  parts <- with_seed(seed, lapply(batches, function(n) {
    lapply(path_moments(n, settings, paths), function(moment) moment * n / units)
  }))
  truth_table(Reduce(add_sums, parts), settings, paths, type, units, length(unique(data$id)))
}

# Paths as dyadj() would choose and label them, from a panel that holds each once.
simulated_paths <- function(settings, paths, reference) {
  arms <- settings$arms
  outline <- list(times = seq_len(settings$periods), arms = as.character(arms))
  outline$arm_order <- order(arms)
  if (is.null(paths)) {
    check_limit(length(arms)^length(settings$randomized), "paths", "paths", "List some in `paths`.")
    draws <- as.matrix(expand.grid(rep(list(seq_along(arms)), length(settings$randomized))))
    outline$arm <- draws[, findInterval(outline$times, settings$randomized), drop = FALSE]
  }
  chosen <- if (is.null(paths)) observed_paths(outline) else read_paths(paths, outline)
  reference_first(chosen, reference, outline)
}

# Two runs from the same start split a variance in two: their covariance is the part that the
# baseline explains. Each moment is a vector over the targets, and then their effects.
path_moments <- function(n, settings, paths) {
  simulator <- find_simulator(settings)
  start <- simulator$start(n, settings)
  targets <- simulated_means(paths)
  run <- function() {
    seed <- draw_key()[1]
    y <- lapply(seq_len(nrow(paths)), function(path) {
      dose <- matrix(settings$arms[paths[path, ]], n, ncol(paths), byrow = TRUE)
      with_seed(seed, simulator$run(start, dose, settings)$y)
    })
    y <- do.call(cbind, lapply(target_list(targets), function(at) y[[at$path]][, at$period]))
    cbind(y, y[, targets$path > 1] - y[, targets$reference[targets$path > 1]])
  }
  first <- run()
  second <- run()
  list(
    mean = colMeans(first + second) / 2,
    square = colMeans(first^2 + second^2) / 2,
    product = colMeans(first * second)
  )
}

# A row for each period and path, with the row of its `reference`.
simulated_means <- function(paths) {
  means <- expand.grid(path = seq_len(nrow(paths)), period = seq_len(ncol(paths)))
  cbind(means, reference = seq_len(nrow(means)) - means$path + 1)
}

truth_table <- function(moments, settings, paths, type, units, n) {
  total <- pmax(moments$square - moments$mean^2, 0)
  explained <- pmax(moments$product - moments$mean^2, 0)
  targets <- simulated_means(paths)
  means <- seq_len(nrow(targets))
  share <- path_shares(settings, paths)[as.matrix(targets[c("path", "period")])]
  if (type == "mean") {
    rows <- means
    empirical <- total[means] / share
    bound <- (total - explained)[means] / share + explained[means]
  } else {
    rows <- -means
    both_arms <- function(variance) {
      scaled <- variance[means] / share
      (scaled + scaled[targets$reference])[targets$path > 1]
    }
    # Until two paths part, their estimates are the same number.
    has_parted <- path_reach(paths[1, ], paths)[targets$path] < targets$period
    empirical <- both_arms(total) * has_parted[targets$path > 1]
    bound <- both_arms(total - explained) + explained[rows]
  }
  table <- path_labels(seq_len(ncol(paths)), rownames(paths), type)
  table[[type]] <- moments$mean[rows]
  table$mc_error <- sqrt((total + explained)[rows] / 2 / units)
  table$se_empirical <- sqrt(empirical / n)
  has_bound <- length(settings$randomized) == 1 && !find_simulator(settings)$has_hidden_state
  table$se_bound <- if (has_bound) sqrt(bound / n) else NA_real_
  table
}

# The chance of following each path through each period; NA where the design cannot.
path_shares <- function(settings, paths) {
  share <- array(1, dim(paths))
  for (t in seq_len(ncol(paths))) {
    chance <- if (t %in% settings$randomized) {
      settings$prob[paths[, t]]
    } else {
      ifelse(paths[, t] == paths[, t - 1], 1, NA)
    }
    share[, t] <- share[, max(t - 1, 1)] * chance
  }
  share
}
