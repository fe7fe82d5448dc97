read_example <- function(name, ...) {
  utils::read.csv(system.file("extdata", name, package = "dyadj"), ...)
}

small_panel <- function(n = 120, periods = 3, d = 3, ..., seed = 1) {
  sim_lorenz96(n, periods, d, ..., seed = seed)
}

# The published algorithm with linear models: quick, and free of Monte Carlo error.
fit_ols_var <- function(data, ..., formula = y ~ . | w, seed = 1,
                        control = dyadj_control("paper")) {
  dyadj(formula, data, outcome = "ols", transition = "var", seed = seed, control = control, ...)
}

# units x periods, for a complete panel sorted by id and time.
wide <- function(data, column) {
  matrix(data[[column]], ncol = length(unique(data$time)), byrow = TRUE)
}

with_folds <- function(data, folds = 3) {
  data$fold <- data$id %% folds + 1
  data
}

numbers <- function(fit, type = "effect") {
  tidy(fit, type)[c("estimate", "std.error")]
}

expect_refusal <- function(code, kind, pattern = NULL) {
  testthat::expect_error(code, pattern, class = paste0("dyadj_error_", kind))
}

# Fits one built-in engine on all the given rows.
fit_engine <- function(model, x, y, family = 0L, settings = list(), seed = 1L) {
  y <- as.matrix(y)
  rows <- nrow(y)
  table <- list(values = cbind(x, y), unit = seq_len(rows), fold = rep(1L, rows), folds = 2L)
  request <- list(
    kind = model$kind, table = 1L, held_out = 2L, inputs = ncol(x), first_output = ncol(x) + 1L,
    family = rep_len(family, ncol(y)), key = seed,
    settings = utils::modifyList(c(model$settings(rows), secondary = 0), settings)
  )
  .Call(C_fit_models, list(table), list(request), new_runtime())[[1]]
}

predict_engine <- function(fitted, x) {
  .Call(C_predict, fitted, x, NULL, new_runtime())
}

sample_engine <- function(fitted, x) {
  ranks <- sample.int(4096, nrow(x) * fitted$outputs, replace = TRUE) - 1L
  .Call(C_predict, fitted, x, ranks, new_runtime())
}

rmse <- function(a, b) {
  sqrt(mean((a - b)^2))
}

# After each period, units leave with a chance that falls with their outcome and rises with `w`.
with_dropout <- function(data, seed = 1) {
  set.seed(seed)
  y <- wide(data, "y")
  stays <- stats::runif(length(y)) < stats::plogis(2 + 0.8 * scale(y) - 0.8 * wide(data, "w"))
  in_study <- t(apply(cbind(TRUE, stays[, -ncol(y)]), 1, cumprod))
  data[c(t(in_study)) == 1, ]
}

# Baseline covariate x, and an outcome that depends on it, on its own past and on the arm.
linear_trial <- function(w, periods = 3, level = 0, effect = 1) {
  n <- length(w)
  x <- stats::rnorm(n)
  y <- matrix(0, n, periods + 1)
  for (t in seq_len(periods)) {
    y[, t + 1] <- 0.7 * y[, t] + x + level + effect * w + stats::rnorm(n)
  }
  each <- function(values) rep(values, each = periods)
  data.frame(
    id = each(seq_len(n)), time = seq_len(periods), w = each(w), x = each(x), y = c(t(y[, -1]))
  )
}

panel_of <- function(formula, data, timing = "before") {
  request <- list(columns = list(), timing = timing, missing = "mar")
  read_panels(data, find_roles(formula, data, request$columns), request)$panels[[1]]
}

# Simulated: 3000 units with every design argument's column. Schools lie within regions, and
# whole schools share `by_school`. Within a `pair` or a `block` of six, half get `w`; a `mixed`
# stratum is one of ten pairs, or else a region.
designed_panel <- function(seed = 1, periods = 2) {
  set.seed(seed)
  unit <- seq_len(3000)
  school <- sample.int(120, 3000, TRUE)
  units <- data.frame(
    school = paste("school", school), region = c("north", "south", "east")[school %% 3 + 1],
    pair = (unit + 1) %/% 2, block = (unit + 5) %/% 6, by_school = school %% 2,
    school_pair = (school + 1) %/% 2, sex = sample(c("f", "m"), 3000, TRUE),
    size = round(exp(stats::rnorm(3000, sd = 0.7)), 2)
  )
  units$mixed <- ifelse(units$pair <= 10, units$pair, units$region)
  level <- stats::rnorm(120)[school] / 2 + school %% 3 + sin(units$block) + log(units$size)
  data <- linear_trial(unit %% 2, periods, level)
  cbind(data, units[data$id, ], row.names = NULL)
}

# What a fit has learnt of an outcome, and whether it was scored in blocks.
learnt_of <- function(fit, outcome = 1) {
  fit$analyses[[outcome]]$learnt
}

is_in_blocks <- function(fit) {
  !fit$dataset$is_whole
}

has_groups <- function(fit) {
  fit$estimates$mean$errors$has_groups
}
