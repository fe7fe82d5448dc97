# Sizes beyond any real use. Each is checked before the allocation that it guards.
limits <- list(
  arms = 50, paths = 256, periods = 1000, estimates = 5000, covariates = 1000, inputs = 4000
)

check_limit <- function(count, limit, what, remedy) {
  if (count > limits[[limit]]) {
    abort(
      "limit", "There are {format(count, big.mark = ',')} {what}; the limit is {limits[[limit]]}.",
      i = "{remedy}"
    )
  }
}

# `doubles` is an estimate of the numbers held at once.
check_memory <- function(doubles, remedy) {
  allowed <- getOption("dyadj.max_gb", 16)
  if (!identical(allowed, Inf)) {
    check_number(allowed, min = 0, name = "dyadj.max_gb")
  }
  if (8 * doubles / 2^30 > allowed) {
    abort(
      "limit", "This fit would need about {signif(8 * doubles / 2^30, 2)} GB of memory.",
      i = "{remedy}", i = "Or raise the limit of {allowed} GB with `options(dyadj.max_gb = )`."
    )
  }
}

check_grid_size <- function(units, periods, time) {
  remedy <- sprintf("Group the values of `%s` into fewer periods, shared by all units.", time)
  check_limit(periods, "periods", "periods", remedy)
  check_memory(8 * units * periods, remedy)
}

# `frame` is the model frame, and `cells` the size of the grid that each column will fill.
check_design_size <- function(terms, frame, cells) {
  widths <- vapply(frame, function(values) {
    if (is.factor(values)) nlevels(values) else NCOL(values)
  }, 0)
  in_term <- attr(terms, "factors") > 0
  columns <- if (length(in_term) > 0) sum(apply(in_term, 2, function(used) prod(widths[used])))
  remedy <- sprintf(
    "Use fewer covariates or levels. The widest is `%s`.", names(which.max(widths))
  )
  check_limit(columns %||% 0, "covariates", "covariate columns", remedy)
  check_memory(3 * (columns %||% 0) * cells, remedy)
}

check_estimate_size <- function(paths, periods, units) {
  remedy <- "Compare fewer `paths`, or group the periods."
  check_limit(paths * periods, "estimates", "means to estimate (paths times periods)", remedy)
  check_memory(5 * as.double(units) * paths * periods, remedy)
}
