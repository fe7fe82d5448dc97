# A partition holds all the rows of some units:
#
#   label       its name in messages
#   read(part)  a function of the package that returns its rows; or else the `rows` themselves
#   is_local    only this process can read it
#   columns, keys   the columns that are needed, and those that name a row

# For each class of source: some rows, for their columns; and its partitions.
source_functions <- function(source) {
  switch(class(source)[1],
    dyadj_files = list(head = file_head, partitions = file_partitions),
    dyadj_table = list(head = table_head, partitions = table_partitions)
  )
}

#' @export
print.dyadj_source <- function(x, ...) {
  print_label(x)
}

# A partition that can be sent to a worker.
at_hand <- function(part) {
  if (!isTRUE(part$is_local)) {
    return(part)
  }
  c(part[intersect(c("label", "columns", "keys"), names(part))], list(rows = read_partition(part)))
}

read_partition <- function(part) {
  rows <- part$rows %||% withCallingHandlers(part$read(part), error = function(error) {
    if (!inherits(error, "dyadj_error")) {
      abort("partition", "{part$label} cannot be read.", x = "{conditionMessage(error)}")
    }
  })
  if (!is.data.frame(rows)) {
    abort(
      "partition", "{part$label} must hold a data frame.", x = "It gave {describe_value(rows)}."
    )
  }
  rows
}

# use(rows) on a partition's plain rows, or NULL if it has none. Errors name the partition.
in_partition <- function(part, use) {
  rows <- read_partition(part)
  if (is.null(part$label)) {
    return(use(rows))
  }
  if (nrow(rows) == 0) {
    return(NULL)
  }
  tryCatch(
    {
      rows <- as_plain_frame(rows)
      check_columns(part$columns, rows, "formula")
      use(structure(rows[part$columns %||% TRUE], row_keys = unlist(part$keys, use.names = FALSE)))
    },
    dyadj_error = function(error) stop(with_note(error, paste0("This is in ", part$label, ".")))
  )
}

# Readers guess a column's type from its values, so partitions may disagree.
column_kind <- function(values) {
  if (is.character(values) || is.factor(values)) {
    return("text")
  }
  if (is.numeric(values)) "numbers" else c(class(values), units = attr(values, "units"))[1]
}

# Each column without its rows, or NULL if it is all NA and so of no known kind.
template_of <- function(rows) {
  is_empty <- vapply(rows, function(values) anyNA(values) && all(is.na(values)), NA)
  replace(as.list(take_rows(rows, integer())), is_empty, list(NULL))
}

common_template <- function(templates, parts) {
  lapply(stats::setNames(nm = parts[[1]]$columns), function(name) {
    columns <- lapply(templates, `[[`, name)
    known <- which(!vapply(columns, is.null, NA))
    kinds <- vapply(columns[known], column_kind, "")
    other <- match(TRUE, kinds != kinds[1])
    if (!is.na(other)) {
      abort(
        "partition", "`{name}` must be of one type in all partitions.",
        x = "It holds {kinds[1]} in {parts[[known[1]]]$label}, but {kinds[other]} in
             {parts[[known[other]]]$label}.",
        i = "Correct the values, or convert the column as it is read."
      )
    }
    joined <- if (length(known) > 0) bind_column(columns[known]) else logical()
    if (is.character(joined) && !name %in% parts[[1]]$keys$id) {
      warn_if_order_lost(lapply(columns, levels), name)
    }
    joined
  })
}

warn_if_order_lost <- function(levels, name) {
  if (any(lengths(levels) == 1 | vapply(levels, is.unsorted, NA))) {
    warn(
      "levels", "The levels of `{name}` differ between partitions, so it is read as text.",
      i = "That may change which level comes first. Keep all the levels in every partition."
    )
  }
}

# Gives every partition's columns the same types and levels.
conform <- function(rows, template) {
  rows[names(template)] <- Map(conform_column, rows[names(template)], template)
  rows
}

conform_column <- function(values, model) {
  if (is.factor(model)) {
    return(factor(as.character(values), levels(model), ordered = is.ordered(model)))
  }
  if (is.character(model)) {
    return(if (is.character(values)) values else as.character(values))
  }
  # Any other kind differs only by being all NA.
  if (column_kind(values) != column_kind(model)) model[rep(NA_integer_, length(values))] else values
}
