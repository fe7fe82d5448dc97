# Large data take three passes. The first draws a sample, on which models are fitted and calibrated.
# The second adds up the weights, and the third the scores. Only sums are kept between blocks.

# The fewest outcomes of a path in a period. Blocks get no small-sample correction.
min_sampled_outcomes <- 20
min_total_outcomes <- 100

# Stands in for the id where each row is a unit.
row_column <- ".dyadj_row"

estimate_large_frame <- function(data, request, key, runtime) {
  check_suits_blocks(request$columns)
  roles <- find_roles(request$formula, data, request$columns)
  if (is.null(roles$keys$id)) {
    data[[row_column]] <- seq_len(nrow(data))
  }
  id <- roles$keys$id %||% row_column
  units <- index_units(data, id)
  priority <- unit_priorities(units$ids, key)
  cutoff <- sample_cutoff(priority, tabulate(units$index), request$control$training_rows)
  if (cutoff == Inf) {
    return(NULL)
  }
  rows <- which((priority < cutoff)[units$index])
  sample <- sort_rows(take_rows(data, rows), list(id = id, time = roles$keys$time))
  adder <- term_adder(roles, sample)
  data <- with_terms(data, adder)
  needed <- data[intersect(names(data), c(roles$used, id, evaluated_column))]
  blocks <- unit_blocks(units$index, block_rows(request))
  parts <- lapply(blocks, function(rows) {
    list(read = function(part) take_rows(needed, rows), is_local = TRUE)
  })
  learnt <- learn_from_sample(with_terms(sample, adder), roles, request, key, runtime)
  found <- estimate_in_blocks(learnt, parts, request, runtime, keeps_units = TRUE)
  # These share their memory with the caller's columns.
  found$blocks$data <- data[union(names(needed), intersect(learnt$traits, names(data)))]
  found$blocks[c("learnt", "fingerprint")] <- list(found$learnt, fingerprint(found$blocks$data))
  found$state$panel$ids <- stats::setNames(units$ids, roles$keys$id %||% "row")
  found
}

check_suits_blocks <- function(columns) {
  for (argument in names(Filter(length, columns[c("cluster", "strata")]))) {
    reject_blocks(
      "`{argument}` needs values for each unit, which scoring in blocks does not keep.",
      i = if (argument == "strata") {
        "Give each unit's chance of its arm as `prob` instead, and the stratum as a covariate."
      } else {
        "Average the data to one row for each cluster and period."
      }
    )
  }
}

block_rows <- function(request) {
  min(request$control$training_rows, 250000)
}
