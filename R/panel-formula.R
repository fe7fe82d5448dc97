# Splits `outcome ~ covariates | treatment` into expressions. `outcome` is the whole left side, and
# `outcomes` lists those in it.
parse_formula <- function(formula) {
  usage <- "Write `y ~ x1 + x2 | w`, or `y ~ 1 | w` without covariates."
  if (!inherits(formula, "formula")) {
    abort(
      "formula", "`formula` must be a formula.",
      x = "It is {describe_value(formula)}.", i = usage,
      i = if (is.character(formula)) "For text, use `as.formula()`."
    )
  }
  formula[[length(formula)]] <- without_brackets(formula[[length(formula)]])
  right <- formula[[length(formula)]]
  if (length(formula) != 3 || is_call_to(formula[[2]], "|")) {
    abort("formula", "`formula` must have one outcome, left of `~`.", i = usage)
  }
  has_bars <- is_call_to(right, "|") && is_call_to(right[[2]], "|")
  if (!is_call_to(right, "|") || has_bars) {
    abort(
      "formula", "`formula` must have one `|`, outside brackets and before the treatment.",
      i = usage,
      i = if (has_bars) "For fixed effects give `strata`, and for clustered errors `cluster`."
    )
  }
  check_no_inner_bars(right[[2]])
  parsed <- list(
    outcome = formula[[2]], covariates = right[[2]], treatment = right[[3]],
    environment = environment(formula) %||% globalenv()
  )
  for (part in c("outcome", "covariates", "treatment")) {
    parsed[[part]] <- as_meant(parsed[[part]], parsed$environment)
  }
  parsed$outcomes <- split_outcomes(parsed$outcome)
  lapply(parsed$outcomes, check_single_variable, "outcome")
  check_single_variable(parsed$treatment, "treatment")
  parsed
}

check_single_variable <- function(expression, role) {
  expression <- without_brackets(expression)
  operators <- c("+", if (role == "treatment") c("-", "*", ":", "/", "^"))
  variables <- all.vars(expression)
  is_factorial <- role == "treatment" && length(variables) > 1 &&
    all(vapply(crossed_terms(expression), is.name, NA))
  if (is_call_to(expression, operators) || length(variables) == 0 || "." %in% variables) {
    abort(
      "formula", "`formula` must name one {role}.",
      x = "It has `{deparse1(expression)}`.",
      i = if (is_factorial) {
        "For a factorial design, write `interaction({toString(variables)}, sep = \":\")`."
      },
      i = if (!is_factorial) "Make one column of it, or wrap the calculation in `I()`.",
      i = if (role == "outcome") "For several outcomes, write `cbind(a, b)`."
    )
  }
}

# A name outside `data` may be a setting, such as a degree, but never a variable: its values
# could not be matched to the rows.
check_formula_columns <- function(parsed, data) {
  parts <- lapply(parsed[c("outcome", "covariates", "treatment")], free_names)
  outside <- setdiff(unlist(parts), c(".", names(data)))
  bare <- vapply(Filter(is.name, crossed_terms(parsed$covariates)), as.character, "")
  lacks_column <- function(names) if (!any(names %in% names(data))) names
  bare <- c(lacks_column(parts$treatment), lacks_column(parts$outcome), bare)
  calls <- formula_calls(parsed)
  named <- as.character(flatten(lapply(calls, function(call) as.list(call)[nzchar(names(call))])))
  is_long <- function(value) NROW(value) == nrow(data) && nrow(data) > 1
  is_setting <- vapply(outside, function(name) {
    value <- get0(name, parsed$environment)
    if (is.function(value)) name %in% named else !is.null(value) && !is_long(value)
  }, NA) & !outside %in% bare
  elements <- Filter(function(call) {
    is_call_to(call, c("$", "[[")) && all(free_names(call) %in% outside[is_setting]) &&
      is_long(tryCatch(eval(call, parsed$environment), error = function(error) NULL))
  }, calls)
  check_columns(c(outside[!is_setting], vapply(elements, deparse1, "")), data, "formula")
}

# As in any formula, `+`, `*` and `:` join variables rather than calculate.
crossed_terms <- function(expression) {
  is_joined <- function(part) is_call_to(part, c("+", "*", ":", "("))
  Filter(Negate(is_joined), parts_of(expression, function(call) {
    if (is_joined(call)) as.list(call)[-1]
  }))
}

