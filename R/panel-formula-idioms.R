# Habits from other models' formulas, which would here mean something else.

is_call_to <- function(expression, names) {
  name <- if (is.call(expression)) expression[[1]]
  name <- if (is.call(name) && identical(name[[1]], quote(`::`))) name[[3]] else name
  is.name(name) && as.character(name) %in% names
}

without_brackets <- function(expression, wrappers = "(") {
  while (is_call_to(expression, wrappers)) expression <- expression[[2]]
  expression
}

# A mixed model has `(1 | site)`, and a Cox model `strata(site)`.
check_no_inner_bars <- function(covariates) {
  for (term in crossed_terms(covariates)) {
    if (is_call_to(term, c("strata", "cluster", "frailty"))) {
      abort(
        "formula", "`{deparse1(term)}` in `formula` would be an ordinary covariate.",
        i = "Name the columns in the argument `strata` or `cluster`."
      )
    }
    if (is_call_to(term, c("|", "||"))) {
      abort(
        "formula", "`formula` cannot hold `({deparse1(term)})`. It takes one `|`.",
        i = "A unit's outcomes need no random effect. For groups, give `cluster` or `strata`.",
        i = "For a logical covariate, write `I({deparse1(term)})`."
      )
    }
  }
}

# In fixest, `y ~ arm | school` has fixed effects for the schools.
check_not_fixed_effects <- function(parsed, data) {
  arm <- grep("^(arm|w|variant|treat(ment)?|trt)$", all.vars(parsed$covariates), TRUE, value = TRUE)
  group <- deparse1(parsed$treatment)
  is_group <- length(arm) > 0 && !grepl(arm_names, group, ignore.case = TRUE) &&
    length(unique(data[[group]])) > max(length(unique(data[[arm[1]]])), 2)
  if (is_group) {
    abort(
      "formula", "`{group}` would be the treatment, and `{arm[1]}` a covariate.",
      i = "For fixed effects, write `| {arm[1]}` and give `strata = {quoted(group)}`.",
      i = "If `{group}` is the treatment, write `| factor({group})`."
    )
  }
}

# `get(v)` and `.data[[v]]` stand for the column whose name is in `v`. A label that a column is
# compared with loses its stray spaces, as the column has.
as_meant <- function(expression, environment) {
  if (!any(c("get", ".data", "==", "!=") %in% all.names(expression))) {
    return(expression)
  }
  if (is_sum(expression)) {
    terms <- parts_of(expression, function(call) if (is_sum(call)) as.list(call)[-1])
    return(joined(lapply(Filter(Negate(is_sum), terms), as_meant, environment), "+"))
  }
  name <- name_got(expression, environment)
  if (is_string(name)) {
    return(as.name(name))
  }
  for (k in which(vapply(as.list(expression), is.call, NA))) {
    expression[[k]] <- as_meant(expression[[k]], environment)
  }
  if (is_call_to(expression, c("==", "!=")) && is_string(expression[[3]])) {
    expression[[3]] <- plain_text(expression[[3]])
  }
  expression
}

name_got <- function(call, environment) {
  is_got <- (is_call_to(call, "get") && length(call) == 2) ||
    (is_call_to(call, "[[") && identical(call[[2]], quote(.data)))
  if (is_got) tryCatch(eval(call[[length(call)]], environment), error = identity)
}

is_sum <- function(expression) {
  is_call_to(expression, "+") && length(expression) == 3
}

# An expression and its parts, from left to right. inner(call) gives those to look into. A sum of
# hundreds of terms is too deep for recursion.
parts_of <- function(expression, inner) {
  found <- list()
  waiting <- list(expression)
  while (length(waiting) > 0) {
    found[length(found) + 1] <- waiting[1]
    waiting <- c(if (is.call(waiting[[1]])) inner(waiting[[1]]), waiting[-1])
  }
  unname(found)
}

# The calls in a formula, apart from those in functions that it defines.
formula_calls <- function(parsed) {
  whole <- as.call(c(quote(c), unname(parsed[c("outcome", "covariates", "treatment")])))
  parts <- parts_of(whole, function(call) if (!is_call_to(call, "function")) as.list(call)[-1])
  Filter(function(part) is.call(part) && !is_call_to(part, "function"), parts[-1])
}

# These run down the whole column, from one unit into the next, or else do nothing.
row_order_functions <- c(
  "lag", "lead", "diff", "shift", "flag", "fdiff", "cumsum", "cumprod", "cummax", "cummin",
  "cummean", "rollmean", "frollmean", "na.locf", "nafill"
)

check_no_lags <- function(parsed) {
  is_lag <- function(call) {
    is_call_to(call, row_order_functions) &&
      !is_call_to(c(as.list(call), 0)[[2]], c("range", "quantile"))
  }
  for (call in Filter(is_lag, formula_calls(parsed))) {
    abort(
      "formula", "`{deparse1(call)}` in `formula` does not know the units and periods.",
      i = "Store it as a column that is made within each unit.",
      i = "Earlier outcomes are used without being named, and `timing = \"after\"` lags covariates."
    )
  }
}

# The names that an expression looks up: not the `b` of `a$b`, nor a function's own arguments.
free_names <- function(expression) {
  parts <- parts_of(expression, function(call) {
    if (!is_call_to(call, c("::", ":::", "function"))) {
      as.list(call)[if (is_call_to(call, c("$", "@"))) 2 else -1]
    }
  })
  inner <- lapply(Filter(function(part) is_call_to(part, "function"), parts), function(part) {
    setdiff(free_names(part[[3]]), names(part[[2]]))
  })
  setdiff(c(vapply(Filter(is.name, parts), as.character, ""), unlist(inner)), "")
}
