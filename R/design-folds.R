min_training_clusters <- 4

# Adds each unit's `fold` to the design: read from a column, or drawn so that paths are spread
# evenly. Also adds what later draws need:
#
#   label         by unit: the number that picks its random draws
#   fold_label    by unit: the same for its cluster
#   drawn_folds   how many folds are drawn, or NULL if they were given
#   dealt         the `label` and `group` of each cluster that is dealt a fold
add_folds <- function(design, folds, panel, key, recipe = no_recipe) {
  design$label <- if (design$in_blocks) unit_labels(panel, key) else seq_along(design$cluster)
  if (is.character(folds)) {
    design$given_fold <- design$fold <- read_folds(folds, design, panel, recipe)
    return(design)
  }
  design$fold_label <- if (!design$has_clusters) {
    design$label
  } else if (design$in_blocks) {
    hash_ids(panel$assignment$cluster, key)
  } else {
    design$cluster
  }
  design$drawn_folds <- decide(recipe, "drawn_folds", min(folds, max(design$cluster)))
  # Units in blocks are many enough to draw their own folds. Clusters may be few.
  design$dealt <- decide(recipe, "dealt", if (design$has_clusters || !design$in_blocks) {
    leaders <- first_members(design$cluster)
    list(label = design$fold_label[leaders], group = group_index(list(design$group[leaders])))
  })
  design$fold <- redraw_folds(design, key)
  design
}

# In blocks, labels come from the ids, so that they are the same in any block.
unit_labels <- function(panel, key) {
  hash_ids(if (is.null(panel$keys$id)) panel$data[row_column] else panel$ids, key)
}

hash_ids <- function(ids, key) {
  hash_to_integer(lapply(ids, comparable_id), subkey(key, "label"))
}

read_folds <- function(name, design, panel, recipe) {
  values <- unit_values(name, "folds", panel)
  known <- decide(recipe, "fold_values", {
    fold <- group_index(list(values))
    if (max(fold) < 2) {
      abort("value", "The `folds` column `{name}` has one value.", i = "It needs at least two.")
    }
    check_folds_whole(fold, design, panel, name)
    as.character(values[first_members(fold)])
  })
  match_sampled(as.character(values), known, name)
}

check_folds_whole <- function(fold, design, panel, name) {
  row <- first_dissenter(fold, design$cluster)
  if (!is.na(row)) {
    abort(
      "design", "The `folds` column `{name}` must keep each `cluster` together.",
      x = "It splits {describe_group(panel, 'cluster', row)}."
    )
  }
}

redraw_folds <- function(design, key) {
  if (is.null(design$drawn_folds)) {
    return(design$fold)
  }
  key <- subkey(key, "folds")
  dealt <- design$dealt
  drawn <- if (!is.null(dealt)) .Call(C_assign_folds, dealt$group, design$drawn_folds, key)
  fold <- as.integer(drawn)[match(design$fold_label, dealt$label)]
  # No model was trained on a cluster that the sample lacks, so any fold will do.
  rest <- which(is.na(fold))
  fold[rest] <- hash_to_integer(list(design$fold_label[rest]), key, design$drawn_folds)
  fold
}

# The fewest members that any fold leaves for training.
training_size <- function(fold) {
  length(fold) - max(tabulate(fold))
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
  # A cell with no estimate has had its warning.
  short <- short[method == "gformula" | !design$is_thin[cbind(short, design$horizon[short] + 1)]]
  if (length(short) == 0) {
    return(invisible())
  }
  signal <- if (method == "gformula") abort else warn
  signal(
    "small_path", "{cli::qty(length(short))}Path{?s} {quoted(rownames(design$paths)[short])}
                   {cli::qty(length(short))}{?is/are} too small to fit a model,
                   from {describe_period(panel, min(design$horizon) + 1)}.",
    x = "Each fold must leave {min_training_clusters} units or clusters for training.",
    i = if (method == "gformula") "Leave it out with `paths`." else "No model is learned there."
  )
}
