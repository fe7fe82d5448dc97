# What the simulators share. Settings are plain data, with `model` naming one of these:
#
#   start(n, settings)            the units before treatment
#   run(start, dose, settings)    list(y, x): y is units x periods, as dose is, and x holds a
#                                 matrix of covariates for each period
#   has_hidden_state              `start` holds more than the first covariates show
#
# run() must use random numbers in the same way whatever the dose, so that arms can share them.
find_simulator <- function(settings) {
  switch(settings$model,
    lorenz96 = list(start = lorenz96_start, run = lorenz96_run, has_hidden_state = FALSE),
    streaming = list(start = streaming_start, run = streaming_run, has_hidden_state = TRUE)
  )
}

check_assignment <- function(arms, prob, rerandomize, periods) {
  if (!are_numbers(arms) || length(unique(arms)) != max(length(arms), 2)) {
    reject_argument("arms", arms, "two or more distinct doses, such as `c(0, 1, 2)`")
  }
  prob <- prob %||% rep(1 / length(arms), length(arms))
  if (!are_numbers(prob, length(arms)) || !all(prob > 0, abs(sum(prob) - 1) < 1e-8)) {
    reject_argument("prob", prob, "a positive probability for each arm, with a sum of 1")
  }
  if (!are_numbers(c(1, rerandomize)) || !all(rerandomize %in% seq_len(periods)[-1])) {
    reject_argument("rerandomize", rerandomize, paste("periods from 2 to", periods))
  }
  list(arms = arms, prob = prob, randomized = sort(unique(c(1, rerandomize))))
}

# Its `origin` lets a study make the panel again, to see that its outcomes were not changed. A copy
# of them would go into every file that a part of the panel is saved in.
simulate_panel <- function(n, settings) {
  origin <- list(units = n, random_state = globalenv()$.Random.seed)
  simulator <- find_simulator(settings)
  periods <- settings$periods
  draws <- length(settings$randomized)
  arm <- matrix(sample.int(length(settings$arms), n * draws, TRUE, settings$prob), n)
  dose <- matrix(settings$arms[arm[, findInterval(seq_len(periods), settings$randomized)]], n)
  units <- simulator$run(simulator$start(n, settings), dose, settings)
  by_unit <- c(t(matrix(seq_len(n * periods), n)))
  panel <- data.frame(
    id = rep(seq_len(n), each = periods), time = rep(seq_len(periods), n),
    w = dose[by_unit], y = units$y[by_unit], do.call(rbind, units$x)[by_unit, , drop = FALSE]
  )
  structure(panel, simulation = settings, origin = origin)
}

# The panel that a simulator returned, whatever has been done to `data` since; or NULL.
original_panel <- function(data) {
  origin <- attr(data, "origin")
  if (!is.null(origin$random_state)) {
    withr::local_preserve_seed()
    rlang::env_poke(globalenv(), ".Random.seed", origin$random_state)
    simulate_panel(origin$units, attr(data, "simulation"))
  }
}

# One number for each period, from a function of the period or a vector.
by_period <- function(value, periods, name) {
  values <- if (is.function(value)) unlist(lapply(seq_len(periods), value)) else value
  if (!are_numbers(values, c(1, periods))) {
    reject_argument(name, value, "a function of the period, or a number for each period")
  }
  rep_len(as.double(values), periods)
}

normal_matrix <- function(rows, columns, mean = 0, sd = 1) {
  matrix(mean + sd * stats::rnorm(rows * columns), rows, columns)
}
