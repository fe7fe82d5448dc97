# Three looks at the last visit, with staggered entry and dropout, under O'Brien-Fleming spending.
# Each look's information fraction comes from dyadj_power(). First come simulated trials with no
# effect, and then real outcomes with one.
source("data-raw/replicate.R")
source("data-raw/public-data.R")
source("data-raw/real-logs.R")

methods <- list(
  default = list(folds = 2, control = dyadj_control(repeats = 1, threads = 1), seed = 1),
  linear = list(method = "linear"), unadjusted = list(method = "empirical", missing = "mcar")
)

# `y` is units x visits, with the baseline first. Units enter evenly over 12 periods, and looks come
# after 7 and 10 of them, and at the end. A fifth leave. Gives each look's z, and where it stopped.
monitor <- function(y, w, method) {
  units <- nrow(y)
  visits <- ncol(y) - 1
  entry <- sort(rep_len(1:12, units))
  y[col(y) - 1 > ifelse(stats::runif(units) < 0.2, sample(visits - 1, units, TRUE), Inf)] <- NA
  rows <- long_rows(y, data.frame(w))
  looks <- NULL
  found <- vapply(c(7, 10, 11 + visits), function(now) {
    due <- cbind(rows, .reached = now - entry[rows$id] + 2)
    due <- due[due$time <= due$.reached & due$.reached > 1, ]
    fit <- do.call(quiet_fit, c(list(due, start = 2), methods[[method]]))
    last <- dyadj_contrast(fit, periods = visits + 1)
    reached <- if (now < 12) dyadj_power(last, n = units)$information else 1
    # Cohorts that seem to differ leave no estimate, and so no look.
    looks <<- c(looks, stats::na.omit(reached))
    if (is.na(reached)) {
      return(c(NA, NA, FALSE, now))
    }
    look <- tidy(last, method = "sequential", looks = looks)
    c(look$statistic, reached, look$crossed, now)
  }, numeric(4))
  data.frame(
    method, z = t(found[1, ]), fraction = t(found[2, 1:2]), stops = any(found[3, ] == 1),
    periods = found[4, min(which(found[3, ] == 1), 3)]
  )
}

summarised <- function(name, found) {
  do.call(rbind, lapply(unname(split(found, found$method)), function(own) {
    fractions <- colMeans(own[c("fraction.1", "fraction.2")], na.rm = TRUE)
    data.frame(
      study = name, method = own$method[1], replications = nrow(own), stops = mean(own$stops),
      periods = mean(own$periods), expected = sqrt(fractions[[1]]),
      correlation = stats::cor(own$z.1, own$z.3, use = "complete.obs")
    )
  }))
}

no_effect <- lapply(c("default", "linear"), function(method) {
  replicate_saved(paste("bounds", method), 2000, function(seed) {
    set.seed(seed)
    y <- matrix(stats::rnorm(4 * 240), 240) %*% chol(0.75^abs(outer(1:4, 1:4, `-`)))
    monitor(y, sample(rep(0:1, 120)), method)
  })
})

# The effect is the same at every visit, and gives a fixed, unadjusted test 80% power.
real_study <- function(name, load) {
  log <- load()
  y <- log$y[, log$before + 0:3]
  effect <- 2.8 * 2 * stats::sd(y[, 4]) / sqrt(0.8 * 600)
  summarised(name, replicate_saved(paste("bounds", name), 100, function(seed) {
    set.seed(seed)
    w <- sample(rep(0:1, 300))
    y <- y[sample(nrow(y), 600, replace = TRUE), ] + effect * w %o% c(0, 1, 1, 1)
    do.call(rbind, lapply(names(methods), function(method) monitor(y, w, method)))
  }))
}

logs <- development_logs[c(1, 4:6)]
results <- unname(Map(real_study, names(logs), logs))
results <- c(list(summarised("Simulated, no effect", do.call(rbind, no_effect))), results)
save_results(do.call(rbind, results), "bounds")
