# Habits from other models' formulas, which would here mean something else.

is_call_to <- function(expression, names) {
  is.call(expression) && sub("^.*::", "", deparse(expression[[1]])[1]) %in% names
}

without_brackets <- function(expression, wrappers = "(") {
  while (is_call_to(expression, wrappers)) expression <- expression[[2]]
  expression
}

# update() of a plain formula gives `y ~ (x | w) + z`, and a mixed model has `(1 | site)`.
check_no_inner_bars <- function(right, formula) {
  has_bar <- is_call_to(right, "|")
  terms <- crossed_terms(if (has_bar) right[[2]] else right)
  is_bar <- vapply(terms, is_call_to, NA, c("|", "||"))
  if (!has_bar && is_bar[1]) {
    covariates <- joined(c(terms[[1]][[2]], terms[-1]), "+")
    formula[[length(formula)]] <- call("|", covariates, terms[[1]][[3]])
    abort(
      "formula", "`formula` has its `|` inside brackets, as `update()` of a formula leaves it.",
      i = "Write `{deparse1(formula)}`, or update the fit."
    )
  }
  is_random <- function(term) {
    any(vapply(crossed_terms(term[[2]]), is.numeric, NA)) ||
      grepl(customary_names$id, deparse1(term[[3]]), ignore.case = TRUE)
  }
  for (term in Filter(is_random, terms[is_bar])) {
    abort(
      "formula", "`formula` cannot hold a random effect, such as `({deparse1(term)})`.",
      i = "A unit's own outcomes need none. For groups, give `cluster` or `strata`, or a factor."
    )
  }
}

# In fixest, `y ~ arm | school` has fixed effects for the schools.
warn_if_fixed_effects <- function(parsed, data) {
  arm <- grep(arm_names, all.vars(parsed$covariates), ignore.case = TRUE, value = TRUE)
  group <- deparse1(parsed$treatment)
  is_group <- length(arm) > 0 && !grepl(arm_names, group, ignore.case = TRUE) &&
    length(unique(data[[group]])) > max(length(unique(data[[arm[1]]])), 2)
  if (is_group) {
    warn(
      "formula", "`{group}` is taken as the treatment, and `{arm[1]}` as a covariate.",
      i = "If `{arm[1]}` is the treatment, put it after the `|`, and covariates before.",
      i = "For fixed effects of groups that each hold every arm, give `strata = {quoted(group)}`."
    )
  }
}

# `get(v)` and `.data[[v]]` stand for the column whose name is in `v`.
with_names_got <- function(expression, environment) {
  if (!is.call(expression)) {
    return(expression)
  }
  is_got <- (is_call_to(expression, "get") && length(expression) == 2) ||
    (is_call_to(expression, "[[") && identical(expression[[2]], quote(.data)))
  name <- if (is_got) {
    tryCatch(eval(expression[[length(expression)]], environment), error = identity)
  }
  if (is_string(name)) {
    return(as.name(name))
  }
  for (k in which(vapply(as.list(expression), is.call, NA))) {
    expression[[k]] <- with_names_got(expression[[k]], environment)
  }
  expression
}

# The calls within an expression, itself included, apart from those in functions that it defines.
calls_in <- function(expression) {
  if (is.call(expression) && !is_call_to(expression, "function")) {
    c(list(expression), flatten(lapply(Filter(is.call, as.list(expression)[-1]), calls_in)))
  }
}

formula_calls <- function(parsed) {
  flatten(lapply(unname(parsed[c("outcome", "covariates", "treatment")]), calls_in))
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

# As in lm(), `x + age > 50` is one term, and so is `!a + x`.
warn_if_swallowed <- function(covariates) {
  for (term in crossed_terms(covariates)) {
    is_logic <- is_call_to(term, c("!", "<", ">", "<=", ">=", "==", "!=", "&"))
    is_sum <- function(part) {
      is_call_to(part, "+") && length(part) == 3 && !is.numeric(part[[2]]) && !is.numeric(part[[3]])
    }
    if (is_logic && any(vapply(calls_outside_brackets(term), is_sum, NA))) {
      warn(
        "formula", "`{deparse1(term)}` in `formula` is one logical covariate, and not several.",
        i = "Put each comparison in `I()`, as in `x + I(age > 50)`."
      )
    }
  }
}

calls_outside_brackets <- function(expression) {
  if (is_call_to(expression, c("!", "<", ">", "<=", ">=", "==", "!=", "&", "+", "-"))) {
    c(list(expression), flatten(lapply(as.list(expression)[-1], calls_outside_brackets)))
  }
}

# The names that an expression looks up: not the `b` of `a$b`, nor a function's own arguments.
free_names <- function(expression) {
  if (!is.call(expression)) {
    return(if (is.name(expression)) setdiff(as.character(expression), ""))
  }
  if (is_call_to(expression, "function")) {
    return(setdiff(free_names(expression[[3]]), names(expression[[2]])))
  }
  parts <- if (is_call_to(expression, c("$", "@"))) expression[2] else expression[-1]
  if (!deparse(expression[[1]])[1] %in% c("::", ":::")) unlist(lapply(as.list(parts), free_names))
}
