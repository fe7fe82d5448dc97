# Group-sequential bounds, by the error spending of Lan and DeMets (1983). They take the statistics
# at the looks to have independent increments; see vignette("method").

# The logarithm of how much of one `tail` is spent by some information `fractions`.
spending_functions <- list(
  "obrien-fleming" = function(tail, fractions) {
    log(2) + stats::pnorm(stats::qnorm(tail / 2) / sqrt(fractions), log.p = TRUE)
  },
  pocock = function(tail, fractions) log(tail * log1p(expm1(1) * fractions))
)

check_looks <- function(looks) {
  is_valid <- are_numbers(looks, 1:20) && all(diff(c(0, looks)) >= 0.001, looks <= 1)
  if (!is.null(looks) && !is_valid) {
    reject_argument("looks", looks, "up to 20 information fractions that increase, from 0 to 1")
  }
  looks
}

# The chance that the statistics at all the `looks` are within their limits.
chance_within <- function(lower, upper, looks, error = 1e-5) {
  covariance <- sqrt(outer(looks, looks, pmin) / outer(looks, looks, pmax))
  algorithm <- mvtnorm::GenzBretz(abseps = error)
  with_seed(1, mvtnorm::pmvnorm(lower, upper, sigma = covariance, algorithm = algorithm)[[1]])
}

# By look, on the normal scale. A bound lies between those for all that is spent so far and for what
# is new. The chance of crossing is nearly linear on that scale, so a few steps find it.
look_bounds <- function(looks, spending, alpha, tails) {
  spent <- spending_functions[[spending]](alpha / tails, looks)
  new <- spent + log1p(-exp(c(-Inf, spent[-length(spent)]) - spent))
  bounds <- wanted <- -stats::qnorm(new, log.p = TRUE)
  for (k in which(spent - new > 1e-3 & wanted < 7)) {
    before <- bounds[seq_len(k - 1)]
    excess <- function(bound) {
      lower <- c(if (tails == 2) -before else -Inf * before^0, bound)
      chance <- chance_within(lower, c(before, Inf), looks[1:k], exp(new[k]) / 200)
      -stats::qnorm(max(chance, 1e-300)) - wanted[k]
    }
    ends <- c(-stats::qnorm(spent[k], log.p = TRUE), wanted[k])
    bounds[k] <- stats::uniroot(excess, ends, extendInt = "upX", tol = 1e-4)$root
  }
  bounds
}

# A law for today's look; see law_of(). Its p-value is the least error rate at which today's bound
# is crossed, interpolated on the normal scale. `count` estimates share the error rate equally.
looks_law <- function(rule, count) {
  tails <- tails_of(rule)
  today <- function(z) {
    utils::tail(look_bounds(rule$looks, rule$spending, tails * stats::pnorm(-z), tails), 1)
  }
  own <- stats::qnorm((1 - rule$level) / count / tails, lower.tail = FALSE)
  list(critical = today(own), p_value = function(z) {
    grid <- c(if (tails == 1) -2:-1, 0.01, 0.4, 0.9, 1.5, 2.2, 3, 4, 6, 30)
    grid <- sort(c(grid[abs(grid - own) > 0.1], own))
    fixed <- stats::splinefun(vapply(grid, today, 0), grid, "monoH.FC")
    pmin(count * tails * stats::pnorm(-fixed(replace(pmin(z, 1e3), is.na(z), 0))) + 0 * sign(z), 1)
  })
}

# What a look adds to a table. The conditional power is the chance of crossing at the end, if the
# true effect is today's estimate and the next look is the last.
look_columns <- function(z, critical, set, rule, count) {
  now <- max(rule$looks)
  alpha <- (1 - rule$level) / count
  last <- utils::tail(look_bounds(union(rule$looks, 1), rule$spending, alpha, tails_of(rule)), 1)
  beyond <- function(z) stats::pnorm((z / sqrt(now) - last) / sqrt(1 - now))
  data.frame(
    tested = test_statistic(set),
    bound = same_tail(critical, set$df) * if (rule$alternative == "less") -1 else 1,
    crossed = z >= critical,
    conditional.power = beyond(z) + (tails_of(rule) == 2) * beyond(-z)
  )
}
