# Counts of units by path and period.

# Rows x periods: the outcomes that were seen, leaving out those of units with no sampling weight.
counted_outcomes <- function(panel, design) {
  if (is.null(design$weights)) panel$seen else panel$seen & design$weights > 0
}

# Paths x periods: how many units follow the path through the period, and are TRUE there.
count_on_paths <- function(is_counted, design) {
  kind <- if (is.null(design$is_shared)) design$group else group_index(asplit(design$reach, 2))
  reach <- design$reach[first_members(kind), , drop = FALSE]
  by_kind <- if (!all(is_counted)) rowsum(is_counted + 0L, kind)
  size <- tabulate(kind)
  vapply(seq_len(ncol(is_counted)), function(t) {
    colSums((reach >= t) * (by_kind[, t] %||% size))
  }, numeric(ncol(reach)))
}

# Paths x periods: the clusters, or else the units, that show an outcome.
count_followers <- function(panel, design) {
  counted <- counted_outcomes(panel, design)
  if (!design$has_clusters) {
    return(count_on_paths(counted, design))
  }
  vapply(seq_along(panel$times), function(period) {
    apply((design$reach >= period) * counted[, period], 2, count_clusters, design)
  }, numeric(nrow(design$paths)))
}

# A path may lack outcomes in some periods, but not in all those after its last draw.
check_path_sizes <- function(panel, design) {
  last <- length(panel$times)
  counts <- count_followers(panel, design)[, seq(max(draw_periods(panel)), last), drop = FALSE]
  assigned <- design$reach == last & panel$arm_known[, last]
  most <- pmin(apply(counts, 1, max), apply(assigned, 2, count_clusters, design))
  if (any(most < min_followers)) {
    abort(
      "small_path", "Path {quoted(names(which.min(most)))} has too few outcomes.",
      x = "It has {min(most)}; a standard error needs 2, from different units or clusters.",
      i = if (any(design$weights == 0)) "Units whose `weights` are 0 do not count.",
      i = "Leave it out with `paths`, and check that `{panel$treatment}` is the assigned arm."
    )
  }
}

# What adds up over units:
#
#   assigned      by path
#   seen, late    paths x periods: the outcomes that were seen, and those that are not yet due
#   incomplete    whether an outcome or a covariate is missing
#   events        paths x strategies: the units with such an event; and see `event_rows` in a panel
#   before        the weight and the weighted sum of the last outcomes before treatment, or NULL
count_units <- function(panel, design) {
  periods <- ncol(panel$y)
  # Pseudo-outcomes stray beyond the range of what they stand for.
  cause <- panel$outcome[["cause"]]
  limits <- if (is.null(cause)) c(min(panel$y), max(panel$y)) else c(0, 1 + (cause == 0))
  seen <- count_on_paths(panel$seen, design)
  list(
    units = nrow(panel$y), absent = panel$absent, incomplete = !shows_everything(panel),
    assigned = colSums(design$reach == periods & panel$arm_known[, periods]), seen = seen,
    late = if (isTRUE(panel$has_late)) count_on_paths(!panel$is_due, design) else 0 * seen,
    shared = if (!is.null(design$is_shared)) sum(design$is_shared),
    undrawn = sum(!panel$arm_known[, periods]),
    not_shares = limits[1] < 0 || limits[2] > 1, negative = limits[1] < 0,
    not_binary = if (is.null(cause)) !is_binary(panel) else cause == 0,
    event_rows = panel$event_rows, lowered = panel$lowered,
    follow_up = if (!is.null(cause)) count_follow_up(panel, design),
    events = if (!is.null(panel$events)) {
      crossprod(design$reach == periods, as.matrix(panel$events) <= periods)
    },
    before = if (!is.null(panel$y_before)) {
      colSums((design$weights %||% 1) * cbind(1, panel$y_before, deparse.level = 0))
    }
  )
}

shows_everything <- function(panel) {
  all(panel$seen) && all(panel$x_seen)
}

# By path: how many units are `at_risk` at each time, and how many follow-ups `ended` in censoring
# and in each cause.
count_follow_up <- function(panel, design) {
  found <- panel$follow_up
  count <- function(is_counted) unname(crossprod(design$reach > 0, is_counted))
  list(
    at_risk = count(outer(found$time, as.double(panel$times), `>=`)),
    ended = count(outer(found$status, 0:length(panel$outcome$causes), `==`))
  )
}
