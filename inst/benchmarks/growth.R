# Times dyadj against itself on smaller or simpler work. Each ratio is from one run, on two threads.
# The data are simulated.
#   Rscript growth.R [results.csv]
source(system.file("benchmarks", "measure.R", package = "dyadj"))
options(dyadj.threads = 2)
set.seed(1)

trial <- function(units, periods, arms = 2) {
  id <- rep(seq_len(units), each = periods)
  rows <- data.frame(id, time = seq_len(periods), w = id %% arms, x = stats::rnorm(units)[id])
  cbind(rows, y = rows$x + stats::rnorm(units)[id] + stats::rnorm(length(id)))
}

linear <- function(data) dyadj(y ~ x | w, data, method = "linear", missing = "mar")

time_metrics <- function() {
  panel <- daily_panel(6000, 12)
  panel <- panel[panel$period %in% -7:8, ]
  staggered <- cbind(panel, .reached = sample(8, 6000, TRUE)[panel$id])
  staggered <- staggered[staggered$period <= staggered$.reached, ]
  formula <- stats::as.formula(sprintf("cbind(%s) ~ 1 | w", toString(paste0("y", 1:12))))
  seconds <- function(data, ...) fastest(dyadj(formula, data, start = 1, seed = 1, ...))
  compared(
    paste0("12 metrics, 6000 users, 16 periods, default", c("", ", staggered entry")),
    "Linear, complete data", c(seconds(panel), seconds(staggered)),
    seconds(panel, method = "linear")
  )
}

time_subgroups <- function() {
  data <- trial(20000, 10)
  data$many <- data$id %/% 2 %% 50
  fit <- linear(data)
  seconds <- function(by) fastest(dyadj_contrast(fit, by = by), 2)
  compared("50 subgroups of 20,000 units", "5 subgroups", seconds(~many), seconds(~ I(many %% 5)))
}

time_files <- function() {
  data <- trial(60000, 5)
  seconds <- function(count) {
    paths <- tempfile(paste0("part", seq_len(count)), fileext = ".csv")
    on.exit(unlink(paths))
    Map(data.table::fwrite, split(data, data$id %/% 2 %% count), paths)
    fastest(linear(dyadj_files(paths)))
  }
  compared("300,000 rows in 100 CSV files", "10 files", seconds(100), seconds(10))
}

time_gaps <- function() {
  seconds <- function(visits) {
    data <- trial(1000, visits)
    data <- data[stats::runif(nrow(data)) > 0.1, ]
    fastest(linear(data))
  }
  compared("150 visits, a tenth missed, linear", "50 visits", seconds(150), seconds(50))
}

reference_memory <- function() {
  data <- trial(2000, 10, arms = 20)
  last <- ifelse(stats::runif(2000) < 0.3, sample(9, 2000, TRUE), 10)
  file <- tempfile(fileext = ".rds")
  on.exit(unlink(file))
  saveRDS(linear(data[data$time <= last[data$id], ]), file)
  in_new_process(bquote({
    dyadj_sensitivity(readRDS(.(file)), "J2R")
    megabytes()
  }))
}

results <- rbind(time_metrics(), time_subgroups(), time_files(), time_gaps())
report(rbind(cbind(results, peak_mb = NA), data.frame(
  work = "Jump to reference, 20 arms, 2000 units, 10 periods", rival = NA, seconds = NA,
  rival_seconds = NA, ratio = NA, peak_mb = round(reference_memory())
)))
