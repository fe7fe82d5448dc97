#' Print and summarize
#'
#' "SE saved" is the proportion by which adjustment cut the standard error of the observed means.
#' `summary()` adds the models and their weight, adjusted p-values, and Wald F tests of no effect
#' and of a constant effect.
#'
#' @param x,object A `dyadj` fit, a [dyadj_result], or its summary.
#' @param level Number: the confidence level.
#' @param digits Integer: significant digits.
#' @inheritParams dyadj_result
#'
#' @return `summary()` returns the data frames `effects`, `means`, `tests` and `terms`, and for a
#'   default fit the linear method's estimates as `linear`.
#' @examples
#' fit <- dyadj(y ~ . | w, sim_lorenz96(100, periods = 3, seed = 1), seed = 1)
#' fit
#' summary(fit)
#' @export
print.dyadj <- function(x, digits = 3, ...) {
  warn_if_ignored(list(...))
  fit <- upgrade(x)
  writeLines(describe_fit(fit))
  table <- shown_table(compared_table(fit, "effect"), fit, "effect")
  print_estimates(table, "Effect of", fit$level, digits, most = 20)
  writeLines(describe_savings(fit))
  invisible(x)
}

#' @rdname print.dyadj
#' @export
print.dyadj_result <- function(x, digits = 3, ...) {
  warn_if_ignored(list(...))
  result <- upgrade(x)
  writeLines(c(quantity_of(result, "effect"), describe_settings(result)))
  print_estimates(compared_table(result, "effect"), NULL, result$level, digits, most = 20)
  print_tests(result$tests, digits)
  print_footnotes(result, digits)
  invisible(x)
}

#' @rdname print.dyadj
#' @export
summary.dyadj_result <- function(object, level = object$level, ..., alternative = "two.sided",
                                 null = NULL, method = "wald", planned = NULL, looks = NULL,
                                 spending = "obrien-fleming") {
  warn_if_ignored(list(...))
  object <- upgrade(object)
  object$level <- check_proportion(level)
  is_fit <- inherits(object, "dyadj")
  set <- estimates_of(object, "effect")
  rule <- new_rule(object, level, FALSE, alternative, null, method, planned, looks, spending)
  effects <- compared_table(object, "effect", rule)
  effects$p.adjusted <- estimate_table(set, replace(rule, "is_band", TRUE))$p.value
  shown <- function(table, type) if (!is.null(table)) shown_table(table, object, type)
  means <- if ("mean" %in% types_of(object)) compared_table(object, "mean")
  structure(
    list(
      description = c(
        if (is_fit) describe_fit(object, in_full = TRUE) else quantity_of(object, "effect"),
        if (!is_fit) describe_settings(object, if (is.null(null)) object[["margin"]]),
        describe_test(rule),
        if (method == "randomization") "Effects are tested by drawing the arms again.",
        if (method == "sequential") "Effects have repeated intervals and p-values.",
        describe_looks(looks, spending)
      ),
      level = object$level, effects = shown(effects, "effect"), means = shown(means, "mean"),
      mean_heading = if (is_fit) "Mean under" else paste(quantity_of(object, "mean"), "under"),
      tests = if (has_tests(object) && method != "sequential") joint_tests(object, rule),
      terms = if (shows_terms(object)) cbind(means[c("time", "arm")], object$estimates$mean$terms),
      linear = shown(linear_effects(object), "effect"),
      savings = if (is_fit) describe_savings(object), take_up = object[["take_up"]],
      notes = object[["notes"]]
    ),
    class = "summary.dyadj"
  )
}

#' @rdname print.dyadj
#' @export
print.summary.dyadj <- function(x, digits = 3, ...) {
  warn_if_ignored(list(...))
  writeLines(x$description)
  print_estimates(x$effects, "Effect of", x$level, digits)
  writeLines(as.character(x$savings))
  print_footnotes(x, digits)
  print_tests(x$tests, digits)
  if (!is.null(x$means)) {
    print_estimates(x$means, x$mean_heading, x$level, digits)
  }
  if (!is.null(x$terms)) {
    writeLines(c("", "Terms of each mean"))
    print(x$terms, digits = digits, row.names = FALSE)
  }
  invisible(x)
}

has_tests <- function(x) {
  x$method != "gformula" && !inherits(x, "dyadj_curve")
}

# What follows the table of a curve or of an effect among compliers, in a summary too.
print_footnotes <- function(x, digits) {
  if (!is.null(x$take_up)) {
    heading <- paste0("Take-up: the effect on ", x$take_up$outcome[1], ",")
    take_up <- x$take_up[!names(x$take_up) %in% c("outcome", "p.value")]
    print_estimates(take_up, heading, x$level, digits, most = 20)
  }
  for (note in x[["notes"]]) {
    writeLines(c("", strwrap(note, getOption("width"), exdent = 2)))
  }
}

shows_terms <- function(x) {
  plan <- if (length(x[["analyses"]]) == 1) x$analyses[[1]]$plan
  identical(plan$method, "dynamic") && identical(plan$recursion, "full")
}

describe_test <- function(rule) {
  if (rule$alternative != "two.sided" || !is.null(rule$null)) {
    side <- c(two.sided = "other than", less = "below", greater = "above")[[rule$alternative]]
    paste0("P-values test for an effect ", side, " ", first_few(rule$null %||% "no effect"), ".")
  }
}

