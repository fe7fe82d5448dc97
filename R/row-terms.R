# A term such as log(x) can be evaluated on each block. One such as poly(x, 2) can once the sample
# has fixed its constants. One such as rank(x) cannot.

# A data frame within the data, with a column for each term that is not a bare name.
evaluated_column <- ".dyadj_terms"

evaluated <- function(expression, data) {
  if (is.name(expression)) {
    return(data[[as.character(expression)]])
  }
  data[[evaluated_column]][[deparse1(expression)]]
}

# Returns a function that adds the terms to some rows, or NULL if there are none. Its body holds
# their calls, so that workers can be sent the variables that they need.
term_adder <- function(roles, sample) {
  scope <- roles$model$environment
  covariates <- Filter(is.call, as.list(attr(roles$terms, "variables"))[-1])
  # Constants from the sample would change what the outcome measures.
  others <- Filter(is.call, unname(roles$model[c("outcome", "treatment")]))
  calls <- c(lapply(covariates, with_fixed_constants, sample, scope), others)
  if (length(calls) == 0) {
    return(NULL)
  }
  names(calls) <- vapply(c(covariates, others), deparse1, "")
  Map(check_row_by_row, calls, names(calls), list(sample), list(scope))
  columns <- intersect(names(sample), unlist(lapply(calls, all.vars)))
  arguments <- stats::setNames(rep(list(NULL), length(columns)), columns)
  as.function(c(arguments, as.call(c(quote(base::list), calls))), scope)
}

with_terms <- function(data, adder) {
  if (is.null(adder)) {
    return(data)
  }
  calls <- as.list(body(adder))[-1]
  terms <- Map(function(call, name) {
    plain_column(in_formula(str2lang(name), evaluate_around_gaps(call, data, environment(adder))))
  }, calls, names(calls))
  Map(function(values, name) {
    check_one_per_row(if (is.matrix(values)) values[, 1] else values, name, nrow(data))
  }, terms, names(terms))
  data[[evaluated_column]] <- structure(terms, row.names = c(NA, -nrow(data)), class = "data.frame")
  data
}

with_fixed_constants <- function(call, sample, scope) {
  used <- sample[intersect(all.vars(call), names(sample))]
  values <- in_formula(call, tryCatch(suppressWarnings(eval(call, used, scope)), error = function(e) {
    eval(call, used[stats::complete.cases(used), , drop = FALSE], scope)
  }))
  stats::makepredictcall(values, call)
}

# The parts of the sample are as unlike as partitions could be: few rows, and low and high values.
check_row_by_row <- function(call, name, sample, scope) {
  used <- sample[intersect(all.vars(call), names(sample))]
  evaluate <- function(rows) {
    values <- suppressWarnings(evaluate_around_gaps(call, take_rows(used, rows), scope))
    values <- plain_column(values)
    unname(as.matrix(if (is.factor(values)) as.character(values) else values))
  }
  all_rows <- seq_len(nrow(used))
  expected <- in_formula(str2lang(name), evaluate(all_rows))
  few <- min(50, nrow(used))
  parts <- flatten(lapply(c(list(all_rows), Filter(is.vector, lapply(used, c))), function(values) {
    sorted <- order(values, method = "radix", na.last = NA)
    lapply(list(utils::head(sorted, few), utils::tail(sorted, few)), function(rows) rev(rows))
  }))
  agrees <- vapply(Filter(length, parts), function(rows) {
    found <- tryCatch(evaluate(rows), error = function(error) NULL)
    nrow(expected) == nrow(used) && isTRUE(all.equal(
      c(found), c(expected[rows, , drop = FALSE]),
      tolerance = 1e-12, check.attributes = FALSE
    )) || all(is.na(found), !is.null(found), is.na(expected[rows, ]))
  }, NA)
  if (!all(agrees)) {
    reject_blocks(
      "`{name}` in `formula` depends on other rows, so it cannot be worked out in blocks.",
      i = "Store it as a column."
    )
  }
}
