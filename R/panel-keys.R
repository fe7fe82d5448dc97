# Finds the columns that identify a row's unit and period, and turns them into indices.

customary_names <- list(
  id = paste0(
    "^(id|usubjid|subjid|(unit|subject|subj|user|patient|participant|person|individual|",
    "customer)([._ ]?id)?)$"
  ),
  time = "^(time|t|period|visit|avisit|wave|occasion|date|day|week|month|quarter|year)$"
)

find_keys <- function(data, id, time, parsed, design_columns) {
  check_column_names(id, "id", data, several = TRUE)
  check_column_names(time, "time", data)
  roles <- c(all.vars(parsed$outcome), all.vars(parsed$treatment), design_columns, id, time)
  candidates <- setdiff(names(data), roles)
  covariates <- all.vars(parsed$covariates)
  keys <- list(
    id = id %||% find_customary("id", candidates, covariates),
    time = time %||% find_customary("time", candidates, covariates)
  )
  check_columns(unlist(keys), data, "data")
  spare <- if (!"." %in% covariates) setdiff(candidates, covariates)
  if (is.null(keys$id) && (!is.null(keys$time) || length(spare) > 0)) {
    abort(
      "column", "No column of `data` is known to identify the units.",
      i = "Name it with `id`. The candidates are {quoted(setdiff(candidates, keys$time), 20)}.",
      i = "If each row is its own unit, pass only the formula's columns.",
      i = import_hint(data)
    )
  }
  keys
}

# Where several names match, those that the formula uses as covariates give way.
find_customary <- function(argument, candidates, covariates) {
  found <- grep(customary_names[[argument]], candidates, ignore.case = TRUE, value = TRUE)
  if (length(found) > 1 && !all(found %in% covariates)) {
    found <- setdiff(found, covariates)
  }
  if (length(found) > 1) {
    abort(
      "column", "More than one column of `data` could be the `{argument}`.",
      x = "The candidates are {quoted(found)}.",
      i = "Choose one: `{argument} = {quoted(found[1])}`."
    )
  }
  if (length(found) == 1) found
}

check_column_names <- function(names, argument, data, several = FALSE) {
  is_valid <- if (several) is.character(names) && length(names) > 0 else is_string(names)
  if (!is.null(names) && !is_valid) {
    expected <- if (several) "the name of one or more columns" else "the name of a column"
    reject_argument(argument, names, paste0(expected, ", in quotes"))
  }
  check_columns(names, data, argument)
}

read_key_column <- function(name, data) {
  check_known(check_one_per_row(data[[name]], name, nrow(data)), name, row_labels(data))
}

# Returns each row's unit, and a data frame with the id of each unit.
index_units <- function(data, id) {
  if (is.null(id)) {
    return(list(index = seq_len(nrow(data)), ids = data.frame(row = seq_len(nrow(data)))))
  }
  columns <- lapply(stats::setNames(nm = id), read_key_column, data)
  Map(check_no_stray_spaces, columns, id)
  index <- group_index(columns)
  last_rows <- integer(max(index))
  last_rows[index] <- seq_along(index)
  list(index = index, ids = list2DF(lapply(columns, `[`, last_rows)))
}

# "a1" and "a1 " would silently become two units, each with gaps.
check_no_stray_spaces <- function(values, name) {
  labels <- if (is.character(values) || is.factor(values)) as.character(unique(values))
  trimmed <- trimws(labels, whitespace = "[\\h\\v]")
  if (anyDuplicated(trimmed)) {
    abort(
      "value", "`{name}` has values that differ only in spaces.",
      x = "See {quoted(labels[trimmed == trimmed[anyDuplicated(trimmed)]])}.", i = "Use `trimws()`."
    )
  }
}

# "center 1, id 7"
describe_unit <- function(ids, unit) {
  values <- vapply(ids, function(values) format(values[unit], scientific = FALSE), "")
  paste(names(ids), values, collapse = ", ")
}

# Spaces are trimmed so that "a1" and "a1 " in two partitions are noticed.
comparable_id <- function(values) {
  is_text <- is.character(values) || is.factor(values)
  if (is_text) trimws(values, whitespace = "[\\h\\v]") else as.vector(unclass(values))
}

# In blocks, this column stands in for the id where each row is a unit.
row_column <- ".dyadj_row"
