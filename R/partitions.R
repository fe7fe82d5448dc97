# A partition holds all the rows of some units:
#
#   label       its name in messages
#   read(part)  a function of the package that returns its rows; or else the `rows` themselves
#   is_local    only this process can read it
#   columns, keys   the columns that are needed, and those that name a row
#
# A source of class dyadj_source has methods for source_head() and source_partitions().

# Some rows, for their columns.
source_head <- function(source, runtime) {
  UseMethod("source_head")
}

source_partitions <- function(source, roles) {
  UseMethod("source_partitions")
}

#' @export
print.dyadj_source <- function(x, ...) {
  cat("<", class(x)[1], ": ", x$label, ">\n", sep = "")
  invisible(x)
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
    dyadj_error = function(error) {
      error$message <- paste0(error$message, "\n", cli::symbol$info, " This is in ", part$label, ".")
      stop(error)
    }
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
        i = "Correct the values, or set the type in `read`."
      )
    }
    if (length(known) > 0) bind_column(columns[known]) else logical()
  })
}

# Gives every partition's columns the same types and levels.
conform <- function(rows, template) {
  for (name in names(template)) {
    model <- template[[name]]
    values <- rows[[name]]
    if (column_kind(values) != column_kind(model) || !identical(levels(values), levels(model))) {
      rows[[name]] <- if (is.character(model)) as.character(values) else model[rep(NA_integer_, nrow(rows))]
    }
    if (is.double(model) && is.integer(values)) {
      rows[[name]] <- as.double(values)
    }
  }
  rows
}
