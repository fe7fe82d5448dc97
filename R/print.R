#' Print and summarize a fit
#'
#' `print()` shows the design, the models and the effects. "SE saved" is the share by which
#' adjustment cut the standard error; with dropout, against complete cases.
#' `summary()` adds each arm's means, and the paper's three
#' terms if the fit used `recursion = "full"`.
#'
#' @param x,object A `dyadj` fit, or its summary.
#' @param digits Integer: significant digits.
#' @param ... Ignored.
#'
#' @return `print()` returns `x` invisibly. `summary()` returns a list with the data frames
#'   `effects`, `means` and `terms`. The first two are those of [tidy()][tidy.dyadj], with the
#'   unadjusted estimate and standard error beside them.
#' @examples
#' fit <- dyadj(y ~ . | w, sim_lorenz96(200, periods = 3, seed = 1), seed = 1)
#' fit
#' summary(fit)
#' @export
print.dyadj <- function(x, digits = 3, ...) {
  writeLines(describe_fit(x))
  print_estimates(compared_table(x, "effect"), x$level, digits, most = 20)
  invisible(x)
}

#' @rdname print.dyadj
#' @export
summary.dyadj <- function(object, ...) {
  means <- compared_table(object, "mean")
  structure(
    list(
      description = describe_fit(object), level = object$level,
      effects = compared_table(object, "effect"), means = means,
      terms = if (!is.null(object$terms)) cbind(means[c("time", "arm")], object$terms)
    ),
    class = "summary.dyadj"
  )
}

#' @rdname print.dyadj
#' @export
print.summary.dyadj <- function(x, digits = 3, ...) {
  writeLines(x$description)
  print_estimates(x$effects, x$level, digits)
  print_estimates(x$means, x$level, digits)
  if (!is.null(x$terms)) {
    writeLines(c("", "Terms of each mean"))
    print(x$terms, digits = digits, row.names = FALSE)
  }
  invisible(x)
}

compared_table <- function(fit, type) {
  table <- estimate_table(estimates_of(fit, type), fit$level)
  if (fit$method != "empirical") {
    unadjusted <- estimates_of(fit, type, adjusted = FALSE)
    table$unadjusted.estimate <- unadjusted$estimate
    table$unadjusted.std.error <- unadjusted$std_error
  }
  table
}

describe_fit <- function(fit) {
  columns <- function(names) {
    if (length(names) > 0) paste0(" (", paste(names, collapse = ", "), ")")
  }
  periods <- length(fit$times)
  counts <- paste(rownames(fit$paths), "=", fit$counts$assigned)
  counts[1] <- paste(counts[1], "(reference)")
  lines <- c(
    paste0(methods[[fit$method]], ": ", deparse1(fit$formula)),
    paste0(
      nobs(fit), " units", columns(fit$keys$id), " in ", periods,
      if (periods == 1) " period" else " periods", columns(fit$keys$time)
    ),
    paste0("Units per arm: ", paste(counts, collapse = ", ")),
    if (!is.null(fit$outcome$event)) {
      paste0("Outcome: 1 if ", fit$outcome$name, " is ", fit$outcome$event, ", else 0")
    },
    describe_randomization(fit$design),
    describe_models(fit),
    if (fit$method == "gformula") "The g-formula has no valid standard error."
  )
  c(strwrap(lines, getOption("width"), exdent = 2), describe_missing(fit))
}

describe_randomization <- function(design) {
  named <- function(text, columns) {
    if (!is.null(columns)) paste0(text, " (", toString(columns), ")")
  }
  parts <- c(
    named(paste(design$clusters, "clusters"), design$cluster),
    named(paste(design$stratum_count, "strata"), design$strata),
    named("known probabilities", design$prob),
    if (design$baseline_periods > 0) cli::pluralize("{design$baseline_periods} baseline period{?s}"),
    if (design$is_staggered) "periods counted from each unit's start",
    if (design$timing == "after") "changing covariates lagged"
  )
  if (length(parts) > 0) paste("Design:", toString(parts))
}

describe_missing <- function(fit) {
  design <- fit$design
  if (design$absent == 0) {
    return(NULL)
  }
  seen <- fit$counts$seen
  dimnames(seen) <- list(paste0("  ", rownames(fit$paths)), time_labels(fit$times))
  is_log <- design$missing == "zero"
  c(
    paste0("Missing outcomes: ", design$absent, ", ", assumptions[[design$missing]]),
    if (is_log && design$is_staggered) "Periods after the data end are missing, not zero.",
    if (!is_log || design$is_staggered) c("Units seen:", utils::capture.output(print(seen)))
  )
}

describe_models <- function(fit) {
  if (length(fit$models) == 0) {
    return(NULL)
  }
  roles <- c(
    outcome = "Outcome model", transition = "Transition model", direct = "Direct fits",
    retention = "Retention model"
  )
  settings <- fit$settings
  steps <- c(
    paste(max(fit$fold), "folds"),
    if (isTRUE(settings$repeats > 1)) paste(settings$repeats, "repeats"),
    if (isTRUE(settings$pooled) && "outcome" %in% names(fit$models)) "pooled over periods and arms",
    if (isTRUE(settings$calibrate)) "calibrated"
  )
  c(paste0(roles[names(fit$models)], ": ", fit$models), paste("Cross-fitting:", toString(steps)))
}

print_estimates <- function(table, level, digits, most = Inf) {
  heading <- if (names(table)[2] == "arm") "Mean under" else "Effect of"
  for (group in unique(table[[2]])) {
    shown <- format_estimates(table[table[[2]] == group, ], level, digits)
    hidden <- max(nrow(shown) - most, 0)
    writeLines(c("", paste(heading, group)))
    if (hidden > 0) {
      shown[most / 2 + 1, ] <- "..."
      shown <- shown[c(seq_len(most / 2 + 1), nrow(shown) - (most / 2 - 1):0), ]
    }
    print(shown, row.names = FALSE)
    if (hidden > 0) {
      writeLines("summary() shows every period.")
    }
  }
}

format_estimates <- function(table, level, digits) {
  number <- number_format(table$estimate, table$std.error, digits)
  shown <- data.frame(time = time_labels(table$time), estimate = number(table$estimate))
  if (anyNA(table$std.error)) {
    return(shown)
  }
  shown$std.error <- number(table$std.error)
  shown[[paste0(format(100 * level), "% interval")]] <-
    paste0("[", number(table$conf.low), ", ", number(table$conf.high), "]")
  if (!is.null(table$contrast)) {
    shown$p.value <- ifelse(table$p.value < 0.001, "<0.001", sprintf("%.3f", table$p.value))
    shown$p.value[is.na(table$p.value)] <- ""
  }
  if (!is.null(table$unadjusted.std.error)) {
    saved <- round(100 * (1 - table$std.error / table$unadjusted.std.error)) + 0
    shown[["SE saved"]] <- ifelse(is.finite(saved), paste0(saved, "%"), "")
  }
  shown
}

# One number of decimals for a whole table, set by its smallest standard error.
number_format <- function(estimate, std_error, digits) {
  scale <- std_error[which(std_error > 0)]
  scale <- if (length(scale) > 0) min(scale) else max(abs(estimate))
  decimals <- if (scale > 0) digits - 1 - floor(log10(scale)) else 0
  function(values) {
    if (decimals > 8 || decimals < -8) {
      return(format(values, digits = digits, scientific = TRUE))
    }
    format(sprintf("%.*f", as.integer(max(decimals, 0)), values), justify = "right")
  }
}
