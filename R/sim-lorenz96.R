#' Simulate the Lorenz-96 experiment
#'
#' The benchmark of Chihara et al. (2026): covariates follow a rotated, chaotic system that
#' the outcome and the treatment push on. The defaults are the paper's, except for the rotation:
#' give `rotation = "paper"` for theirs.
#'
#' In period \eqn{t}, with \eqn{Y_0 = 0} and \eqn{W_t} the dose of the unit's arm,
#' \deqn{Y_t = g(X_t) + c \log(1 + e^{Y_{t-1}}) + \tau(t) W_t + \epsilon_t.}
#' The state \eqn{S = Q' X_t} then moves for a time `dt` under
#' \deqn{dS_j = (S_{j+1} - S_{j-2}) S_{j-1} - S_j + F + a Y_t + b W_t,}
#' and \eqn{X_{t+1}} is \eqn{Q S} plus noise. Effects carry over, so the true effect is not
#' \eqn{\tau(t)}: use [true_effects()].
#'
#' @param n Integer: the number of units.
#' @param periods Integer: the number of periods.
#' @param d Integer: the number of covariates.
#' @param rotation The orthogonal matrix \eqn{Q}, of size `d`. `NULL` gives a fixed one, so that
#'   panels with different seeds share one truth. `"paper"` is the one that the authors' code draws,
#'   for `d = 10`. `"random"` draws one uniformly.
#' @param dt Number: the time between periods.
#' @param ... Must be empty.
#' @param arms Numeric vector: the dose of each arm.
#' @param prob Numeric vector: the probability of each arm. The default is equal shares.
#' @param rerandomize Integer vector: the periods in which all units draw a new arm.
#' @param tau Function of the period, or numeric vector: the direct effect of a unit dose.
#'   `NULL` gives \eqn{0.2 - 0.6 e^{-t/4} + 0.4 e^{-3t/5}}.
#' @param response Function: \eqn{g}, from a matrix of units by covariates to a vector. `NULL`
#'   gives \eqn{\exp(-(x_1 - 4)^2 / 5) + \sin(x_2 x_3 / 3)}.
#' @param carryover Number: \eqn{c}.
#' @param forcing,outcome_forcing,treatment_forcing Numbers: \eqn{F}, \eqn{a} and \eqn{b}.
#' @param initial_mean,initial_sd Numbers: the normal law of each covariate in period 1.
#' @param initial_outcome Number: \eqn{Y_0}.
#' @param outcome_sd Number: the standard deviation of \eqn{\epsilon_t}.
#' @param state_sd Number: the covariates' noise has standard deviation `state_sd * sqrt(dt)`.
#' @param max_step Number: the longest Runge-Kutta step.
#' @param seed Integer, or `NULL` to use R's current random stream.
#'
#' @return A data frame of simulated data with `id`, `time`, `w`, `y`, `x1`, `x2` and so on. Its
#'   attribute `"simulation"` holds the settings.
#' @examples
#' head(sim_lorenz96(100, seed = 1))
#'
#' # Three doses, drawn again in period 3
#' panel <- sim_lorenz96(100, periods = 4, arms = c(0, 1, 2), rerandomize = 3, seed = 1)
#' table(panel$w[panel$time == 2], panel$w[panel$time == 3])
#' @export
sim_lorenz96 <- function(n, periods = 7, d = 10, rotation = NULL, dt = 0.01, ...,
                         arms = c(0, 1), prob = NULL, rerandomize = NULL,
                         tau = NULL, response = NULL, carryover = 0.8,
                         forcing = 4, outcome_forcing = 0.5, treatment_forcing = 0.2,
                         initial_mean = 4, initial_sd = 0.8, initial_outcome = 0,
                         outcome_sd = 0.2, state_sd = 0.2, max_step = 0.01, seed = NULL) {
  check_no_dots(substitute(...()))
  n <- check_count(n)
  periods <- check_count(periods)
  d <- check_count(d, min = if (is.null(response)) 3 else 1)
  if (!is.null(response) && !is.function(response)) {
    reject_argument("response", response, "a function of the covariate matrix")
  }
  settings <- c(check_assignment(arms, prob, rerandomize, periods), list(
    model = "lorenz96", periods = periods, d = d, response = response,
    tau = by_period(tau %||% lorenz96_tau, periods, "tau"),
    dt = check_number(dt, min = 0), max_step = check_number(max_step, min = dt / 1e6),
    carryover = check_number(carryover), forcing = check_number(forcing),
    outcome_forcing = check_number(outcome_forcing),
    treatment_forcing = check_number(treatment_forcing),
    initial_mean = check_number(initial_mean), initial_sd = check_number(initial_sd, min = 0),
    initial_outcome = check_number(initial_outcome),
    outcome_sd = check_number(outcome_sd, min = 0), state_sd = check_number(state_sd, min = 0)
  ))
  with_seed(seed, {
    settings$rotation <- choose_rotation(rotation, d)
    simulate_panel(n, settings)
  })
}

