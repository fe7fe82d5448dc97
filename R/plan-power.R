# The law of a test's statistic in a planned experiment, and from it the power, effect or size.

# By effect: the `sides` of the two shares that it compares, or NA; see R/means-shares.R.
compared_shares <- function(fit) {
  basis <- fit[["basis"]]
  if (is.null(basis) || !is.null(c(basis$asked$per, basis$asked$taken))) {
    return(fit$estimates$effect$sides)
  }
  asked <- replace(basis$asked, c("scale", "log_factor"), list("difference", NULL))
  contrast_result(basis$means, asked, basis$periods)$estimates$effect$sides
}

# For one estimate: the effects that are possible, as a `range`; its `null`; statistic(effect,
# growth), the mean and the spread of the test's statistic in a sample that many times the pilot's;
# and departure(effect), which is that mean times the standard error.
effect_scale <- function(set, k, shares, fit, null) {
  scale <- fit$basis$asked$scale
  outcome <- set$labels[["outcome"]][k] %||% fit$outcome$name
  power <- if (isTRUE(outcome_fact(fit, outcome, "is_geometric"))) 0 else 1 / 2
  events <- unname(outcome_fact(fit, outcome, "event_share"))
  # The treated arm's part of the variance.
  parts <- set$arms[k, ]^2 / set$sizes[k, ]
  treated <- c(stats::na.omit(sum(parts[set$arms[k, ] > 0]) / sum(parts, na.rm = TRUE)), 1 / 2)[1]
  is_log <- isTRUE(set$is_log[k])
  axis <- null_scale(replace(set, "null", null), k)
  error <- set$std_error[k] / axis$slope(set$estimate[k])
  scaled <- list(null = null, departure = function(x) axis$to(x) * axis$slope(x))
  if (!isTRUE(shares[k, "bottom_size"] < Inf) || (!is.null(scale) && !is_log)) {
    statistic <- function(effect, growth) {
      # The treated arm's variance lies between a count's and that of a proportional effect.
      ratio <- exp(is_log * (axis$to(effect) - axis$to(set$estimate[k])))
      change <- 1 - treated + treated / ratio^power
      # A hazard ratio's is one over the number of events.
      if (!is.null(events)) {
        change <- events / (treated * events + (1 - treated) * (1 - (1 - events)^ratio))
      }
      c(axis$to(effect) * sqrt(growth / change) / error, 1)
    }
    return(c(scaled, list(range = axis$from(c(-Inf, Inf)), statistic = statistic)))
  }
  sides <- shares[k, , drop = FALSE]
  sides[, c(2, 4)] <- sides[, c(2, 4)] * (fit$estimates$effect$std_error[k] / set$std_error[k])^2
  links <- c(difference = "identity", ratio = "log", lift = "log", odds_ratio = "logit")
  link <- share_link(links[[scale %||% "difference"]], coding_of(fit, outcome))
  margin <- if (is_log) null_scale(set, k)$to(null) else null
  at_null <- link$linkfun(sides[3]) + margin
  c(scaled, list(
    range = axis$from(link$linkfun(c(0, 1)) - at_null),
    statistic = function(effect, growth) {
      sides[1] <- link$linkinv(at_null + axis$to(effect))
      share_test_law(sides * c(1, growth, 1, growth, 1), link, margin)
    }
  ))
}

# A link from the share of an outcome's higher value.
share_link <- function(name, coding) {
  link <- stats::make.link(name)
  list(
    name = name, linkfun = function(share) link$linkfun(coding$low + coding$range * share),
    linkinv = function(x) (link$linkinv(x) - coding$low) / coding$range,
    mu.eta = function(x) link$mu.eta(x) / coding$range
  )
}

# The mean and the spread of the statistic that compares two shares, by the delta method. With few
# events its spread is below one, since the standard error moves with the estimate. The `margin` is
# on the scale of the `link`.
share_test_law <- function(sides, link, margin) {
  shares <- pmin(pmax(sides[c(1, 3)], 1e-6), 1 - 1e-6)
  errors <- function(shares) sqrt(shares * (1 - shares) / sides[c(2, 4)])
  spread <- function(parts) sqrt(sum(parts^2) + 2 * sides[5] * prod(parts))
  statistic <- function(shares) {
    if (link$name == "identity") {
      return(share_statistic(replace(sides, c(1, 3), shares), margin * link$mu.eta(0)))
    }
    linked <- link$linkfun(shares)
    (-diff(linked) - margin) / spread(c(1, -1) * errors(shares) / link$mu.eta(linked))
  }
  centre <- statistic(shares)
  steps <- 1e-3 * pmin(errors(shares), shares, 1 - shares)
  moved <- c(statistic(shares + steps * 1:0), statistic(shares + steps * 0:1)) - centre
  c(centre, min(max(spread(moved / steps * errors(shares)), 0.5, na.rm = TRUE), 2))
}

# The information in `n` units, over the pilot's. Slopes that are estimated take some.
growth <- function(pilot, n) {
  n / pilot$n / (1 + sum(pilot$slopes) / max(n - sum(pilot$slopes) - 3, 1))
}

test_power <- function(pilot, test, n, effect) {
  df <- max(pilot$df * n / pilot$n - sum(pilot$slopes, 2 * !is.null(pilot$slopes)), 1)
  law <- pilot$statistic(effect, growth(pilot, n))
  shift <- min(abs(law[1] / law[2]), 100)
  bounds <- same_tail(test$bounds, pmax(df * test$looks, 1)) / law[2]
  if (length(bounds) == 1) {
    return(stats::pf(bounds^2, 1, df, ncp = shift^2, lower.tail = FALSE))
  }
  means <- shift * sqrt(test$looks)
  1 - chance_within(-bounds - means, bounds - means, test$looks)
}

solve_power <- function(pilot, test, n = NULL, effect = NULL, power = NULL) {
  if (!isTRUE(pilot$std_error > 0)) {
    given <- list(n = n %||% NA, effect = effect %||% NA, power = power %||% NA)
    return(data.frame(given, std.error = pilot$std_error))
  }
  if (isTRUE(effect <= pilot$range[1] | effect > pilot$range[2])) {
    limits <- signif(pilot$range, 3)
    reject_argument("effect", effect, paste("possible: above", limits[1], "and at most", limits[2]))
  }
  power_at <- function(n, effect) test_power(pilot, test, n, effect)
  root <- function(power_of) {
    exp(stats::uniroot(function(x) power_of(exp(x)) - power, c(0, 5), extendInt = "upX")$root)
  }
  error_at <- function(n) pilot$std_error * sqrt(1 / growth(pilot, n))
  if (is.null(n)) {
    n <- if (effect == pilot$null) Inf else root(function(n) power_at(n, effect))
    clusters <- max(ceiling(n / pilot$cluster_size), min_planned_clusters * pilot$paths)
    n <- ceiling(clusters * pilot$cluster_size)
  }
  if (is.null(effect)) {
    effect_at <- function(errors) min(pilot$null + errors * error_at(n), pilot$range[2])
    is_possible <- pilot$range[2] == Inf || power_at(n, pilot$range[2]) > power
    effect <- if (is_possible) effect_at(root(function(x) power_at(n, effect_at(x)))) else NA
  }
  # The variance of a share or a ratio follows the effect.
  is_planned <- is.finite(n) && isTRUE(effect != pilot$null)
  error <- if (is_planned) pilot$departure(effect) / pilot$statistic(effect, growth(pilot, n))[1]
  data.frame(n, effect, power = power %||% power_at(n, effect), std.error = error %||% error_at(n))
}
