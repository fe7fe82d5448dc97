# Each unit's `fold`: read from a column, or drawn so that paths are spread evenly. Also what later
# draws need:
#
#   label         by unit: the number that picks its random draws
#   fold_label    by unit: the same for its cluster
#   drawn_folds   how many folds are drawn, or NULL if they were given
#   dealt         the `label` and `group` of each cluster that is dealt a fold
#
# Among part of the units, labels come from the ids, so that they are the same in any block.
assign_folds <- function(panel, design, folds, key, recipe) {
  is_part <- design$covers != "all"
  found <- list(label = if (is_part) hash_ids(panel$ids, key) else seq_along(design$cluster))
  if (is.character(folds)) {
    return(c(found, list(fold = read_folds(folds, design, panel, recipe))))
  }
  found$fold_label <- if (!design$has_clusters) {
    found$label
  } else if (is_part) {
    hash_ids(panel$assignment$cluster, key)
  } else {
    design$cluster
  }
  found$drawn_folds <- decide(recipe, "drawn_folds", min(folds, max(design$cluster)))
  # Units in blocks are many enough to draw their own folds. Clusters may be few.
  found$dealt <- decide(recipe, "dealt", if (design$has_clusters || !is_part) {
    leaders <- first_members(design$cluster)
    list(label = found$fold_label[leaders], group = group_index(list(design$group[leaders])))
  })
  c(found, list(fold = redraw_folds(found, key)))
}

read_folds <- function(name, design, panel, recipe) {
  values <- panel$assignment$folds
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

redraw_folds <- function(state, key) {
  if (is.null(state$drawn_folds)) {
    return(state$fold)
  }
  key <- subkey(key, "folds")
  dealt <- state$dealt
  drawn <- if (!is.null(dealt)) .Call(C_assign_folds, dealt$group, state$drawn_folds, key)
  fold <- as.integer(drawn)[match(state$fold_label, dealt$label)]
  # No model was trained on a cluster that the sample lacks, so any fold will do.
  rest <- which(is.na(fold))
  fold[rest] <- hash_to_integer(list(state$fold_label[rest]), key, state$drawn_folds)
  fold
}

# By unit: whether models may learn from it. If there are more than `training_rows` cells, small
# paths keep all their units, and the large ones get equal shares of the rest.
choose_training_units <- function(design, training_rows, key) {
  units <- length(design$group)
  allowed <- floor(training_rows / min(ncol(design$paths), max_rows_per_unit))
  if (units <= allowed) {
    return(rep(TRUE, units))
  }
  priority <- hash_rows(list(seq_len(units)), subkey(key, "training"))
  rank_in_path <- integer(units)
  rank_in_path[order(design$group, priority)] <- sequence(tabulate(design$group))
  seq_len(units) %in% order(rank_in_path, priority)[seq_len(allowed)]
}

training_followers <- function(period, state, path) {
  followers <- seen_followers(state$panel, state$design, path, period)
  followers[state$trains[followers]]
}

# By path: the smallest training set in each period, as far as there are enough units to fit models.
training_sizes <- function(state) {
  design <- state$design
  lapply(seq_len(nrow(design$paths)), function(path) {
    followers <- lapply(seq_len(ncol(design$paths)), training_followers, state, path)
    clusters <- vapply(followers, function(units) {
      training_size(state$fold[units[!duplicated(design$cluster[units])]])
    }, 0L)
    usable <- followers[cumsum(clusters < min_training_clusters) == 0]
    vapply(usable, function(units) training_size(state$fold[units]), 0L)
  })
}

report_short_horizons <- function(horizon, panel, design, method) {
  short <- which(horizon < ncol(panel$y))
  # A mean with no estimate gets a warning of its own.
  if (length(short) > 0 && method != "gformula") {
    followers <- count_followers(panel, design)[cbind(short, horizon[short] + 1)]
    short <- short[followers >= min_followers]
  }
  if (length(short) == 0) {
    return(invisible())
  }
  signal <- if (method == "gformula") abort else warn
  signal(
    "small_path", "{cli::qty(length(short))}Path{?s} {quoted(rownames(design$paths)[short])}
                   {cli::qty(length(short))}{?is/are} too small to fit a model,
                   from {describe_period(panel, min(horizon) + 1)}.",
    x = "Each fold must leave {min_training_clusters} units or clusters for training.",
    i = if (method == "gformula") "Leave it out with `paths`." else "No model is learned there."
  )
}
