# Simulated experiments of three periods, in which ignoring any part of the design gives a bias. A
# `cell` says which parts there are; data-raw/study-validity.R crosses them.
#
#   strata     "none", "few", "many" or "tiny". A stratum sets the outcome's level, the effect and
#              the dropout. Tiny ones are matched on `x`, which sets their effect
#   clusters   of 2 or 8 units. Small ones have higher outcomes and larger effects
#   weights    the arm changes who takes something up, and those are oversampled. They have higher
#              outcomes, larger effects, and leave more often
#   unequal    a third are treated, or from a quarter to a half by stratum or by `x`
#   dropout    about a third leave, by all those and by the last outcome; a few miss one visit
#   outcome    "additive", for which the MMRM is right; "curved", "binary", "count" or "skewed"
#   holdout    a tenth are the controls, and there is no effect
validity_cell <- function(strata = "none", outcome = "curved", dropout = TRUE, clusters = FALSE,
                          weights = FALSE, unequal = FALSE, holdout = FALSE) {
  as.list(environment())
}

# A row for each unit.
validity_units <- function(cell, size, is_assigned = TRUE) {
  count <- size / if (cell$clusters) 5 else 1
  per_stratum <- switch(cell$strata,
    none = count, few = count / 4, many = if (cell$holdout) 20 else 12, tiny = 2 + cell$unequal
  )
  groups <- data.frame(cluster = seq_len(count), stratum = (seq_len(count) - 1) %/% per_stratum + 1)
  strata <- max(groups$stratum)
  # Strata that are not tiny are the population's own, so they are the same in every run.
  fixed <- rep_len(stats::qnorm(stats::ppoints(6)), strata)
  by_stratum <- switch(cell$strata,
    few = c(-1.3, -0.4, 0.4, 1.3), many = fixed, stats::rnorm(strata)
  )
  groups$level <- (cell$strata != "none") * by_stratum[groups$stratum]
  groups$x <- stats::rnorm(count)
  groups$x <- if (cell$strata == "tiny") sort(groups$x) else groups$x
  share <- switch(if (cell$unequal) cell$strata else "equal",
    equal = 1 / 2, tiny = 1 / 3, none = 1 / 4 + (groups$x > 0) / 4, 1 / 4 + (groups$level > 0) / 4
  )
  share <- if (cell$holdout) 0.9 else share
  draw <- stats::runif(count)
  if (is_assigned && cell$strata != "none") {
    draw <- stats::ave(draw, groups$stratum, FUN = function(u) rank(u) / length(u) - 1e-9)
  }
  groups$w <- (draw < share) + 0
  groups$prob <- ifelse(groups$w == 1, share, 1 - share)
  groups$size <- if (cell$clusters) sample(c(2, 8), count, TRUE) else 1
  groups$own <- cell$clusters * ((groups$size == 2) + stats::rnorm(count, sd = 0.25))
  groups$shock <- cell$clusters * stats::rnorm(count, sd = 0.3)
  list2DF(lapply(groups, rep, groups$size))
}

# Units x periods, in the arms `w`. `takes` is by unit.
validity_outcomes <- function(cell, units, w, takes) {
  w <- w * !cell$holdout
  modifier <- (if (cell$strata == "tiny") units$x else units$level) / 3 + units$own / 2 + takes / 2
  is_additive <- cell$outcome == "additive"
  fixed <- 0.5 * units$x + 0.5 * units$level + 0.6 * units$own + takes + 0.3 * w +
    if (is_additive) 0 else w * modifier + 0.15 * (units$x^2 - 1)
  slope <- if (is_additive) 0.5 else 0.35 + 0.3 * w
  latent <- matrix(stats::rnorm(3 * nrow(units)), ncol = 3) + fixed
  for (t in 2:3) {
    latent[, t] <- latent[, t] + slope * latent[, t - 1]
  }
  switch(cell$outcome,
    binary = (latent > 1) + 0,
    count = array(stats::rpois(length(latent), 2 * log1p(exp(latent))), dim(latent)),
    skewed = exp(latent / 2.5),
    latent
  )
}

take_up <- function(cell, w) {
  cell$weights * (0.15 + 0.15 * w * !cell$holdout)
}

