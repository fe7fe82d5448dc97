# Reads the formula's variables from `data`, as plain vectors and one numeric matrix.

# Drops the classes that only decorate a vector, and keeps those that give it meaning.
plain_column <- function(values) {
  if (inherits(values, "POSIXlt")) {
    return(as.POSIXct(values))
  }
  if (is.factor(values)) {
    return(structure(
      as.vector(unclass(values)),
      levels = levels(values), class = c(if (is.ordered(values)) "ordered", "factor")
    ))
  }
  if (inherits(values, c("Date", "POSIXct", "difftime")) || !is.atomic(values)) {
    return(values)
  }
  if (NCOL(values) > 1) unclass(values) else as.vector(unclass(values))
}

read_variable <- function(expression, data, environment) {
  values <- plain_column(in_formula(expression, eval(expression, data, environment)))
  check_one_per_row(values, deparse1(expression), nrow(data))
}

check_one_per_row <- function(values, name, rows) {
  if (!is.atomic(values) || is.complex(values) || is.raw(values) || length(values) != rows) {
    abort(
      "column", "`{name}` must have one number or label for each row of `data`.",
      x = "It is {describe_value(values)}."
    )
  }
  values
}

is_unusable <- function(values) {
  unusable <- if (is.character(values)) is.na(values) else !is.finite(unclass(values))
  if (is.matrix(unusable)) rowSums(unusable) > 0 else unusable
}

check_finite <- function(values, name, row_names) {
  rows <- which(is_unusable(values))
  if (length(rows) > 0) {
    abort(
      "value", "`{name}` has missing or infinite values.",
      x = "See {cli::qty(length(rows))}row{?s} {first_few(row_names[rows])}.",
      i = "Correct them, or remove those units from `data`."
    )
  }
  values
}

# Text that mostly spells numbers was misread on import; as a factor it would silently get a
# level for each value.
check_not_numbers_as_text <- function(values, name) {
  labels <- if (is.factor(values)) levels(droplevels(values)) else unique(values[!is.na(values)])
  is_numeral <- grepl("^\\s*[-+$]?[0-9.,' ]*[0-9][0-9.,' ]*([eE][-+]?[0-9]+)?\\s*%?\\s*$", labels)
  is_clean <- !is.na(suppressWarnings(as.numeric(labels)))
  is_code <- all(is_clean) && (is.factor(values) || length(labels) <= 2) &&
    all(as.numeric(labels) %% 1 == 0)
  if (length(labels) > 2 && mean(is_numeral) > 0.5 && !is_code) {
    abort(
      "value", "`{name}` holds numbers as text.",
      x = "One value is {quoted(labels[order(is_clean, is_numeral)][1])}.",
      i = "Convert it to numbers; see `dec` and `na.strings` in `read.csv()`.",
      i = "If these are category codes, write `factor({name})`."
    )
  }
}

# Returns the values, and for a two-level outcome the level that counts as 1.
read_outcome <- function(model, data) {
  name <- deparse1(model$outcome)
  values <- read_variable(model$outcome, data, model$environment)
  event <- if (is.logical(values)) "TRUE"
  if (is.character(values) || is.factor(values)) {
    check_not_numbers_as_text(values, name)
    levels <- levels_of(values)
    if (length(levels) != 2) {
      abort(
        "value", "The outcome `{name}` must be numeric, logical or have two levels.",
        x = "It has {length(levels)} level{?s}: {quoted(levels)}.",
        i = "Convert it to numbers, or to TRUE and FALSE."
      )
    }
    event <- levels[2]
    values <- as.character(values) == event
  }
  list(values = check_finite(as.double(values), name, row.names(data)), event = event)
}

# The levels in use, in an order that does not depend on the locale.
levels_of <- function(values) {
  if (is.factor(values)) {
    return(levels(values)[sort(unique(as.integer(values)))])
  }
  as.character(sort(unique(values), method = "radix"))
}

read_covariates <- function(terms, data) {
  expressions <- as.list(attr(terms, "variables"))[-1]
  frame <- in_formula(terms[[2]], stats::model.frame(terms, data, na.action = stats::na.pass))
  for (j in seq_along(frame)) {
    frame[[j]] <- read_covariate(frame[[j]], expressions[[j]], row.names(data))
  }
  treatment_coding <- lapply(Filter(is.factor, frame), function(values) "contr.treatment")
  x <- stats::model.matrix(terms, frame, if (length(treatment_coding) > 0) treatment_coding)
  x <- x[, attr(x, "assign") > 0, drop = FALSE]
  dimnames(x) <- list(NULL, gsub("`", "", colnames(x), fixed = TRUE))
  x
}

read_covariate <- function(values, expression, row_names) {
  name <- deparse1(expression)
  values <- plain_column(values)
  check_finite(values, name, row_names)
  if (!is.character(values) && !is.factor(values)) {
    return(if (is.matrix(values)) values + 0 else as.double(values))
  }
  if (is.name(expression)) {
    check_not_numbers_as_text(values, name)
  }
  levels <- levels_of(values)
  if (length(levels) < 2) numeric(length(values)) else factor(as.character(values), levels)
}
