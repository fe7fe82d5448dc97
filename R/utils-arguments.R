# Each check returns the value, or stops with the argument's name.

reject_argument <- function(name, value, expected) {
  abort("argument", "`{name}` must be {expected}.", x = "It is {describe_value(value)}.")
}

are_numbers <- function(values, lengths = length(values)) {
  is.numeric(values) && length(values) %in% lengths && all(is.finite(values))
}

is_number <- function(value) {
  are_numbers(value, 1)
}

check_flag <- function(value, name = deparse(substitute(value))) {
  if (!rlang::is_bool(value)) {
    reject_argument(name, value, "TRUE or FALSE")
  }
  value
}

check_choice <- function(value, choices, name = deparse(substitute(value))) {
  if (!is_string(value, choices)) {
    reject_argument(name, value, paste("one of", quoted(choices)))
  }
  value
}

check_count <- function(value, min = 1, max = .Machine$integer.max,
                        name = deparse(substitute(value))) {
  if (!is_number(value) || value != round(value) || value < min || value > max) {
    range <- if (max < .Machine$integer.max) {
      paste("from", min, "to", format(max, big.mark = ",", scientific = FALSE))
    } else {
      paste("of at least", min)
    }
    reject_argument(name, value, paste("a whole number", range))
  }
  as.integer(value)
}

check_number <- function(value, min = -Inf, name = deparse(substitute(value))) {
  if (!is_number(value) || value < min) {
    reject_argument(name, value, paste0("a number", if (min > -Inf) paste(" of at least", min)))
  }
  as.double(value)
}

check_proportion <- function(value, name = deparse(substitute(value))) {
  if (!is_number(value) || value <= 0 || value >= 1) {
    reject_argument(name, value, "a number between 0 and 1")
  }
  value
}

# `dots` is the caller's `...()`, unevaluated: substitute(...()).
check_no_dots <- function(dots, known = names(formals(sys.function(sys.parent())))) {
  if (length(dots) == 0) {
    return(invisible())
  }
  name <- c(names(dots), "")[1]
  if (name == "") {
    abort("argument", "An argument has no name: `{deparse(dots[[1]])[1]}`.", i = "Name it.")
  }
  known <- setdiff(known, "...")
  distance <- utils::adist(name, known)
  abort(
    "argument", "There is no argument `{name}`.",
    i = if (min(distance) <= min(2, nchar(name) / 2)) {
      "Did you mean `{known[which.min(distance)]}`?"
    } else {
      "The arguments are {first_few(known, Inf)}."
    }
  )
}

check_installed <- function(package, purpose, version = NULL) {
  if (!rlang::is_installed(package, version = version)) {
    needed <- paste(c(package, version), collapse = " >= ") # nolint: object_usage.
    abort("package", "{purpose} needs {needed}.", i = "Run `install.packages(\"{package}\")`.")
  }
}

# What base R and packages such as mice and modelsummary pass to any method, with no bearing here.
customary_dots <- c(
  "effects", "parametric", "complete", "stringsAsFactors", "check.names", "ci",
  "ci_method", "verbose", "quiet", "coef_rename", "shape", "dfcom", "conf.int", "quote", "right",
  "max", "width", "useSource", "na.print", "print.gap"
)

# A method cannot refuse its dots, since other packages fill them. `dots` is list(...).
warn_if_ignored <- function(dots, known = NULL) {
  is_idle <- vapply(dots, function(value) is.null(value) || isFALSE(value), NA)
  names <- setdiff((names(dots) %||% character(length(dots)))[!is_idle], customary_dots)
  if (length(names) > 0) {
    known <- known %||% setdiff(names(formals(sys.function(sys.parent())))[-1], "...")
    warn(
      "argument", if (nzchar(names[1])) "`{names[1]}` is ignored." else "An argument is ignored.",
      i = if (length(known) > 0) "The arguments are {first_few(known, Inf)}."
    )
  }
}

# The caller's arguments that may name columns. A bare name is a common slip, and would otherwise
# give "object not found".
column_arguments <- function(names, frame = parent.frame()) {
  lapply(stats::setNames(nm = names), function(name) {
    tryCatch(frame[[name]], error = function(error) {
      abort(
        "argument", "`{name} = {as_typed(name, frame)}` cannot be evaluated.",
        x = "{conditionMessage(error)}", i = "Put a column's name in quotes.",
        i = if (name == "by") "Or write a formula: `by = ~ {as_typed(name, frame)}`."
      )
    })
  })
}

as_typed <- function(name, frame) {
  deparse1(eval(call("substitute", as.name(name)), frame))
}
