# Reads the formula's variables from `data`, as plain vectors and one numeric matrix.

read_variable <- function(expression, data, environment) {
  values <- evaluated(expression, data) %||%
    plain_column(in_formula(expression, eval(expression, data, environment)))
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

reject_rows <- function(is_bad, problem, remedy, name, row_names, role = "") {
  rows <- which(if (is.matrix(is_bad)) rowSums(is_bad) > 0 else is_bad)
  if (length(rows) > 0) {
    abort(
      "value", "{role}`{name}` has {problem}.",
      x = "See {cli::qty(length(rows))}row{?s} {first_few(row_names[rows])}.", i = "{remedy}"
    )
  }
}

# For the columns that say who, when and in which arm.
check_known <- function(values, name, row_names, remedy = "Correct those rows, or remove them.") {
  if (anyNA(values) || (is.double(values) && !is.finite(sum(unclass(values))))) {
    is_bad <- is.na(values) | is.infinite(unclass(values))
    reject_rows(is_bad, "missing or infinite values", remedy, name, row_names)
  }
  values
}

# For measurements, which may be NA. Squares of values beyond the range here would overflow.
check_finite <- function(values, name, row_names) {
  largest <- .Call(C_largest_size, as.double(values))
  if (anyNA(values) || largest == Inf) {
    remedy <- "Correct them, or set them to NA."
    is_bad <- is.nan(values) | is.infinite(values)
    reject_rows(is_bad, "infinite or NaN values", remedy, name, row_names)
  }
  if (largest > 1e60 || (largest > 0 && largest < 1e-60)) {
    abort("value", "`{name}` has values of size {signif(largest, 2)}.", i = "Change its unit.")
  }
  values
}

# A few labels such as "10 mg" are categories, but many are measurements.
spells_number <- function(labels) {
  unit <- if (length(labels) > 12) "[^0-9]{0,8}" else "[\\s%\\p{Sc}]*"
  number <- "[-+]?[0-9.,' ]*[0-9][0-9.,' ]*([eE][-+]?[0-9]+)?"
  grepl(paste0("(*UTF)^[\\s<>\\p{Sc}-]*", number, unit, "$"), labels, perl = TRUE)
}

# NULL unless every value is a number or a mark for none. As numbers, the codes 007 and 7 or 1.1 and
# 1.10 would be one, and the month 2024.10 would come before 2024.9.
spelt_numbers <- function(dec, values, is_code = FALSE) {
  group <- paste0("[", setdiff(c(".", ","), dec), "' \u2019]")
  whole <- paste0("([0-9]*|[1-9][0-9]{0,2}(", group, "[0-9]{3})+)")
  pattern <- paste0("^[-+]?", whole, "([", dec, "][0-9]*)?([eE][-+]?[0-9]+)?$")
  spell <- function(labels) {
    text <- chartr("\u2212", "-", plain_text(labels))
    text[grepl(missing_marks, text, ignore.case = TRUE)] <- NA
    numbers <- suppressWarnings(as.numeric(chartr(",", ".", gsub(group, "", text, perl = TRUE))))
    numbers[!grepl(pattern, text, perl = TRUE)] <- NA
    changes <- is_code &&
      any(duplicated(numbers, incomparables = NA), grepl("^0[0-9]|^(19|20)..[.]10$", text))
    is_whole <- identical(is.na(numbers), is.na(text)) && all(abs(numbers) < 2^53, na.rm = TRUE)
    if (is_whole && !changes) numbers
  }
  if (!is.null(spell(unique(utils::head(values, 20))))) by_distinct(values, spell)
}

# Text that mostly spells numbers was misread on import; as a factor it would silently get a
# level for each value.
check_not_numbers_as_text <- function(values, name) {
  labels <- levels_of(values)
  is_numeral <- spells_number(labels)
  is_mark <- grepl(missing_marks, labels, ignore.case = TRUE)
  is_mostly_numbers <- length(labels) > 2 && mean(is_numeral) > 0.5 &&
    !are_categories(labels, is.factor(values), name)
  if (is_mostly_numbers || all(any(is_mark), any(is_numeral), is_numeral | is_mark)) {
    labels <- labels[order(!is.na(suppressWarnings(as.numeric(labels))), is_numeral)]
    abort(
      "value", "`{name}` holds numbers as text.", x = "One value is {quoted(labels[1])}.",
      i = "Convert it to numbers: see `dec` in `dyadj_files()` or `read.csv()`, and `na.strings`.",
      i = "If these are the codes of a covariate's categories, write `factor({name})`."
    )
  }
}

# Bands such as "<65" or "3+", a few doses, or the codes of sites.
are_categories <- function(labels, is_factor, name) {
  is_whole <- all(grepl("^\\s*-?[0-9]+\\s*$", labels))
  is_band <- grepl("^\\s*[<>\u2264\u2265]|[+]\\s*$|[0-9]\\s*(-|\u2013|to)\\s*[0-9]", labels)
  (is_whole && (is_factor || names_code(name) || any(grepl("^0[0-9]", labels)))) ||
    (length(labels) <= 12 && (is_factor || is_whole || any(is_band)))
}

names_code <- function(names) {
  grepl("site|cent(er|re)|clinic|code|zip|(^|[._ ])id$", names, ignore.case = TRUE)
}

# Returns the values, and for a two-level outcome the level that counts as 1.
read_outcome <- function(expression, name, data, environment, recipe) {
  if (is_survival(expression)) {
    return(list(values = numeric(nrow(data))))
  }
  data <- without_missing_codes(data, all.vars(expression))
  values <- read_variable(expression, data, environment)
  event <- if (is.logical(values)) "TRUE"
  if (is_text(values)) {
    levels <- decide(recipe, "outcome levels", outcome_levels(values, name))
    event <- levels[2]
    values <- match_sampled(by_distinct(values, tolower), tolower(levels), name) == 2
  }
  if (recipe$mode != "replay" && all(is.na(values))) {
    abort("value", "The outcome `{name}` is NA in every row.")
  }
  list(values = check_finite(as.double(values), name, row_labels(data)), event = event)
}

# The event comes last. It is the "yes", or the larger number. Otherwise it is a factor's second
# level, as in glm().
outcome_levels <- function(values, name) {
  levels <- levels_of(values)
  levels <- levels[!duplicated(tolower(levels))]
  if (is.character(values) || any(grepl(missing_marks, levels, ignore.case = TRUE))) {
    check_not_numbers_as_text(values, name)
  }
  if (length(levels) != 2) {
    abort(
      "value", "The outcome `{name}` must be numeric, logical or have two levels.",
      x = "It has {length(levels)} level{?s}: {quoted(levels)}.",
      i = "Give each level its score as a number, or make it TRUE and FALSE."
    )
  }
  labels <- sub("^[0-9]+[ .:=)-]+(?=[a-z])", "", tolower(levels), perl = TRUE)
  numbers <- suppressWarnings(as.numeric(labels))
  is_no <- grepl("^([nf]$|false$|absent$|negative$|fail|non|(no|not|without)\\b)", labels)
  meant <- if (!anyNA(numbers)) order(numbers) else if (sum(is_no) == 1) order(!is_no)
  is_chosen <- is.factor(values) && !is_alphabetical(levels)
  # Failure may well be the event that a trial counts.
  has_failure <- all(any(grepl("^(fail|f$)", labels)), labels != "t")
  if (is_chosen && any(is.null(meant), has_failure)) {
    return(levels)
  }
  levels[meant %||% order(tolower(levels), method = "radix")]
}

# The levels in use, in an order that does not depend on the locale.
levels_of <- function(values) {
  if (is.factor(values)) {
    return(levels(values)[sort(unique(as.integer(values)))])
  }
  unique(as_label(sort(unique(values), method = "radix")))
}

# Labels that differ only in case or spacing would silently be two arms or periods.
check_no_lookalikes <- function(labels, name, kind) {
  keys <- tolower(gsub(" ", "", labels, fixed = TRUE))
  if (anyDuplicated(keys)) {
    abort(
      kind, "`{name}` has values that differ only in case or spaces.",
      x = "See {quoted(labels[keys == keys[anyDuplicated(keys)]])}.",
      i = "Spell each one way."
    )
  }
}

# A named list with the columns of the design matrix. Its attribute has the `variables` behind each.
read_covariates <- function(terms, data, grid, recipe) {
  expressions <- as.list(attr(terms, "variables"))[-1]
  data <- without_missing_codes(data, all.vars(terms))
  frame <- Map(function(expression, j) {
    values <- evaluated(expression, data) %||%
      in_formula(expression, evaluate_around_gaps(expression, data, environment(terms)))
    read_covariate(values, expression, data, recipe_part(recipe, "variable", j))
  }, expressions, seq_along(expressions))
  names(frame) <- vapply(expressions, function(expression) {
    paste(deparse(expression, 500, backtick = is.call(expression)), collapse = " ")
  }, "")
  frame <- structure(frame, row.names = c(NA, -nrow(data)), class = "data.frame", terms = terms)
  if (recipe$mode != "replay") {
    check_design_size(terms, frame, grid)
  }
  is_plain <- function(values) is.double(values) && is.null(dim(values))
  if (all(vapply(frame, is_plain, NA), attr(terms, "order") == 1)) {
    x <- lapply(frame, identity)
    variables <- lapply(expressions, all.vars)
  } else {
    coding <- lapply(Filter(is.factor, frame), function(values) "contr.treatment")
    matrix <- stats::model.matrix(terms, frame, if (length(coding) > 0) coding)
    x <- stats::setNames(seq_len(ncol(matrix)), colnames(matrix))[-1]
    dimnames(matrix) <- NULL
    x <- lapply(x, function(j) matrix[, j])
    variables <- lapply(attr(matrix, "assign")[-1], function(term) {
      unlist(lapply(expressions[attr(terms, "factors")[, term] > 0], all.vars))
    })
  }
  names(x) <- names(variables) <- gsub("`", "", names(x), fixed = TRUE)
  structure(x, variables = variables)
}

# Functions such as poly() refuse NA, and then get the other rows.
evaluate_around_gaps <- function(expression, data, environment) {
  tryCatch(eval(expression, data, environment), error = function(error) {
    used <- data[intersect(all.vars(expression), names(data))]
    complete <- which(stats::complete.cases(used))
    if (length(complete) == nrow(data)) {
      stop(error)
    }
    values <- as.matrix(eval(expression, used[complete, , drop = FALSE], environment))
    values[match(seq_len(nrow(data)), complete), , drop = FALSE]
  })
}

read_covariate <- function(values, expression, data, recipe) {
  name <- deparse1(expression)
  values <- plain_column(values)
  check_one_per_row(if (is.matrix(values)) values[, 1] else values, name, nrow(data))
  if (!is_text(values)) {
    values <- if (is.matrix(values)) values + 0 else as.double(values)
    return(check_finite(values, name, row_labels(data)))
  }
  levels <- decide(recipe, "levels", {
    if (is.name(expression)) {
      check_not_numbers_as_text(values, name)
    }
    levels <- levels_of(values)
    levels[!duplicated(folded(levels))]
  })
  if (length(levels) < 2) {
    return(ifelse(is.na(values), NA_real_, 0))
  }
  # A level that the sample lacks counts as the first.
  codes <- by_distinct(values, function(x) match(folded(x), folded(levels), 1L))
  codes[is.na(values)] <- NA
  structure(codes, levels = levels, class = "factor")
}

# "Male", "MALE" and "Male." are one level. Short codes, such as the genotypes AA and Aa, are not.
folded <- function(labels) {
  labels <- as.character(labels)
  plain <- sub("[.]$", "", utf8::utf8_normalize(labels, map_case = TRUE, map_compat = TRUE))
  ifelse(nchar(labels) > 2, plain, labels)
}
