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

# Returns a function that makes the terms for some rows, or NULL if there are none. Its body holds
# their calls, so that workers can be sent the variables that they need.
term_function <- function(roles, sample) {
  scope <- roles$parsed$environment
  sample <- without_missing_codes(sample, all.vars(roles$terms))
  covariates <- Filter(is.call, as.list(attr(roles$terms, "variables"))[-1])
  # Constants from the sample would change what the outcome measures.
  outcomes <- lapply(roles$parsed$outcomes, function(x) if (is_survival(x)) as.list(x)[-1] else x)
  others <- Filter(is.call, c(flatten(outcomes), roles$parsed$treatment))
  calls <- c(lapply(covariates, with_fixed_constants, sample, scope), others)
  if (length(calls) == 0) {
    return(NULL)
  }
  names(calls) <- vapply(c(covariates, others), deparse1, "")
  Map(check_row_by_row, calls, names(calls), list(sample), list(scope))
  columns <- intersect(names(sample), unlist(lapply(calls, all.vars)))
  new_term_function(columns, as.call(c(quote(base::list), calls)), scope)
}

new_term_function <- function(columns, calls, scope) {
  as.function(c(stats::setNames(rep(list(NULL), length(columns)), columns), calls), scope)
}

with_terms <- function(data, make_terms) {
  if (is.null(make_terms)) {
    return(data)
  }
  calls <- as.list(body(make_terms))[-1]
  scope <- environment(make_terms)
  measured <- without_missing_codes(data, names(formals(make_terms)))
  terms <- Map(function(call, name) {
    values <- plain_column(in_formula(str2lang(name), evaluate_around_gaps(call, measured, scope)))
    check_one_per_row(if (is.matrix(values)) values[, 1] else values, name, nrow(data))
    values
  }, calls, names(calls))
  data[[evaluated_column]] <- as_frame(terms)
  data
}

with_fixed_constants <- function(call, sample, scope) {
  used <- sample[intersect(all.vars(call), names(sample))]
  on_complete <- function(error) eval(call, take_rows(used, stats::complete.cases(used)), scope)
  evaluate <- function() suppressWarnings(tryCatch(eval(call, used, scope), error = on_complete))
  stats::makepredictcall(in_formula(call, evaluate()), call)
}

# Tries parts of the sample that are as unlike as partitions could be: the lowest and the highest
# values of each column, along with an NA in each. An error is no danger, since it is not silent.
check_row_by_row <- function(call, name, sample, scope) {
  used <- sample[intersect(all.vars(call), names(sample))]
  vectors <- which(vapply(used, function(values) is.atomic(values) && !is.matrix(values), NA))
  gaps <- nrow(used) + seq_along(vectors)
  used <- take_rows(used, c(seq_len(nrow(used)), rep(1L, length(vectors))))
  used[vectors] <- Map(replace, used[vectors], gaps, NA)
  evaluate <- function(rows) {
    values <- suppressWarnings(evaluate_around_gaps(call, take_rows(used, rows), scope))
    values <- plain_column(values)
    unname(as.matrix(if (is.factor(values)) as.character(values) else values))
  }
  expected <- in_formula(str2lang(name), evaluate(seq_len(nrow(used))))
  parts <- flatten(lapply(c(list(seq_len(nrow(sample))), used[vectors]), function(values) {
    sorted <- order(values, method = "radix", na.last = NA)
    ends <- list(rev(utils::head(sorted, 50)), utils::tail(sorted, 50))
    c(ends, lapply(ends, c, gaps))
  }))
  agrees <- nrow(expected) == nrow(used) && all(vapply(parts, function(rows) {
    wanted <- c(expected[rows, , drop = FALSE])
    found <- tryCatch(c(evaluate(rows)), error = function(error) wanted)
    all(is.na(c(found, wanted))) || isTRUE(all.equal(found, wanted, tolerance = 1e-12))
  }, NA))
  if (!agrees) {
    reject_blocks(
      "`{name}` in `formula` depends on other rows, so it cannot be worked out in blocks.",
      i = "Store it as a column."
    )
  }
}

# The result of term_function() as plain data, since a fit keeps no environment: its `columns` and
# `calls`, the `values` of the settings and functions that those name, or else their `packages`. The
# `signature` of the terms in the sample's `rows` shows later whether they still mean the same.
pack_terms <- function(make_terms, rows) {
  if (is.null(make_terms)) {
    return(NULL)
  }
  columns <- names(formals(make_terms))
  names <- stats::setNames(nm = setdiff(all.names(body(make_terms)), columns))
  values <- values_in_use(names, body(make_terms), environment(make_terms))
  values <- values[!mapply(identical, values, lapply(names, get0, baseenv()))]
  packages <- unlist(Map(package_of, values, names(values)))
  list(
    columns = columns, calls = body(make_terms), packages = packages,
    values = values[!names(values) %in% names(packages)],
    signature = data_signature(rows[[evaluated_column]])
  )
}

# Of a list that the `expression` takes only parts of, as in `settings$power`, those parts.
values_in_use <- function(names, expression, scope) {
  is_pick <- function(x) is_call_to(x, "$") || (is_call_to(x, "[[") && is_string(x[[3]]))
  picks <- Filter(is_pick, parts_of(expression, as.list))
  lapply(stats::setNames(nm = names), function(name) {
    value <- get0(name, scope)
    own <- Filter(function(pick) identical(pick[[2]], as.name(name)), picks)
    parts <- vapply(own, function(pick) toString(pick[[3]]), "")
    is_picked <- length(own) == sum(all.names(expression) == name) && all(parts %in% names(value))
    if (is.vector(value) && length(own) > 0 && is_picked) value[unique(parts)] else value
  })
}

package_of <- function(value, name) {
  home <- if (is.function(value)) environment(value)
  if (isNamespace(home) && identical(get0(name, home), value)) unname(getNamespaceName(home))
}

unpack_terms <- function(terms) {
  if (is.null(terms)) {
    return(NULL)
  }
  functions <- Map(function(name, package) {
    check_installed(package, "The fit's formula")
    get(name, asNamespace(package))
  }, as.character(names(terms$packages)), as.character(terms$packages))
  scope <- list2env(c(terms$values, functions), parent = globalenv())
  new_term_function(terms$columns, terms$calls, scope)
}

check_same_terms <- function(terms, rows) {
  if (!is.null(terms) && !identical(data_signature(rows[[evaluated_column]]), terms$signature)) {
    abort(
      "formula", "The terms in the fit's formula no longer give the values that they gave.",
      i = "A variable that one of its functions uses may have changed. Restore it, or fit again."
    )
  }
}
