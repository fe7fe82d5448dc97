# Times this version in turn with the last release, which must be installed in a library of its own.
#   DYADJ_RELEASE_LIBRARY=path Rscript release.R [results.csv]
# Each time is from a new R process on two threads, and is the least over the rounds.
source(system.file("benchmarks", "measure.R", package = "dyadj"))

# Simulated outcomes y1, y2 and so on, with covariates x1 to x5.
many_outcomes <- function(units, periods, outcomes) {
  set.seed(1)
  data <- expand.grid(time = seq_len(periods), id = seq_len(units))
  data$w <- data$id %% 2
  for (k in 1:5) data[[paste0("x", k)]] <- stats::rnorm(units)[data$id]
  for (k in seq_len(outcomes)) {
    data[[paste0("y", k)]] <- data$x1 + stats::rnorm(units)[data$id] + stats::rnorm(nrow(data))
  }
  data
}

linear_fit <- function(data) {
  left <- toString(grep("^y[0-9]", names(data), value = TRUE))
  formula <- stats::as.formula(sprintf("cbind(%s) ~ x1 + x2 + x3 + x4 + x5 | w", left))
  dyadj(formula, data, method = "linear", missing = "mar")
}

# A third of the units leave, evenly over the periods.
with_leavers <- function(data) {
  set.seed(1)
  data[data$time <= sample.int(3 * max(data$time), max(data$id), TRUE)[data$id], ]
}

in_files <- function(data) {
  paths <- tempfile(paste0("part", 1:4), fileext = ".csv")
  Map(data.table::fwrite, split(data, data$id %% 4), paths)
  dyadj_files(paths)
}

# Simulated, over four weeks.
event_log <- function(users, count) {
  first <- as.POSIXct("2026-03-01", "UTC")
  units <- data.frame(user = seq_len(users), arm = 0:1, exposed = as.Date(first) + 7:10)
  time <- first + stats::runif(count, 0, 28 * 86400)
  list(units = units, events = data.frame(user = sample.int(users, count, TRUE), time, y = 1))
}

case <- function(data, fit, runs = 3) {
  list(data = substitute(data), fit = substitute(fit), runs = runs)
}

paper <- dyadj_control("paper")
cases <- list(
  "Linear, five outcomes of 20,000 units" = case(many_outcomes(20000, 10, 5), linear_fit(data)),
  "Linear, five outcomes with dropout" =
    case(with_leavers(many_outcomes(20000, 10, 5)), linear_fit(data), 1),
  "OLS-VAR, 1000 units" = case(sim_lorenz96(1000, seed = 1), {
    dyadj(y ~ . | w, data, outcome = "ols", transition = "var", control = paper)
  }, 30),
  "Forest-MLP, 1000 units" = case(sim_lorenz96(1000, seed = 1), {
    dyadj(y ~ . | w, data, outcome = "forest", transition = "mlp", control = paper)
  }),
  "Default, 1000 units" = case(sim_lorenz96(1000, seed = 1), dyadj(y ~ . | w, data)),
  "Linear, the antidepressant trial" = case(rbmi::antidepressant_data, {
    dyadj(CHANGE ~ BASVAL | THERAPY, data, id = "PATIENT", missing = "mar", method = "linear")
  }, 30),
  "Default, the antidepressant trial" = case(rbmi::antidepressant_data, {
    dyadj(CHANGE ~ BASVAL | THERAPY, data, id = "PATIENT", missing = "mar")
  }),
  "Default, 1000 units with dropout" = case(with_leavers(sim_lorenz96(1000, 10, seed = 1)), {
    dyadj(y ~ . | w, data, missing = "mar")
  }),
  "Default, a million units" = case(sim_lorenz96(1e6, 10, seed = 1), dyadj(y ~ . | w, data), 1),
  "Default, a log of 500,000 users" = case(daily_panel(5e5), dyadj(y1 ~ 1 | w, data, start = 1), 1),
  "Linear, the same log" =
    case(daily_panel(5e5), dyadj(y1 ~ 1 | w, data, start = 1, method = "linear"), 1),
  "Linear, a million rows in CSV files" =
    case(in_files(many_outcomes(1e5, 10, 1)), dyadj(y1 ~ x1 | w, data, method = "linear"), 1),
  "A panel from five million events" = case(event_log(2e5, 5e6), suppressMessages(
    dyadj_panel(data$events, data$units, every = "day", start = "exposed", before = 7, after = 14)
  ))
)
helpers <- mget(c("many_outcomes", "linear_fit", "with_leavers", "in_files", "event_log", "paper"))

seconds_in <- function(library, case) {
  saved <- Sys.getenv("R_LIBS")
  on.exit(Sys.setenv(R_LIBS = saved))
  Sys.setenv(R_LIBS = paste(c(library, .libPaths()), collapse = .Platform$path.sep))
  in_new_process(bquote({
    options(dyadj.threads = 2)
    list2env(.(helpers), globalenv())
    set.seed(1)
    data <- .(case$data)
    suppressWarnings(fastest(.(case$fit), .(case$runs)))
  }))
}

libraries <- c(Sys.getenv("DYADJ_RELEASE_LIBRARY"), dirname(system.file(package = "dyadj")))
stopifnot(dir.exists(file.path(libraries[1], "dyadj")))
cases <- cases[grepl(Sys.getenv("DYADJ_CASES"), names(cases))]
seconds <- t(vapply(cases, function(case) {
  apply(replicate(3, vapply(libraries, seconds_in, 0, case)), 1, min)
}, c(release = 0, now = 0)))
report(data.frame(work = names(cases), seconds, ratio = seconds[, "now"] / seconds[, "release"]))
