min_training_units <- 4

# Each unit's fold, from 1: read from a column, or drawn so that paths are spread evenly.
choose_folds <- function(folds, data, panel, design, key) {
  units <- nrow(panel$y)
  if (is.character(folds)) {
    fold <- group_index(list(unit_values(data, folds, "folds", panel)))
    if (max(fold) < 2) {
      abort("value", "The `folds` column `{folds}` has one value.", i = "It needs at least two.")
    }
    return(fold)
  }
  .Call(C_assign_folds, design$group, min(folds, units), subkey(key, "folds"))
}

check_folds <- function(folds, data) {
  if (!is_string(folds)) {
    return(check_count(folds, min = 2))
  }
  if (is.data.frame(data)) {
    check_columns(folds, data, "folds")
  }
  folds
}

# The fewest units that any fold leaves for training, among the given ones.
training_size <- function(fold) {
  length(fold) - max(tabulate(fold))
}

check_training_size <- function(design, periods) {
  sizes <- apply(design$reach == periods, 2, function(follows) training_size(design$fold[follows]))
  if (any(sizes < min_training_units)) {
    abort(
      "small_path", "Path {quoted(names(which.min(sizes)))} is too small to fit a model.",
      x = "One fold leaves {min(sizes)} of its units for training;
           a model needs {min_training_units}.",
      i = "Use `method = \"empirical\"`, or leave the path out with `paths`."
    )
  }
}
