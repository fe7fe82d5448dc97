# Fits, and all that is derived from them, are of class dyadj_result. Each offers sets of estimates
# by type: "effect", and often "mean". A set holds
#
#   labels               a data frame: `time`, then `contrast` or `arm`, then perhaps more
#   estimate, vcov, df   and for a derived result its `influence`
#   null                 the value that stands for no effect, if not 0
#   is_log               TRUE if intervals and tests are made on the log scale
#   flagged              for ratios: whether the denominator is near zero
format_version <- 2L

check_format <- function(x) {
  if (!isTRUE(x$format_version <= format_version)) {
    abort("format", "This result was saved by a newer dyadj.", i = "Update the package to read it.")
  }
}

# `quantity` names what each set estimates, by type. `tests` is a data frame of joint tests.
new_result <- function(parent, sets, quantity, tests = NULL) {
  inherited <- c("level", "key", "ids", "independent", "time_name", "method", "outcome")
  result <- c(
    list(format_version = format_version, sets = sets, quantity = quantity, tests = tests),
    unclass(parent)[inherited], list(units = nobs(parent))
  )
  structure(result, class = "dyadj_result")
}

types_of <- function(x) {
  if (inherits(x, "dyadj")) c("effect", "mean") else names(x$sets)
}

quantity_of <- function(x, type) {
  x$quantity[[type]] %||% paste(c(effect = "Effect on", mean = "Mean of")[[type]], x$outcome$name)
}

# A set, with its standard errors, its names, and the position of each estimate in `times`.
estimates_of <- function(x, type, adjusted = TRUE) {
  check_format(x)
  check_choice(type, types_of(x))
  if (inherits(x, "dyadj")) {
    set <- x[[if (adjusted) "adjusted" else "unadjusted"]][[type]]
    set$labels <- estimate_labels(x$times, rownames(x$paths), type)
  } else {
    set <- x$sets[[type]]
  }
  set$times <- set$labels$time[!duplicated(set$labels$time)]
  set$period <- match(as.vector(set$labels$time), as.vector(set$times))
  set$std_error <- sqrt(diag(set$vcov))
  set$names <- paste(series_names(set$labels), "@", time_labels(set$times)[set$period])
  set
}

influence_of <- function(x, type) {
  if (!inherits(x, "dyadj")) {
    return(x$sets[[type]]$influence)
  }
  if (type == "mean") x$influence else minus_reference(x$influence, nrow(x$paths))
}

# What sets a series of estimates apart from the others: "b vs a, quantile 0.5".
series_names <- function(labels, from = 2) {
  parts <- lapply(names(labels)[-seq_len(from - 1)], function(name) {
    if (is.numeric(labels[[name]])) paste(name, labels[[name]]) else labels[[name]]
  })
  do.call(paste, c(parts, sep = ", "))
}

# The estimates moved by a number of standard errors: a matrix with a column for each limit.
limits_at <- function(set, critical) {
  shift <- critical * set$std_error
  if (isTRUE(set$is_log)) set$estimate * exp(shift / set$estimate) else set$estimate + shift
}

wald_limits <- function(set, level) {
  limits_at(set, stats::qt((1 + level) / 2, set$df) %o% c(-1, 1))
}

# How far each estimate is from no effect, on the scale of its standard error.
distance_from_null <- function(set) {
  if (isTRUE(set$is_log)) set$estimate * log(set$estimate) else set$estimate - (set$null %||% 0)
}

# With a `key`, the limits are a simultaneous band and the p-values match it.
estimate_table <- function(set, level, key = NULL) {
  statistic <- as.double(ifelse(set$std_error > 0, distance_from_null(set) / set$std_error, NA))
  p_value <- 2 * stats::pt(-abs(statistic), set$df)
  limits <- wald_limits(set, level)
  if (!is.null(key)) {
    largest <- largest_errors(set, bootstrap_errors(set, NULL, "gaussian", default_replicates, key))
    limits <- band_limits(set, largest, level)
    beyond <- vapply(-stats::qnorm(p_value / 2), function(z) mean(largest >= z), 0)
    p_value <- pmax(beyond, p_value)
  }
  table <- cbind(set$labels, data.frame(
    estimate = set$estimate, std.error = set$std_error, statistic = statistic, p.value = p_value,
    conf.low = limits[, 1], conf.high = limits[, 2]
  ))
  table$flagged <- set$flagged
  table
}
