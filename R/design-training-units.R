# In a long panel a unit counts for no more than this many rows, so that enough units train.
max_rows_per_unit <- 100

# If the panel has more than `training_rows` cells, adds `trains`: by unit, whether models may learn
# from it. Small paths keep all their units, and the large ones get equal shares of the rest.
add_training_units <- function(design, training_rows, key) {
  units <- length(design$group)
  allowed <- floor(training_rows / min(ncol(design$paths), max_rows_per_unit))
  if (units <= allowed) {
    return(design)
  }
  priority <- hash_rows(list(seq_len(units)), subkey(key, "training"))
  sorted <- order(design$group, priority)
  rank_in_path <- integer(units)
  rank_in_path[sorted] <- sequence(tabulate(design$group))
  design$trains <- logical(units)
  design$trains[order(rank_in_path, priority)[seq_len(allowed)]] <- TRUE
  design
}

training_units <- function(design) {
  design$trains %||% rep(TRUE, length(design$cluster))
}
