# How often a simulated experiment with no effect is ever significant in 20 looks. A hundred users
# arrive each day, and the question is the total of their first three days.
source("data-raw/replicate.R")

runs <- 1000
planned <- 2200

one_run <- function(seed) {
  set.seed(seed)
  rows <- expand.grid(period = 0:3, id = seq_len(planned))
  rows$w <- stats::rbinom(planned, 1, 0.5)[rows$id]
  rows$y <- stats::rpois(nrow(rows), stats::rlnorm(planned)[rows$id]) * stats::rlnorm(nrow(rows))
  looks <- vapply(2 + 1:20, function(day) {
    rows$.reached <- day - (rows$id - 1) %/% 100
    so_far <- rows[rows$period <= rows$.reached & rows$.reached > 0, ]
    total <- aggregate(suppressWarnings(dyadj(y ~ 1 | w, so_far, start = 1, method = "linear")))
    both <- rbind(tidy(total), tidy(total, method = "sequential", planned = planned))
    c(
      both$p.value < 0.05, (both$conf.high - both$estimate)[2] / (both$conf.high - both$estimate)[1]
    )
  }, numeric(3))
  data.frame(
    fixed = any(looks[1, ] == 1), sequential = any(looks[2, ] == 1), width_first = looks[3, 1],
    width_last = looks[3, 20]
  )
}

save_results(
  data.frame(replications = runs, t(colMeans(replicate_saved("looks", runs, one_run)))), "looks"
)
