# Coverage of ratio metrics, and of one band over five outcomes and three periods. The shop is
# simulated, with two baseline periods.
source("data-raw/replicate.R")

lifts <- c(visits = 1.05, carts = 1.05, orders = 1.1, revenue = 1.155, returns = 1.1)
levels <- c(visits = 3, carts = 1.5, orders = 0.75, revenue = 0.75, returns = 0.15)

# A user's activity and an order's value are log-normal with a mean of 1. `tails` is their sigma.
shop <- function(users, tails, clusters = users) {
  rows <- expand.grid(period = -1:3, id = seq_len(users))
  rows$store <- rows$id %% clusters + 1
  rows$w <- sample(rep_len(0:1, clusters))[rows$store]
  unit_mean <- function(count, sigma) stats::rlnorm(count, -sigma^2 / 2, sigma)
  activity <- unit_mean(users, tails)[rows$id] * unit_mean(clusters, 0.3)[rows$store]
  is_treated <- rows$w * (rows$period > 0)
  count <- nrow(rows)
  rows$visits <- stats::rpois(count, 3 * activity * 1.05^is_treated)
  rows$carts <- stats::rbinom(count, rows$visits, 0.5)
  rows$orders <- stats::rbinom(count, rows$carts, 0.5 * (1.1 / 1.05)^is_treated)
  rows$revenue <- rows$orders * unit_mean(count, tails) * 1.05^is_treated
  rows$returns <- stats::rbinom(count, rows$orders, 0.2)
  rows
}

one_run <- function(seed, case, method) {
  set.seed(seed)
  fit <- suppressWarnings(dyadj(
    cbind(visits, carts, orders, revenue, returns) ~ 1 | w, do.call(shop, case),
    start = 1, cluster = if (!is.null(case$clusters)) "store", method = method
  ))
  covers <- function(result, truth, ...) {
    limits <- confint(result, ...)
    limits[, 1] <= truth & truth <= limits[, 2]
  }
  per_order <- function(...) dyadj_contrast(fit, outcome = "revenue", per = "orders", ...)
  data.frame(
    band = all(covers(fit, rep(levels * (lifts - 1), each = 3), simultaneous = TRUE)),
    ratio = mean(covers(per_order(), 0.05)),
    ratio_lift = covers(per_order(periods = list(1:3), scale = "lift"), 5)
  )
}

cases <- list(
  "2000 users, heavy tails" = list(users = 2000, tails = 1),
  "2000 users in 50 clusters" = list(users = 2000, tails = 0.5, clusters = 50)
)
runs <- c(linear = 1000, dynamic = 400)
grid <- expand.grid(study = names(cases), method = names(runs), stringsAsFactors = FALSE)
save_results(do.call(rbind, Map(function(study, method) {
  found <- replicate_saved(paste(study, method), runs[[method]], function(seed) {
    one_run(seed, cases[[study]], method)
  })
  data.frame(study, method, replications = runs[[method]], t(colMeans(found)))
}, grid$study, grid$method)), "metrics")
