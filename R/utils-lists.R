# A list of lists as one list.
flatten <- function(lists) {
  as.list(unlist(unname(lists), recursive = FALSE))
}

in_runs <- function(values, size) {
  lapply(seq.int(1, by = size, length.out = ceiling(length(values) / size)), function(from) {
    values[from:min(from + size - 1, length(values))]
  })
}

# A value for each column of `x`, repeated down it. This is several times as fast as rep(each = ).
down_columns <- function(values, x) {
  rep.int(as.vector(values), rep.int(nrow(x), length(values)))
}

# For each item, the position of the first that is identical to it.
first_alike <- function(items) {
  distinct <- integer()
  vapply(seq_along(items), function(k) {
    first <- Find(function(j) identical(items[[j]], items[[k]]), distinct) %||% k
    distinct <<- union(distinct, first)
    first
  }, 0L)
}

# `value` is evaluated only if the environment `known` has nothing under the `key`.
once <- function(known, key, value) {
  known[[key]] %||% assign(key, value, envir = known)
}

# One element of each item.
pluck <- function(items, name) {
  lapply(items, `[[`, name)
}

# The constructor behind the package's own objects. `listed` gives each field's mode, or "any". It
# adds "by row" for those that must have as many rows as each other, and "?" if it may be NULL.
new_object <- function(class, listed, fields) {
  unknown <- setdiff(names(fields), names(listed))
  fields <- stats::setNames(unclass(fields)[names(listed)], names(listed))
  modes <- vapply(fields, typeof, "")
  modes[modes == "double" | modes == "integer"] <- "numeric"
  modes[modes == "closure"] <- "function"
  is_right <- startsWith(listed, modes) | (startsWith(listed, "any") & modes != "NULL") |
    (endsWith(listed, "?") & modes == "NULL")
  rows <- vapply(fields[grepl("by row", listed, fixed = TRUE) & modes != "NULL"], NROW, 0)
  wrong <- c(unknown, names(listed)[!is_right], names(rows)[rows != rows[1]])
  if (length(wrong) > 0) {
    abort(
      "internal", "The field {quoted(wrong)} of an internal object ({class}) is not as it must be.",
      i = "If it is from a saved fit that was edited, fit again. Otherwise please report this."
    )
  }
  structure(fields, class = paste0("dyadj_", class))
}