check_columns <- function(columns, data, argument, table = "data") {
  absent <- setdiff(columns, names(data))
  if (length(absent) > 0) {
    abort(
      "column", "`{argument}` names {quoted(absent)}, which `{table}` does not have.",
      i = "Its columns are {quoted(names(data), 20)}.", i = import_hint(data)
    )
  }
  repeated <- intersect(columns, names(data)[duplicated(names(data))])
  if (length(repeated) > 0) {
    abort(
      "column", "`{table}` has more than one column called {quoted(repeated)}.",
      i = "Rename one."
    )
  }
}

# What the column names say about a file that was read with the wrong settings.
import_hint <- function(data) {
  if (length(data) == 1) {
    "`data` has one column. If the file uses semicolons or tabs, read it with `read.csv2()` or
     `read.delim()`."
  } else if (grepl("^(X.U.FEFF.|X[.]{3}|\u00ef[.]{2}|\ufeff)", names(data)[1])) {
    "The first name starts with a byte-order mark. Read the file with
     `fileEncoding = \"UTF-8-BOM\"`."
  }
}

# The covariates' terms, with `.` standing for every column that has no other role.
covariate_terms <- function(parsed, data, taken) {
  roles <- list(outcome = all.vars(parsed$outcome), treatment = all.vars(parsed$treatment))
  free <- setdiff(names(data), c(unlist(roles), taken))
  if ("." %in% all.vars(parsed$covariates)) {
    check_limit(length(free), "covariates", "columns behind `.`", "Name fewer covariates.")
  }
  dot <- joined(c(1, lapply(free, as.name)), "+")
  expression <- do.call(substitute, list(parsed$covariates, list(. = call("(", dot))))
  formula <- stats::as.formula(call("~", expression), env = parsed$environment)
  terms <- in_formula(parsed$covariates, stats::terms(formula))
  if (!is.null(attr(terms, "offset"))) {
    abort(
      "formula", "`formula` cannot hold an offset.",
      i = "For a rate, fit `cbind(events, exposure)`, and give `per` to `dyadj_contrast()`.",
      i = "If it was known before treatment, it may be a covariate instead."
    )
  }
  terms <- without_unused_variables(terms, parsed$environment)
  for (outcome in parsed$outcomes) {
    check_roles_apart(replace(parsed, "outcome", list(outcome)), all.vars(terms), names(data))
  }
  terms
}

joined <- function(expressions, operator) {
  Reduce(function(left, right) call(operator, left, right), expressions)
}

# Terms remember what `-` removed. They are rebuilt from expressions, since labels lose their
# brackets: `(!a) + b` would come back as `!(a + b)`.
without_unused_variables <- function(terms, environment) {
  variables <- as.list(attr(terms, "variables"))[-1]
  factors <- attr(terms, "factors")
  products <- lapply(seq_along(attr(terms, "term.labels")), function(term) {
    joined(variables[factors[, term] > 0], ":")
  })
  stats::terms(stats::as.formula(call("~", joined(c(1, products), "+")), env = environment))
}

# An outcome such as I(y - baseline) may share a column with the covariates, but not all.
check_roles_apart <- function(parsed, covariates, columns) {
  outcome <- intersect(all.vars(parsed$outcome), columns)
  treatment <- intersect(all.vars(parsed$treatment), columns)
  clashes <- c(outcome = all(outcome %in% covariates), treatment = all(treatment %in% covariates))
  for (role in names(which(clashes))) {
    abort(
      "formula", "The {role} `{deparse1(parsed[[role]])}` is also among the covariates.",
      i = "Remove it from them. Earlier outcomes and the arm are used without being named."
    )
  }
  if (all(outcome %in% treatment)) {
    abort("formula", "The outcome and the treatment are the same column.", i = "Name two columns.")
  }
}

# Evaluates `code`, and blames any error or warning on a part of the formula.
in_formula <- function(expression, code, argument = "formula") {
  withCallingHandlers(
    tryCatch(code, error = function(error) {
      abort(
        "formula", "`{deparse1(expression)}` in `{argument}` cannot be evaluated.",
        x = "{conditionMessage(error)}"
      )
    }),
    warning = function(warning) {
      warn("formula", "In `{deparse1(expression)}`: {conditionMessage(warning)}")
      invokeRestart("muffleWarning")
    }
  )
}
