min_training_units <- 4

# Adds each unit's fold to the design: read from a column, or drawn so that paths are spread
# evenly.
add_folds <- function(design, folds, data, panel, key) {
  if (is.character(folds)) {
    design$fold <- group_index(list(unit_values(data, folds, "folds", panel)))
    if (max(design$fold) < 2) {
      abort("value", "The `folds` column `{folds}` has one value.", i = "It needs at least two.")
    }
  } else {
    design$drawn_folds <- min(folds, nrow(panel$y))
    design$fold <- redraw_folds(design, key)
  }
  check_training_size(design)
  design
}

redraw_folds <- function(design, key) {
  if (is.null(design$drawn_folds)) {
    return(design$fold)
  }
  .Call(C_assign_folds, design$group, design$drawn_folds, subkey(key, "folds"))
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

path_training_sizes <- function(design) {
  follows <- design$reach == ncol(design$paths)
  apply(follows, 2, function(follows) training_size(design$fold[follows]))
}

check_training_size <- function(design) {
  sizes <- path_training_sizes(design)
  if (any(sizes < min_training_units)) {
    abort(
      "small_path", "Path {quoted(names(which.min(sizes)))} is too small to fit a model.",
      x = "One fold leaves {min(sizes)} of its units for training;
           a model needs {min_training_units}.",
      i = "Use `method = \"empirical\"`, or leave the path out with `paths`."
    )
  }
}
