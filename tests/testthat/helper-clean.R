# Simulated experiments with nothing wrong in them, though many resemble a fault.

clean_units <- function(design, count) {
  size <- if (design == "clusters") sample(c(3, 10, 25), 1) else 1
  cluster <- rep_len(seq_len(max(count %/% size, 12)), count)
  units <- data.frame(id = seq_len(count), school = cluster, site = cluster %% sample(2:4, 1))
  share <- if (design %in% c("strata", "prob")) 0.3 + 0.13 * units$site else one_of(c(0.5, 0.7))
  units$w <- stats::rbinom(count, 1, share)[cluster]
  if (design == "clusters") {
    units$w <- sample(rep_len(0:1, max(cluster)))[cluster]
  }
  units$p <- ifelse(units$w == 1, share, 1 - share)
  units$x <- stats::rnorm(count) + units$site + stats::rnorm(max(cluster))[cluster]
  units$weight <- if (design == "weights") 1 + 3 * (units$w == 1 & units$x > 0) else 1
  units$entry <- if (design == "staggered") sample(2:4, count, TRUE) else 2
  units$sparse <- ifelse(stats::runif(count) < 0.15, stats::rnorm(count), NA)
  units$sex <- sample(c("female", "male"), count, TRUE)
  units$kit <- paste(units$w, sample(2, count, TRUE))
  units$arm_at_site <- paste(units$w, units$site)
  units[stats::runif(count) < 1 / units$weight, ]
}

# The arguments of dyadj() for a random design, outcome, size and pattern of dropout.
clean_experiment <- function(seed) {
  set.seed(seed)
  design <- one_of(c("plain", "clusters", "strata", "prob", "weights", "staggered"))
  units <- clean_units(design, sample(c(80, 200, 600, 3000), 1))
  has_baseline <- design == "staggered" || stats::runif(1) < 0.5
  data <- merge(units, data.frame(time = seq_len(sample(if (has_baseline) 5:8 else 1:6, 1))))
  is_on <- data$w * (!has_baseline | data$time >= data$entry)
  level <- one_of(c(0.3, 1, 8)) * data$x + stats::rnorm(max(units$id))[data$id]
  data$z <- stats::rnorm(nrow(data)) + is_on * (has_baseline | data$time > 1)
  score <- (level + data$z) / stats::sd(level) + one_of(c(0, 1)) * is_on + stats::rnorm(nrow(data))
  data$y <- one_of(list(
    score, 50 + 5 * score, exp(score), score > stats::median(score),
    stats::rpois(nrow(data), exp(score / 3))
  ))
  last <- sample(c(seq_len(8), rep(8, one_of(c(12, 1000)))), max(units$id), TRUE)
  is_missed <- stats::runif(nrow(data)) < one_of(c(0, 0.05))
  list(
    formula = one_of(c(y ~ 1 | w, y ~ x + sex | w, y ~ x + z + sparse + site | w)),
    data = data[data$time == 1 | (data$time <= last[data$id] & !is_missed), ],
    start = if (design == "staggered") "entry" else if (has_baseline) 2,
    cluster = if (design == "clusters") "school", strata = if (design == "strata") "site",
    prob = if (design == "prob") "p", weights = if (design == "weights") "weight"
  )
}

# The message with which an experiment is refused, or "".
refusal_of <- function(seed, method = if (seed %% 10 == 0) "dynamic" else "linear") {
  call <- c(clean_experiment(seed), method = method, control = list(dyadj_control(repeats = 1)))
  found <- tryCatch(suppressWarnings(suppressMessages(do.call(dyadj, call))), error = identity)
  if (inherits(found, "error")) paste0(seed, ": ", conditionMessage(found)) else ""
}

# Some data by each route into dyadj().
by_every_route <- function(data) {
  routes <- list(frame = data, files = as_files(data, write = utils::write.csv, extension = ".csv"))
  if (requireNamespace("RSQLite", quietly = TRUE)) {
    routes$table <- dyadj_table(as_database(data), "panel")
  }
  routes
}
