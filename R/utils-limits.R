# Sizes beyond any real use. Each is checked before the work that it guards.
limits <- list(
  arms = 50, paths = 256, periods = 1000, estimates = 5000, covariates = 1000, inputs = 4000,
  labels = 100, forecasts = 20000
)

check_limit <- function(count, limit, what, remedy) {
  allowed <- as.list(getOption("dyadj.limits"))[[limit]] %||% limits[[limit]]
  if (count > allowed) {
    abort(
      "limit", "There are {format(count, big.mark = ',')} {what}; the limit is {allowed}.",
      i = "{remedy}", i = "Or raise it: `options(dyadj.limits = list({limit} = {whole(count)}))`."
    )
  }
}

# `doubles` is an estimate of the numbers held at once.
check_memory <- function(doubles, remedy) {
  needed <- 8 * doubles / 2^30
  allowed <- getOption("dyadj.max_gb") %||% if (needed > 0.1) min(memory_at_hand(), 16) else 16
  if (!identical(allowed, Inf)) {
    check_number(allowed, min = 0, name = "dyadj.max_gb")
  }
  if (needed > allowed) {
    abort(
      "limit", "This fit would need about {signif(needed, 2)} GB of memory.", i = "{remedy}",
      i = "Or raise the limit of {signif(allowed, 2)} GB with `options(dyadj.max_gb = )`."
    )
  }
}

# In GB: R's own cap, and on Linux those of the machine, the container and the process.
memory_at_hand <- function() {
  number_in <- function(file, pattern) {
    lines <- if (file.exists(file)) suppressWarnings(try(readLines(file), silent = TRUE))
    as.numeric(sub(paste0(pattern, ".*"), "\\1", grep(pattern, lines, value = TRUE)))
  }
  min(
    2^20 * mem.maxVSize(), 2^10 * number_in("/proc/meminfo", "^MemTotal: *([0-9]+)"),
    number_in("/sys/fs/cgroup/memory.max", "^([0-9]+)"),
    number_in("/proc/self/limits", "^Max address space +([0-9]+)")
  ) / 2^30
}

check_grid_size <- function(units, periods, time) {
  remedy <- sprintf("Group the values of `%s` into fewer periods, shared by all units.", time)
  check_limit(periods, "periods", "periods", remedy)
  check_memory(8 * units * periods, remedy)
}

# `frame` is the model frame, and `grid` the units and periods that each column will fill.
check_design_size <- function(terms, frame, grid) {
  widths <- vapply(frame, function(values) {
    if (is.factor(values)) nlevels(values) else NCOL(values)
  }, 0)
  for (name in names(which(widths > 0.8 * grid[1] & vapply(frame, is.factor, NA)))) {
    check_limit(
      widths[[name]], "labels", paste0("levels of `", name, "`, nearly one for each unit"),
      "It may be an id, a date or free text. Leave it out, or convert it."
    )
  }
  in_term <- attr(terms, "factors") > 0
  columns <- if (length(in_term) > 0) sum(apply(in_term, 2, function(used) prod(widths[used])))
  remedy <- sprintf(
    "Use fewer covariates or levels. The widest is `%s`.", names(which.max(widths))
  )
  check_limit(columns %||% 0, "covariates", "covariate columns", remedy)
  check_memory(3 * (columns %||% 0) * prod(grid), remedy)
}

check_estimate_size <- function(paths, periods, units) {
  remedy <- "Compare fewer `paths`, or group the periods."
  check_limit(paths * periods, "estimates", "means to estimate (paths times periods)", remedy)
  check_memory(5 * as.double(units) * paths * periods, remedy)
}

# Several outcomes have a joint covariance. In blocks its root must be found, in cubic time.
check_joint_size <- function(outcomes, grid, arms, is_sample) {
  means <- as.double(outcomes) * grid[2] * if (arms > limits$arms) 2 else arms
  remedy <- "Fit a few outcomes at a time, or group the periods."
  if (is_sample) {
    check_limit(means, "estimates", "means to estimate (outcomes times arms and periods)", remedy)
  }
  check_memory(means * (8 * grid[1] + 3 * means), remedy)
}

# With less than these, an estimate is refused, left out or given with a warning.
min_followers <- 2 # a mean of fewer units or clusters has no standard error
min_beyond_quantile <- 10 # a density cannot be measured on fewer outcomes
max_unseen_share <- 0.05 # of the units, in levels or strata that show no outcome, without a warning
min_planned_clusters <- 5 # in each arm of a planned experiment: one for each default fold
min_curve_periods <- 4 # fewer say too little about how smooth an effect is
min_sampled_outcomes <- 20 # of a path in a period, to calibrate on
min_total_outcomes <- 100 # the same in all: small-sample corrections are then under 1%