lorenz96_tau <- function(t) {
  0.2 - 0.6 * exp(-t / 4) + 0.4 * exp(-3 * t / 5)
}

lorenz96_response <- function(x) {
  exp(-(x[, 1] - 4)^2 / 5) + sin(x[, 2] * x[, 3] / 3)
}

choose_rotation <- function(rotation, d) {
  if (identical(rotation, "random")) {
    return(random_rotation(d))
  }
  is_paper <- identical(rotation, "paper")
  if (is_paper && d != 10) {
    abort("argument", "`rotation = \"paper\"` needs `d = 10`.", i = "Leave out one of the two.")
  }
  if (is.null(rotation) && d != 10) {
    return(with_seed(d, random_rotation(d)))
  }
  if (is.null(rotation) || is_paper) {
    file <- if (is_paper) "rotation-paper.csv" else "rotation.csv"
    rotation <- utils::read.csv(system.file("extdata", file, package = "dyadj"), header = FALSE)
  }
  check_rotation(rotation, d)
}

check_rotation <- function(rotation, d) {
  q <- if (is.data.frame(rotation)) as.matrix(rotation) else rotation
  is_square <- is.matrix(q) && is.numeric(q) && all(dim(q) == d)
  if (!is_square || !isTRUE(max(abs(crossprod(q) - diag(d))) < 1e-5)) {
    wanted <- sprintf("an orthogonal %d by %d matrix, \"paper\" or \"random\"", d, d)
    reject_argument("rotation", rotation, wanted)
  }
  unname(q)
}

# Fixing the signs of R's diagonal makes the QR factor uniform over orthogonal matrices.
random_rotation <- function(d) {
  factors <- qr(normal_matrix(d, d))
  qr.Q(factors) * rep(sign(diag(qr.R(factors))), each = d)
}

lorenz96_start <- function(n, settings) {
  normal_matrix(n, settings$d, settings$initial_mean, settings$initial_sd)
}

lorenz96_run <- function(start, dose, settings) {
  n <- nrow(start)
  units <- list(y = matrix(0, n, settings$periods), x = list())
  x <- start
  y <- settings$initial_outcome
  for (t in seq_len(settings$periods)) {
    if (t > 1) {
      x <- lorenz96_advance(x, y, dose[, t - 1], settings)
    }
    colnames(x) <- paste0("x", seq_len(settings$d))
    softplus <- pmax(y, 0) + log1p(exp(-abs(y)))
    y <- lorenz96_signal(x, settings) + settings$carryover * softplus +
      settings$tau[t] * dose[, t] + settings$outcome_sd * stats::rnorm(n)
    units$x[[t]] <- x
    units$y[, t] <- y
  }
  units
}

lorenz96_signal <- function(x, settings) {
  signal <- (settings$response %||% lorenz96_response)(x)
  if (!are_numbers(signal, nrow(x))) {
    abort("argument", "`response` must return one finite number for each row of its matrix.")
  }
  c(signal)
}

lorenz96_advance <- function(x, y, dose, settings) {
  force <- settings$forcing + settings$outcome_forcing * y + settings$treatment_forcing * dose
  steps <- if (settings$dt > 0) max(ceiling(settings$dt / settings$max_step - 1e-9), 1) else 1
  state <- .Call(
    C_lorenz96, t(x %*% settings$rotation), force, steps, settings$dt / steps, new_runtime()
  )
  if (!all(is.finite(state))) {
    abort("value", "The simulated system diverged.", i = "Lower `max_step` or the forcing.")
  }
  noise <- normal_matrix(nrow(x), ncol(x), sd = settings$state_sd * sqrt(settings$dt))
  t(settings$rotation %*% state) + noise
}
