format_version <- 1L

# A fit is plain data, with no environment, function or pointer in it.
new_fit <- function(call, formula, panel, design, plan, means, unadjusted, level, key) {
  paths <- design$paths
  attributes(formula) <- NULL
  fit <- list(
    format_version = format_version, call = call, formula = formula,
    method = plan$method, level = level, key = key,
    keys = panel$keys, ids = panel$ids, times = panel$times, outcome = panel$outcome,
    paths = array(panel$arms[paths], dim(paths), dimnames(paths)),
    reach = design$reach, fold = design$fold,
    models = means$models, settings = plan[c("pooled", "calibrate", "repeats")],
    influence = means$influence,
    terms = if (plan$method == "dynamic" && plan$recursion == "full") means$terms,
    adjusted = summarize_means(means, design),
    unadjusted = summarize_means(unadjusted, design)
  )
  structure(fit, class = "dyadj")
}

# The estimates, covariance and degrees of freedom of the means and of the effects.
summarize_means <- function(means, design) {
  paths <- nrow(design$paths)
  summarize <- function(estimate, influence, involved) {
    size <- length(estimate)
    vcov <- matrix(NA_real_, size, size)
    if (!is.null(influence)) {
      vcov <- crossprod(influence / nrow(influence))
    }
    df <- vapply(seq_len(size), function(k) {
      satterthwaite(influence[, k], involved[, k], means$freedom, design)
    }, 0)
    list(estimate = estimate, vcov = vcov, df = df)
  }
  all_means <- seq_along(means$estimate)
  reference <- all_means - (all_means - 1) %% paths
  list(
    mean = summarize(means$estimate, means$influence, rbind(all_means)),
    effect = summarize(
      c(minus_reference(rbind(means$estimate), paths)), minus_reference(means$influence, paths),
      rbind(all_means, reference)[, all_means != reference, drop = FALSE]
    )
  )
}

# Welch's degrees of freedom. Each mean's followers give one part of the variance, and the
# other units the rest. `freedom` is NULL without the small-sample correction.
satterthwaite <- function(influence, involved, freedom, design) {
  if (is.null(freedom) || all(influence == 0)) {
    return(Inf)
  }
  paths <- nrow(design$paths)
  shares <- (influence / max(abs(influence)))^2
  shares <- shares / sum(shares)
  parts <- vapply(involved - 1, function(k) {
    sum(shares[design$reach[, k %% paths + 1] > k %/% paths])
  }, 0)
  rest <- max(1 - sum(parts), 0)
  1 / (sum(parts^2 / pmax(freedom[involved], 1)) + rest^2 / length(influence))
}

# From columns of means, in period order with the reference first, to columns of effects.
minus_reference <- function(means, paths) {
  if (is.null(means)) {
    return(NULL)
  }
  position <- (seq_len(ncol(means)) - 1) %% paths
  treated <- which(position > 0)
  means[, treated, drop = FALSE] - means[, treated - position[treated], drop = FALSE]
}

# One set of a fit's estimates, with a row of `labels` and a name for each.
estimates_of <- function(fit, type, adjusted = TRUE) {
  check_choice(type, c("effect", "mean"))
  if (!isTRUE(fit$format_version <= format_version)) {
    abort("format", "This fit was saved by a newer dyadj.", i = "Update the package to read it.")
  }
  labels <- estimate_labels(fit$times, rownames(fit$paths), type)
  period <- rep(seq_along(fit$times), each = nrow(labels) / length(fit$times))
  set <- fit[[if (adjusted) "adjusted" else "unadjusted"]][[type]]
  c(set, list(
    labels = labels, period = period, std_error = sqrt(diag(set$vcov)),
    names = paste0(labels[[2]], " @ ", time_labels(fit$times)[period])
  ))
}

estimate_labels <- function(times, paths, type) {
  groups <- if (type == "mean") paths else paste(paths[-1], "vs", paths[1])
  labels <- list2DF(list(rep(times, each = length(groups)), rep(groups, length(times))))
  stats::setNames(labels, c("time", if (type == "mean") "arm" else "contrast"))
}

time_labels <- function(times) {
  if (is.character(times)) times else trimws(format(times, digits = 15, drop0trailing = TRUE))
}

wald_limits <- function(set, level) {
  margin <- stats::qt((1 + level) / 2, set$df) * set$std_error
  cbind(set$estimate - margin, set$estimate + margin)
}

estimate_table <- function(set, level) {
  statistic <- ifelse(set$std_error > 0, set$estimate / set$std_error, NA_real_)
  limits <- wald_limits(set, level)
  cbind(set$labels, data.frame(
    estimate = set$estimate, std.error = set$std_error,
    statistic = as.double(statistic), p.value = 2 * stats::pt(-abs(statistic), set$df),
    conf.low = limits[, 1], conf.high = limits[, 2]
  ))
}
