# Times dyadj against the tools that users run today, and against itself on smaller work. Each ratio
# is from one run, on two threads. The data are simulated, but for rbmi's antidepressant trial.
#   Rscript rivals.R [results.csv]
source(system.file("benchmarks", "measure.R", package = "dyadj"))
library(data.table)
options(dyadj.threads = 2)
set.seed(1)

compared <- function(work, rival, seconds, rival_seconds) {
  data.frame(work, rival, seconds, rival_seconds, ratio = seconds / rival_seconds)
}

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

time_outcomes <- function(users) {
  panel <- daily_panel(users, 5)
  do.call(rbind, lapply(c("dynamic", "linear"), function(method) {
    seconds <- function(formula) {
      fastest(dyadj(formula, panel, start = 1, method = method, seed = 1), 2)
    }
    work <- sprintf("Five outcomes, %d users, %s", users, sub("dynamic", "default", method))
    compared(work, "One outcome", seconds(cbind(y1, y2, y3, y4, y5) ~ 1 | w), seconds(y1 ~ 1 | w))
  }))
}

time_log <- function() {
  panel <- daily_panel(5e5)
  rival <- fastest({
    wide <- dcast(as.data.table(panel), id + w ~ period, value.var = "y1")
    columns <- list(w = wide$w, before = as.matrix(wide[, 3:16]), after = as.matrix(wide[, 17:30]))
    stats::vcov(stats::lm(after ~ w + before, columns))
  }, 2)
  seconds <- vapply(c("dynamic", "linear"), function(method) {
    fastest(dyadj(y1 ~ 1 | w, panel, start = 1, method = method, seed = 1), 2)
  }, 0)
  compared(paste("500,000 users,", c("default", "linear")), "dcast() and lm()", seconds, rival)
}

time_trial <- function() {
  trial <- rbmi::antidepressant_data
  fit <- function(...) dyadj(CHANGE ~ BASVAL | THERAPY, trial, id = "PATIENT", missing = "mar", ...)
  model <- CHANGE ~ (BASVAL + THERAPY) * VISIT + us(VISIT | PATIENT)
  rival <- fastest(mmrm::mmrm(model, trial), 10)
  seconds <- c(fastest(fit(seed = 1)), fastest(fit(method = "linear"), 10))
  compared(paste("Antidepressant trial,", c("default", "linear")), "mmrm()", seconds, rival)
}

report(rbind(
  if (requireNamespace("mmrm") && requireNamespace("rbmi")) time_trial(),
  time_events(), time_outcomes(2000L), time_outcomes(20000L), time_log()
))
