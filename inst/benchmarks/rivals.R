# Times dyadj against the tools that users run today. Each ratio is from one run, on two threads.
# The data are simulated, but for rbmi's antidepressant trial.
#   Rscript rivals.R [results.csv]
source(system.file("benchmarks", "measure.R", package = "dyadj"))
library(data.table)
options(dyadj.threads = 2)
set.seed(1)

# nolint start: object_usage. data.table finds these names among the columns.
time_events <- function(count = 1e7, users = 5e5) {
  first <- as.POSIXct("2026-03-01", "America/New_York")
  units <- data.frame(
    id = seq_len(users), w = 0:1, exposed = first + 86400 * stats::runif(users, 7, 14)
  )
  events <- data.table(
    id = sample.int(users, count, TRUE), time = first + 86400 * stats::runif(count, 0, 28),
    revenue = stats::rexp(count)
  )
  day <- function(time) as.IDate(time, tz = "America/New_York")
  by_hand <- fastest({
    firsts <- data.table(id = units$id, first = day(units$exposed))
    joined <- events[firsts, on = "id", nomatch = NULL]
    joined[, period := day(time) - first + 1L]
    joined[, list(revenue = sum(revenue), events = .N), keyby = c("id", "period")]
  }, 2)
  # The quickest way takes days in UTC, and makes no zeros.
  plain <- fastest(
    events[, list(revenue = sum(revenue)), keyby = list(id, day = unclass(time) %/% 86400)], 2
  )
  seconds <- fastest(suppressMessages(
    dyadj_panel(events, units, every = "day", start = "exposed", before = 7, after = 14)
  ), 2)
  rivals <- c("data.table: join, local days, sums", "data.table: sums by UTC day alone")
  compared("dyadj_panel(), ten million events", rivals, seconds, c(by_hand, plain))
}

# nolint end

# lm() alone gives no robust standard errors.
time_log <- function() {
  panel <- daily_panel(5e5)
  widen <- function() {
    wide <- dcast(as.data.table(panel), id + w ~ period, value.var = "y1")
    stats::setNames(wide, c("id", "w", paste0("before", 1:14), paste0("after", 1:14)))
  }
  by_lm <- fastest({
    wide <- widen()
    columns <- list(w = wide$w, before = as.matrix(wide[, 3:16]), after = as.matrix(wide[, 17:30]))
    stats::vcov(stats::lm(after ~ w + before, columns))
  }, 2)
  by_fixest <- fastest(
    fixest::feols(after.[1:14] ~ w + before.[1:14], widen(), vcov = "hetero", nthreads = 2), 2
  )
  seconds <- vapply(c("dynamic", "linear"), function(method) {
    fastest(dyadj(y1 ~ 1 | w, panel, start = 1, method = method, seed = 1), 2)
  }, 0)
  work <- paste("500,000 users and 28 days,", c("default", "linear"))
  rbind(
    compared(work, "dcast() and lm()", seconds, by_lm),
    compared(work, "dcast() and fixest::feols()", seconds, by_fixest)
  )
}

time_trial <- function() {
  trial <- rbmi::antidepressant_data
  fit <- function(...) dyadj(CHANGE ~ BASVAL | THERAPY, trial, id = "PATIENT", missing = "mar", ...)
  model <- CHANGE ~ (BASVAL + THERAPY) * VISIT + us(VISIT | PATIENT)
  rival <- fastest(mmrm::mmrm(model, trial), 10)
  seconds <- c(fastest(fit(seed = 1), 10), fastest(fit(method = "linear"), 10))
  compared(paste("Antidepressant trial,", c("default", "linear")), "mmrm()", seconds, rival)
}

time_ancova <- function(units = 1e4) {
  x <- matrix(stats::rnorm(4 * units), units)
  trial <- data.frame(x, w = factor(sample(0:1, units, TRUE)), y = x[, 1] + stats::rnorm(units))
  rival <- fastest(RobinCar2::robin_lm(y ~ w + X1 + X2 + X3 + X4, trial, w ~ sr(1)), 10)
  seconds <- fastest(dyadj(y ~ . | w, trial, method = "linear"), 10)
  compared("ANCOVA of 10,000 units, linear", "RobinCar2::robin_lm()", seconds, rival)
}

report(rbind(time_trial(), time_ancova(), time_events(), time_log()))
