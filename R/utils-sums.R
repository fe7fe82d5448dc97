# Sums that add across blocks are nested lists. Their leaves are numbers, or one of three classes:
#
#   stacked   a list of pieces, which are joined in order
#   keyed     pieces that each have a data frame of `keys`, and a row of `values` for each
#   by_row    some `rows` of a known `count`, and a list of matrices with them
#
# Stacked pieces that would grow too many have a function that can `merge` a list of them into one.
stacked <- function(piece, merge = NULL) {
  structure(list(piece), class = "stacked", merge = merge)
}

by_row <- function(values, rows, count, is_total = FALSE) {
  sums <- list(values = values, rows = rows, count = count, is_total = is_total)
  structure(sums, class = "by_row")
}

# The matrices of sums by row, with all rows. One that `is_total` is then added to in place, since a
# copy for every block would be slow, and would outlive the quick collections of garbage.
row_totals <- function(sums) {
  if (sums$is_total) {
    return(sums$values)
  }
  totals <- lapply(sums$values, function(values) matrix(0, sums$count, ncol(values)))
  .Call(C_add_to_rows, totals, sums$rows, sums$values)
  totals
}

# The sums of the rows of a matrix, by their `keys`.
sum_by <- function(keys, values) {
  keyed(add_equal_keys(keys, values))
}

# `table` has distinct, sorted `keys`, and their `values`.
keyed <- function(table) {
  structure(list(table), class = "keyed")
}

add_equal_keys <- function(keys, values) {
  index <- group_index(keys)
  sums <- rowsum(values, index)
  rownames(sums) <- NULL
  list(keys = take_rows(keys, first_members(index)), values = sums)
}

# The sorted `keys` and the `values` of keyed sums.
keyed_table <- function(sums) {
  if (length(sums) == 1) {
    return(sums[[1]])
  }
  add_equal_keys(bind_rows(pluck(sums, "keys")), do.call(rbind, pluck(sums, "values")))
}

# This uses up `total`, which may be changed in place.
add_sums <- function(total, sums) {
  if (is.null(total) || is.null(sums)) {
    return(total %||% sums)
  }
  if (inherits(total, "stacked")) {
    return(add_stacked(total, sums))
  }
  if (inherits(total, "keyed")) {
    return(add_keyed(total, sums))
  }
  if (inherits(total, "by_row")) {
    return(add_by_row(total, sums))
  }
  if (!is.list(total)) {
    # Counts become doubles, which do not overflow.
    return(total + 0 + sums)
  }
  for (name in union(names(total), names(sums)) %||% seq_along(total)) {
    total[[name]] <- add_sums(total[[name]], sums[[name]])
  }
  total
}

add_stacked <- function(total, sums) {
  merge <- attr(total, "merge")
  pieces <- structure(c(total, sums), class = "stacked")
  if (is.null(merge)) pieces else stacked(merge(pieces), merge)
}

add_by_row <- function(total, sums) {
  totals <- row_totals(total)
  .Call(C_add_to_rows, totals, sums$rows, sums$values)
  by_row(totals, seq_len(total$count), total$count, is_total = TRUE)
}

# Pieces wait until they have as many rows as the first. Merging at every block would take time in
# proportion to the keys times the blocks.
add_keyed <- function(total, sums) {
  pieces <- structure(c(total, sums), class = "keyed")
  rows <- vapply(pieces, function(piece) nrow(piece$values), 0L)
  if (sum(rows[-1]) < rows[1]) pieces else keyed(keyed_table(pieces))
}

# By row: the sum over its group, which is numbered from 1.
sum_within <- function(x, group) {
  if (max(group) == length(group)) {
    return(unname(x) + 0)
  }
  sums <- unname(rowsum(x, group))
  if (is.matrix(x)) sums[group, , drop = FALSE] else sums[group]
}

mean_within <- function(x, group) {
  sum_within(x, group) / tabulate(group)[group]
}
