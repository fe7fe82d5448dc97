# Cuts and joins plain data frames.

# The rows keep their numbers or names, for messages.
take_rows <- function(data, rows) {
  is_counted <- .row_names_info(data) < 0 && is.integer(rows)
  names <- if (is_counted) as.vector(rows) else attr(data, "row.names")[rows]
  structure(vec_slice(as_frame(data), rows), row.names = names, row_keys = attr(data, "row_keys"))
}

# The bare values at some places.
gather <- function(values, places) {
  .Call(C_gather, values, places) %||% .subset(values, as.vector(places))
}

take_columns <- function(x, columns) {
  is_whole <- length(columns) == ncol(x) && all(columns == seq_along(columns))
  if (is_whole) x else .Call(C_take_columns, x, as.integer(columns))
}

# For a column with few distinct values: the `first` row of each, and each row's `index` among them.
number_values <- function(values) {
  found <- .Call(C_number_few, values)
  # The C code takes 0 and -0, or one text in two encodings, for two values.
  if (is.null(found) || anyDuplicated(.subset(values, found$first))) {
    codes <- as.vector(unclass(values))
    first <- which(!duplicated(codes))
    found <- list(index = match(codes, codes[first]), first = first)
  }
  found
}

with_attributes_of <- function(values, like) {
  kept <- attributes(like)
  `attributes<-`(values, kept[!names(kept) %in% c("names", "dim", "dimnames", "tsp")])
}

# The columns must be of the same kinds; see conform(). vctrs drops a matrix's column names.
bind_rows <- function(frames) {
  rows <- vctrs::vec_rbind(!!!unname(frames))
  for (name in names(Filter(is.matrix, rows))) {
    colnames(rows[[name]]) <- colnames(frames[[1]][[name]])
  }
  structure(rows, row_keys = attr(frames[[1]], "row_keys"))
}

# Names for rows in messages. Those of a database have no numbers, so their keys stand in.
row_labels <- function(data) {
  keys <- attr(data, "row_keys")
  if (is.null(keys)) {
    return(row.names(data))
  }
  parts <- lapply(keys, function(key) paste(key, time_labels(data[[key]])))
  paste0("(", do.call(paste, c(unname(parts), sep = ", ")), ")")
}

# Row numbers for blocks of about `size` rows, with the `units` of index_units() whole and in order.
unit_blocks <- function(units, size) {
  ends <- cumsum(as.double(units$sizes))
  block <- (ends - 1) %/% size
  ends <- ends[block != c(block[-1], -1)]
  places <- Map(`:`, c(0, ends[-length(ends)]) + 1, ends)
  sorted <- if (!units$is_sorted) order(units$index, method = "radix")
  if (is.null(sorted)) places else lapply(places, function(rows) sorted[rows])
}

# Changes if any value does, but not with the order of the rows.
fingerprint <- function(data, runtime = list(threads = 1L)) {
  columns <- flatten(lapply(Filter(is.atomic, data), function(values) {
    if (is.matrix(values)) asplit(values, 2) else list(values)
  }))
  columns <- Filter(function(values) !is.complex(values) && !is.raw(values), columns)
  .Call(C_sum_hashes, unname(columns), 1L, without_progress(runtime))
}

# Numbers the distinct rows of some columns in sorted order, without pasting labels. A column may
# be a data frame.
group_index <- function(columns) {
  columns <- lapply(columns, function(x) if (is.data.frame(x)) x else as.vector(unclass(x)))
  # Most data come sorted by id.
  is_alone <- length(columns) == 1 && is.atomic(columns[[1]]) && length(columns[[1]]) > 0
  runs <- if (is_alone) .Call(C_number_runs, columns[[1]])
  if (length(runs) > 0) runs else vctrs::vec_rank(as_frame(columns), ties = "dense")
}

# For each group from 1, its first member.
first_members <- function(index) {
  match(seq_len(max(index)), index)
}

# Whether any known value differs from the first of its group.
varies_within <- function(values, index) {
  any(values != values[match(index, index)], na.rm = TRUE)
}

# Unlike list2DF(), this takes data frames as columns.
as_frame <- function(columns) {
  names <- names(columns) %||% paste0("V", seq_along(columns))
  vctrs::new_data_frame(`attributes<-`(columns, list(names = names)), n = NROW(columns[[1]]))
}

# Rounded, since the last digits may differ between processors.
data_signature <- function(data) {
  columns <- lapply(Filter(is.atomic, data), function(values) {
    if (is.double(values) && !is.object(values)) signif(values, 6) else values
  })
  if (length(columns) > 0) fingerprint(columns)
}

# use(values), worked out once for each distinct value.
by_distinct <- function(values, use) {
  distinct <- unique(values)
  use(distinct)[match(values, distinct)]
}

# At most so many of some rows, evenly spread.
spaced <- function(rows, most) {
  rows[round(seq(1, length(rows), length.out = min(length(rows), most)))]
}