validity_data <- function(cell, size) {
  units <- validity_units(cell, size)
  n <- nrow(units)
  chance <- take_up(cell, units$w)
  sampled <- 3 * chance / (1 + 2 * chance)
  takes <- stats::runif(n) < sampled
  units$weight <- ifelse(takes, chance / sampled, (1 - chance) / (1 - sampled))
  y <- validity_outcomes(cell, units, units$w, takes)
  last <- c(scale(y[, 1]))
  is_in <- rep(TRUE, n)
  for (t in if (cell$dropout) 2:3) {
    push <- 0.5 * (2 * units$w - 1) * units$level + 0.5 * takes + units$shock - 0.6 * tanh(last)
    is_in <- is_in & stats::runif(n) > stats::plogis(-1.7 + push)
    is_seen <- is_in & (t == 3 | stats::runif(n) > 0.05)
    last <- ifelse(is_seen, c(scale(y[, t])), last)
    y[!is_seen, t] <- NA
  }
  columns <- lapply(units[c("w", "x", "cluster", "stratum", "prob", "weight")], rep, 3)
  data.frame(id = seq_len(n), time = rep(1:3, each = n), y = c(y), columns)
}

# The effect in the last period, from both arms' outcomes in a large population.
validity_truth <- function(cell, size = 1.2e6) {
  units <- validity_units(cell, size, is_assigned = FALSE)
  seed <- sample.int(1e6, 1)
  arm_mean <- function(w) {
    set.seed(seed)
    takes <- stats::runif(nrow(units)) < take_up(cell, w)
    mean(validity_outcomes(cell, units, w, takes)[, 3])
  }
  arm_mean(1) - arm_mean(0)
}

validity_fit <- function(cell, data, ...) {
  dyadj(
    y ~ x | w, data, ..., missing = "mar", cluster = if (cell$clusters) "cluster",
    strata = if (cell$strata != "none") "stratum", weights = if (cell$weights) "weight",
    prob = if (cell$unequal && cell$strata == "none") "prob"
  )
}

# Units x periods: the outcomes that a `strategy` asks about, in the arms `w`. Also by unit, the
# period of its `event` or Inf. Events are likelier after a low outcome.
#
#   policy         treatment stops, and its effect with it, so jump to reference is right
#   hypothetical   rescue medication
#   composite      death, which scores -3 and is rarer under treatment
event_outcomes <- function(cell, units, w, strategy) {
  y <- validity_outcomes(cell, units, w, takes = 0) + 0.5 * rep_len(w, nrow(units)) %o% 1:3
  event <- rep(Inf, nrow(y))
  for (t in 2:3) {
    log_odds <- -1.8 - 0.6 * tanh(y[, t - 1]) + if (strategy == "composite") -0.5 * w else w
    event[event > t & stats::runif(nrow(y)) < stats::plogis(log_odds)] <- t
  }
  effects <- 0.3 * c(1, 1.5, 1.75) + 0.5 * 1:3
  after <- switch(strategy, policy = y - w * effects[col(y)], hypothetical = y, composite = -3)
  list(y = ifelse(col(y) >= event, after, y), event = event)
}

# The `data` and the `events`. Half of those who stop treatment leave. Under the other strategies a
# fifth leave, by their last outcome and their stratum, and more often before an event.
event_trial <- function(cell, size, strategy) {
  units <- validity_units(cell, size)
  n <- nrow(units)
  found <- event_outcomes(cell, units, units$w, strategy)
  y <- found$y + 3 * (strategy == "hypothetical" & col(found$y) >= found$event)
  is_in <- rep(TRUE, n)
  for (t in 2:3) {
    push <- 0.5 * (2 * units$w - 1) * units$level - 0.6 * tanh(found$y[, t - 1])
    chance <- switch(strategy,
      policy = (found$event <= t) / 3, hypothetical = stats::plogis(push - 2.2),
      composite = stats::plogis(push - 2 + (found$event == t + 1))
    )
    is_in <- is_in & stats::runif(n) > chance
    y[!is_in | (strategy == "composite" & found$event <= t), t] <- NA
  }
  columns <- lapply(units[c("w", "x", "cluster", "stratum", "prob")], rep, 3)
  events <- data.frame(id = seq_len(n), time = found$event, strategy, value = -3)
  list(
    data = data.frame(id = seq_len(n), time = rep(1:3, each = n), y = c(y), columns),
    events = events[found$event <= 3, ]
  )
}

event_truth <- function(cell, strategy, size = 1.2e6) {
  units <- validity_units(cell, size, is_assigned = FALSE)
  seed <- sample.int(1e6, 1)
  diff(vapply(0:1, function(w) {
    set.seed(seed)
    mean(event_outcomes(cell, units, w, strategy)$y[, 3])
  }, 0))
}

event_effects <- function(cell, trial, ...) {
  fit <- validity_fit(cell, trial$data, intercurrent = trial$events, ...)
  if (trial$events$strategy[1] == "policy") dyadj_sensitivity(fit, "J2R") else fit
}
