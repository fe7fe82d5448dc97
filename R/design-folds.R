min_training_clusters <- 4

# Adds each unit's fold to the design: read from a column, or drawn by cluster so that paths are
# spread evenly.
add_folds <- function(design, folds, panel, key) {
  if (is.character(folds)) {
    design$fold <- unit_groups(folds, "folds", panel)
    check_fold_column(design, folds, panel)
  } else {
    design$drawn_folds <- min(folds, max(design$cluster))
    design$fold <- redraw_folds(design, key)
  }
  design
}

check_fold_column <- function(design, name, panel) {
  if (max(design$fold) < 2) {
    abort("value", "The `folds` column `{name}` has one value.", i = "It needs at least two.")
  }
  unit <- first_dissenter(design$fold, design$cluster)
  if (!is.na(unit)) {
    abort(
      "design", "The `folds` column `{name}` must keep each `cluster` together.",
      x = "It splits {describe_group(panel, design$columns$cluster, unit)}."
    )
  }
}

redraw_folds <- function(design, key) {
  if (is.null(design$drawn_folds)) {
    return(design$fold)
  }
  # A block cannot know how the others' units were spread, so each unit draws its own fold.
  if (!is.null(design$label)) {
    return(hash_to_integer(list(design$label), subkey(key, "folds"), design$drawn_folds))
  }
  leaders <- match(seq_len(max(design$cluster)), design$cluster)
  group <- group_index(list(design$group[leaders]))
  .Call(C_assign_folds, group, design$drawn_folds, subkey(key, "folds"))[design$cluster]
}

# The fewest members that any fold leaves for training.
training_size <- function(fold) {
  length(fold) - max(tabulate(fold))
}

# The units that follow a path through a period, and show its outcome.
seen_followers <- function(panel, design, path, period) {
  which(design$reach[, path] >= period & panel$seen[, period])
}

training_followers <- function(period, panel, design, path) {
  followers <- seen_followers(panel, design, path, period)
  followers[training_units(design)[followers]]
}

# Adds each path's `horizon`, the last period up to which it has enough units to fit models, and
# `path_units`, the size of the smallest training set within the horizons.
add_horizons <- function(design, panel) {
  periods <- seq_len(ncol(panel$y))
  sizes <- lapply(seq_len(nrow(design$paths)), function(path) {
    followers <- lapply(periods, training_followers, panel, design, path)
    clusters <- vapply(followers, function(units) {
      training_size(design$fold[units[!duplicated(design$cluster[units])]])
    }, 0L)
    usable <- followers[cumsum(clusters < min_training_clusters) == 0]
    vapply(usable, function(units) training_size(design$fold[units]), 0L)
  })
  design$horizon <- lengths(sizes)
  design$path_units <- min(unlist(sizes), nrow(panel$y))
  design
}

report_short_horizons <- function(design, panel, method) {
  short <- which(design$horizon < ncol(panel$y))
  if (length(short) == 0) {
    return(invisible())
  }
  signal <- if (method == "gformula") abort else warn
  signal(
    "small_path", "{cli::qty(length(short))}Path{?s} {quoted(rownames(design$paths)[short])}
                   {cli::qty(length(short))}{?is/are} too small to fit a model,
                   from {describe_period(panel, min(design$horizon) + 1)}.",
    x = "Each fold must leave {min_training_clusters} units or clusters for training.",
    i = if (method == "gformula") "Leave it out with `paths`." else "Those means are not adjusted."
  )
}
