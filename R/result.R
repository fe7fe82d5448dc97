# Fits, and all that is derived from them, are of class dyadj_result. Each has `estimates`, which
# are means by type: "effect", and often "mean" for the arms' own.
#
# `quantity` names what each type estimates. `subject` says what the means are of, as the words
# before and after the outcome's name.
new_result <- function(parent, estimates, quantity, subject = parent$subject,
                       outcome = parent$outcome) {
  result <- c(
    list(format_version = format_version, estimates = lapply(estimates, compact_means)),
    unclass(parent)[c("level", "key", "ids", "units", "time_name", "method")],
    list(quantity = quantity, subject = subject, outcome = outcome),
    list(scale_of = experiment_scale(parent), treatment = treatment_name(parent)),
    list(is_total = isTRUE(parent[["is_total"]]), subgroups = parent[["subgroups"]]),
    list(is_anchored = parent[["is_anchored"]], needs_view = needs_view(parent))
  )
  class(result) <- "dyadj_result"
  result$tests <- if (!is.null(estimates$effect$labels$subgroup)) {
    subgroup_tests(estimates_of(result, "effect"))
  }
  result
}

subject_of <- function(x, name) {
  is_each <- startsWith(name, "each ") && !endsWith(x$subject[1] %||% "of ", "of ")
  before <- if (is_each) paste0("the ", sub("(cumulative) $", "\\1 total ", x$subject[1]), "of ")
  paste0(before %||% x$subject[1], name, x$subject[2])
}

# What planning a larger experiment needs: the number of `paths`, and the mean `cluster_size`.
experiment_scale <- function(x) {
  if (!inherits(x, "dyadj")) {
    return(x$scale_of)
  }
  list(paths = nrow(x$paths), cluster_size = x$units / x$design$tally$clusters)
}

treatment_name <- function(x) {
  if (inherits(x, "dyadj")) x$analyses[[1]]$panel$treatment else x[["treatment"]]
}

# A curve's errors include its assumptions, and are not those of sums over units.
check_not_curve <- function(x, what) {
  if (inherits(x, "dyadj_curve")) {
    abort(
      "argument", "{what} needs the estimates by period, and not their curve.",
      i = "Use the fit or the result that the curve was made from."
    )
  }
}

# A margin is on the scale of one period's difference, and of no other.
warn_if_margin_lapses <- function(x) {
  if (!is.null(x[["margin"]])) {
    warn(
      "margin", "This result is tested against no effect, and not against `null = {x$margin}`.",
      i = "Give `null` to `tidy()` or `summary()`."
    )
  }
}

# Returns it in the current format. It must have estimates of the `type`.
check_result <- function(fit, type) {
  if (!inherits(fit, "dyadj_result")) {
    reject_argument("fit", fit, "a fit from `dyadj()`")
  }
  fit <- upgrade(fit)
  check_not_curve(fit, "This")
  if (!type %in% types_of(fit)) {
    abort("argument", "`fit` is a comparison already.", i = "Give the fit that it came from.")
  }
  fit
}

types_of <- function(x) {
  names(x$estimates)
}

quantity_of <- function(x, type) {
  subject <- outcome_label(x$outcome$name)
  x$quantity[[type]] %||% paste(c(effect = "Effect on", mean = "Mean of")[[type]], subject)
}

# A result's means of a type, or with `from` those that it is compared with. They gain the position
# of each one's `period` in `times`.
stored_means <- function(x, type, from = "estimates") {
  means <- x[[from]][[check_choice(type, types_of(x))]]
  means$times <- means$times %||% means$labels$time[!duplicated(means$labels$time)]
  means$period <- match(as.vector(means$labels$time), as.vector(means$times))
  means
}

# The same with their errors. A fit keeps only those of the arms' means.
means_of <- function(x, type) {
  means <- stored_means(x, type)
  if (inherits(x, "dyadj") && type == "effect") {
    fields <- c("errors", "loadings", "vcov")
    means[fields] <- effects_of(x$estimates$mean)[fields]
  }
  means
}

# The same as users see them: a lone outcome needs no label.
estimates_of <- function(x, type, from = "estimates") {
  means <- stored_means(x, type, from)
  if (length(x$outcome$name) == 1) {
    means$labels$outcome <- NULL
  }
  groups <- x[["subgroups"]]
  means$characteristic <- groups$characteristic[match(means$labels$subgroup, groups$subgroup)]
  means$by_period <- if (from == "estimates") x[["by_period"]][[type]]
  means$observed <- means$observed %||% rep(x$units, length(means$period))
  means
}

# Units x estimates.
influence_of <- function(x, type) {
  means <- means_of(x, type)
  check_memory(2 * as.double(x$units) * length(means$estimate), "Use a coarser grid.")
  combine_influence(means$errors, means$loadings)
}

# The rows as users get them, with any periods that a fit left out: their `labels`, and the `rows`
# of the `means` that they show, or NA.
shown_rows <- function(x, means) {
  times <- x[["all_times"]]
  if (is.null(times)) {
    return(list(labels = means$labels, rows = seq_along(means$estimate)))
  }
  over_all_periods(means$labels, times)
}

# "b vs a @ 3"
estimate_names <- function(labels) {
  distinct <- labels$time[!duplicated(labels$time)]
  paste(series_names(labels), "@", time_labels(distinct)[match_labels(labels$time, distinct)])
}

# The same for a table with a row for each estimate, and its labels first.
shown_table <- function(table, x, type) {
  shown <- shown_rows(x, estimates_of(x, type))
  if (anyNA(shown$rows)) {
    table <- `row.names<-`(table[shown$rows, , drop = FALSE], NULL)
    labels <- intersect(names(shown$labels), names(table))
    table[labels] <- shown$labels[labels]
  }
  table
}

check_has_units <- function(x, what) {
  check_not_curve(x, what)
  if (is.null(x$ids)) {
    abort(
      "units", "{what} needs values for each unit, but a fit from partitions keeps only sums.",
      i = "Fit the data, or a random sample of its units, as a data frame."
    )
  }
}

# The argument `name` by estimate, if its `values` are named by estimate, or by just one of the
# `labels`, such as the outcome. Otherwise they are left to their positions.
match_by_name <- function(values, labels, name) {
  labels$time <- time_labels(labels$time)
  # A subgroup "severity = mild" also answers to "mild".
  bare <- lapply(labels[names(labels) == "subgroup"], sub, pattern = "^.*? = ", replacement = "")
  keys <- unique(lapply(c(list(estimate_names(labels)), labels, bare), as_label))
  covering <- Filter(function(key) all(key %in% names(values)), keys)
  exact <- Filter(function(key) all(names(values) %in% key), covering)
  found <- if (length(exact) > 0) exact else covering
  if (length(found) == 1) {
    return(unname(values[found[[1]]]))
  }
  is_by_row <- length(names(values)) == max(nrow(labels), 2)
  if (is_by_row || any(names(values) %in% unlist(keys))) {
    abort(
      "argument", "The names of `{name}` do not give each estimate's value.",
      i = "Name all the outcomes, contrasts or periods, or use the names in `coef()`."
    )
  }
  unname(values)
}