describe_looks <- function(looks, spending) {
  if (!is.null(looks)) {
    paste0("Looks are at ", toString(signif(looks, 3)), ", with ", spending, " spending.")
  }
}

compared_table <- function(x, type, rule = new_rule(x)) {
  table <- estimate_table(estimates_of(x, type), rule)
  if (inherits(x, "dyadj") && x$method != "empirical") {
    unadjusted <- estimates_of(x, type, "unadjusted")
    table$unadjusted.estimate <- unadjusted$estimate
    table$unadjusted.std.error <- unadjusted$std_error
  }
  table
}

# What `method = "linear"` would give, if the fit keeps it.
linear_effects <- function(x) {
  set <- x[["linear"]]$effect
  if (!is.null(set)) {
    data.frame(estimate = set$estimate, std.error = set$std_error, row.names = NULL)
  }
}

print_estimates <- function(table, heading, level, digits, most = Inf) {
  is_label <- seq_along(table) < match("estimate", names(table))
  series <- series_names(table[is_label])
  for (name in unique(series)) {
    shown <- format_estimates(table[series == name, ], level, digits)
    hidden <- max(nrow(shown) - most, 0)
    title <- paste(c(heading, short_paths(name)), collapse = " ")
    writeLines(c("", strwrap(title, getOption("width"), exdent = 2)))
    if (hidden > 0) {
      shown[most / 2 + 1, ] <- "..."
      shown <- shown[c(seq_len(most / 2 + 1), nrow(shown) - (most / 2 - 1):0), ]
    }
    print_table(shown)
    if (hidden > 0) {
      writeLines("summary() shows every period.")
    }
  }
}

# A table that would wrap loses the columns that it can best spare.
print_table <- function(shown) {
  shown[] <- lapply(shown, function(values) if (is.character(values)) values else format(values))
  for (name in c("SE saved", "std.error", if (!is.null(shown$bound)) "p.adjusted")) {
    widths <- mapply(function(...) max(nchar(c(...), "width")), names(shown), shown)
    shown[if (sum(widths + 1) >= getOption("width")) name] <- NULL
  }
  if (getOption("OutDec") != ".") {
    shown[] <- lapply(shown, function(text) {
      text <- sub("^(\\[.*), ", "\\1; ", text)
      gsub("(?<=[0-9])[.](?=[0-9])", getOption("OutDec"), text, perl = TRUE)
    })
  }
  print(shown, row.names = FALSE)
}

print_tests <- function(tests, digits) {
  if (!is.null(tests)) {
    shown <- tests[seq_len(match("hypothesis", names(tests)))]
    is_wald <- !any(is.na(tests$df) & !is.na(tests$statistic))
    shown[[if (is_wald) "F" else "largest t"]] <- format(tests$statistic, digits = digits)
    shown$df <- if (is_wald) paste0(tests$df, ", ", round(pmax(tests$df.residual, 0)))
    shown$p.value <- format_p(tests$p.value)
    shown$contrast <- short_paths(shown$contrast)
    writeLines(c("", "Joint tests"))
    print_table(shown)
    if (any(tests$df.residual < 1, na.rm = TRUE)) {
      writeLines("A test of more estimates than there are degrees of freedom has no p-value.")
    }
  }
}

format_p <- function(p) {
  ifelse(is.na(p), "", ifelse(p < 0.001, "<0.001", sprintf("%.3f", p)))
}

format_estimates <- function(table, level, digits) {
  # A share that does not vary has no standard error, but has limits.
  scale <- ifelse(table$std.error > 0, table$std.error, table$conf.high - table$estimate)
  number <- number_format(table$estimate, replace(scale, is.infinite(scale), 0), digits)
  shown <- data.frame(time = time_labels(table$time), estimate = number(table$estimate))
  if (all(is.na(table$conf.low))) {
    return(shown)
  }
  shown$std.error <- number(table$std.error)
  shown[[paste0(format(100 * level), "% interval")]] <-
    paste0("[", number(table$conf.low), ", ", number(table$conf.high), "]")
  if (!is.null(table[["contrast"]]) && !all(is.na(table$p.value))) {
    shown$p.value <- format_p(table$p.value)
    shown$p.adjusted <- if (!is.null(table$p.adjusted)) format_p(table$p.adjusted)
  }
  if (!is.null(table$bound)) {
    shown[c("t", "bound")] <- lapply(table[c("tested", "bound")], sprintf, fmt = "%.2f")
    shown$crossed <- ifelse(table$crossed, "yes", "no")
    shown[["cond. power"]] <- sprintf("%.0f%%", 100 * table$conditional.power)
  }
  if (any(table$flagged)) {
    shown$note <- ifelse(table$flagged, "unstable", "")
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
  scale <- if (length(scale) > 0) min(scale) else max(abs(estimate), 0, na.rm = TRUE)
  decimals <- if (scale > 0) digits - 1 - floor(log10(scale)) else 0
  function(values) {
    if (decimals > 8 || decimals < -8) {
      return(format(values, digits = digits, scientific = TRUE))
    }
    format(sprintf("%.*f", as.integer(max(decimals, 0)), values), justify = "right")
  }
}
