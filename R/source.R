# A partition holds all the rows of some units:
#
#   label           its name in messages; those of a data frame have none
#   read            a function of the package that returns its rows; or else the `rows` themselves
#   is_local        only this process can read it
#   is_recomputed   a second read may differ by rounding, as a view's parallel sums do
#   as_text         the columns that are text in some other partition
#   columns, keys   the columns that are needed, and those that name a row; see sample_source()

# For each class of source: its first rows, and its partitions.
source_functions <- function(source) {
  switch(class(source)[1],
    dyadj_files = list(head = file_head, partitions = file_partitions),
    dyadj_table = list(head = table_head, partitions = table_partitions)
  )
}

# Parquet files and databases give times in UTC, whatever zone they were written in.
check_start_has_zone <- function(source, head, time, start) {
  keeps_zones <- !is.null(source$paths) && !any(grepl("[.]parquet$", tolower(source$paths)))
  times <- if (!is.null(time)) as_calendar_days(head[[time]])
  start <- if (is_column(start, head)) head[[start]] else start
  offsets <- if (is_text(start)) attr(read_dates(unique(start)), "offsets")
  is_instant <- inherits(start, "POSIXct") || !anyNA(offsets %||% NA)
  is_utc <- inherits(times, "POSIXct") && zone_of(times) == "UTC"
  if (all(is_utc, !keeps_zones, !is.null(start), !is_instant)) {
    abort(
      "start", "`{time}` comes from the {source$label} in UTC, so `start` needs a time zone.",
      i = "Give an instant, such as `as.POSIXct(\"2026-03-02\", tz = \"Asia/Tokyo\")`."
    )
  }
}

#' @export
print.dyadj_source <- function(x, ...) {
  print_label(x)
}

# A partition that can be sent to a worker.
sendable <- function(partition) {
  if (!isTRUE(partition$is_local)) {
    return(partition)
  }
  kept <- c("label", "columns", "spare", "keys", "is_recomputed", "as_text")
  c(partition[intersect(kept, names(partition))], list(rows = read_partition(partition)))
}

read_partition <- function(partition) {
  blame <- function(error) {
    if (!inherits(error, "dyadj_error")) {
      abort("partition", "{partition$label} cannot be read.", x = "{conditionMessage(error)}")
    }
  }
  rows <- partition$rows %||% withCallingHandlers(partition$read(partition), error = blame)
  if (!is.data.frame(rows)) {
    abort(
      "partition", "{partition$label} must hold a data frame.",
      x = "It gave {describe_value(rows)}."
    )
  }
  rows
}

# use(rows) on a partition's plain rows, or NULL if it has none. Errors name the partition.
in_partition <- function(partition, use) {
  rows <- read_partition(partition)
  if (is.null(partition$label)) {
    return(use(rows))
  }
  if (nrow(rows) == 0) {
    return(NULL)
  }
  naming_partition(partition$label, {
    rows <- as_plain_frame(rows)
    check_partition_columns(partition$columns, rows)
    rows[setdiff(partition$spare, names(rows))] <- NA
    texts <- intersect(partition$as_text, names(rows))
    rows[texts] <- lapply(rows[texts], as_text)
    keys <- unlist(partition$keys, use.names = FALSE)
    use(structure(rows[c(partition$columns, partition$spare) %||% TRUE], row_keys = keys))
  })
}

naming_partition <- function(label, code) {
  tryCatch(code, dyadj_error = function(error) {
    stop(with_note(error, paste0("This is in ", label, ".")))
  })
}

check_partition_columns <- function(columns, rows) {
  absent <- setdiff(columns, names(rows))
  if (length(absent) > 0) {
    abort(
      "column", "Every partition needs the {cli::qty(length(absent))}column{?s} {quoted(absent)}.",
      x = "One has only {quoted(names(rows), 20)}.", i = import_hint(rows)
    )
  }
  check_columns(columns, rows, "data")
}

# Whole numbers keep all their digits.
as_text <- function(values) {
  if (!is.double(values) || is.object(values)) {
    return(as.character(values))
  }
  ifelse(values %% 1 == 0, sprintf("%.0f", values), as.character(values))
}

# The columns that some partitions hold as text and others do not.
mixed_columns <- function(found) {
  columns <- Filter(Negate(is.null), flatten(pluck(found, "template")))
  kinds <- function(name) unique(vapply(columns[names(columns) == name], column_kind, ""))
  with_text <- names(Filter(is.character, columns))
  Filter(function(name) length(kinds(name)) > 1, unique(with_text))
}

partition_fingerprint <- function(rows, partition) {
  if (isTRUE(partition$is_recomputed)) {
    # The factor keeps round numbers away from the edges of the rounding.
    is_number <- vapply(rows, function(values) is.double(values) && !is.object(values), NA)
    rows[is_number] <- lapply(rows[is_number], function(values) signif(values * sqrt(2), 6))
  }
  fingerprint(rows)
}

# Each column without its rows, or NULL if it is all NA and so of no known kind.
template_of <- function(rows) {
  is_empty <- vapply(rows, function(values) anyNA(values) && all(is.na(values)), NA)
  replace(as.list(take_rows(rows, integer())), is_empty, list(NULL))
}

common_template <- function(templates, partitions, names) {
  lapply(stats::setNames(nm = names), function(name) {
    columns <- pluck(templates, name)
    known <- which(!vapply(columns, is.null, NA))
    kinds <- vapply(columns[known], column_kind, "")
    other <- match(TRUE, kinds != kinds[1])
    if (!is.na(other)) {
      abort(
        "partition", "`{name}` must be of one type in all partitions.",
        x = "It holds {kinds[1]} in {partitions[[known[1]]]$label}, but {kinds[other]} in
             {partitions[[known[other]]]$label}.",
        i = "Correct the values, or convert the column as it is read."
      )
    }
    like <- c(columns[known], list(logical()))[[1]]
    if (is.factor(like)) common_levels(columns[known]) else like
  })
}

# The factor whose levels hold those of all the others, in the same order; or else text.
common_levels <- function(columns) {
  sets <- lapply(columns, levels)
  longest <- which.max(lengths(sets))
  fits <- function(set) !is.null(set) && identical(intersect(sets[[longest]], set), set)
  if (all(vapply(sets, fits, NA))) columns[[longest]] else character()
}

# Gives every partition's columns the same types and levels.
conform <- function(rows, template) {
  rows[names(template)] <- Map(conform_column, rows[names(template)], template)
  rows
}

conform_column <- function(values, like) {
  if (is.factor(like)) {
    return(factor(as.character(values), levels(like), ordered = is.ordered(like)))
  }
  if (is.character(like)) {
    return(if (is.character(values)) values else as_text(values))
  }
  # Any other kind differs only by being all NA.
  if (column_kind(values) != column_kind(like)) {
    return(vec_slice(like, rep(NA_integer_, length(values))))
  }
  if (inherits(like, "difftime")) vctrs::vec_cast(values, like) else values
}
