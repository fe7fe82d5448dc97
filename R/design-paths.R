# A path is a sequence of arms. Returns paths x periods: arm codes, with the labels as row names
# and the reference first.
choose_paths <- function(panel, paths, reference, design) {
  periods <- ncol(panel$arm)
  is_known <- panel$arm_known[, periods] & !(design$is_shared %||% FALSE)
  chosen <- if (is.null(paths)) {
    without_lone_paths(observed_paths(panel, is_known), panel, design)
  } else {
    read_paths(paths, panel)
  }
  check_estimate_size(nrow(chosen), periods, nrow(panel$arm))
  reference_first(chosen, reference, panel)
}

reference_first <- function(paths, reference, panel) {
  first <- find_reference(paths, reference, panel)
  paths[c(first, seq_len(nrow(paths))[-first]), , drop = FALSE]
}

observed_paths <- function(panel, is_known = TRUE) {
  arm <- panel$arm[is_known, , drop = FALSE]
  group <- group_index(asplit(arm, 2))
  paths <- arm[!duplicated(group), , drop = FALSE]
  if (any(paths != paths[, 1]) && nrow(paths) > 8 && sum(tabulate(group) >= 5) < 2) {
    abort(
      "path", "Nearly every unit has its own sequence of arms, as in a switchback experiment.",
      i = "dyadj compares whole sequences, each followed by many units. It cannot analyse this."
    )
  }
  check_limit(nrow(paths), "paths", "treatment paths", "List those to compare in `paths`.")
  rank <- array(match(paths, panel$arm_order), dim(paths))
  paths <- paths[order(group_index(asplit(rank, 2))), , drop = FALSE]
  if (nrow(paths) < 2) {
    abort("arm", "All units follow the same treatment path.", i = "An effect needs at least two.")
  }
  shown <- if (all(paths == paths[, 1])) paths[, 1, drop = FALSE] else paths
  labels <- apply(shown, 1, function(path) paste(panel$arms[path], collapse = ">"))
  rownames(paths) <- make.unique(labels)
  paths
}

without_lone_paths <- function(paths, panel, design) {
  is_lone <- apply(paths, 1, function(path) {
    follows <- path_reach(path, panel$arm) == length(path) & panel$arm_known[, length(path)]
    count_clusters(follows, design) < 2
  })
  if (!any(is_lone) || sum(!is_lone) < 2) {
    return(paths)
  }
  warn(
    "lone_path", "{cli::qty(sum(is_lone))}Path{?s} {quoted(rownames(paths)[is_lone])}
                  {cli::qty(sum(is_lone))}{?is/are} left out, with one unit or cluster each.",
    i = "Check that `{panel$treatment}` is the assigned arm, or choose `paths`."
  )
  paths[!is_lone, , drop = FALSE]
}

read_paths <- function(paths, panel) {
  labels <- names(paths)
  is_named <- !is.null(labels) && !anyNA(labels) && all(nzchar(labels)) && !anyDuplicated(labels)
  if (!is.list(paths) || !length(paths) %in% 2:limits$paths || !is_named) {
    reject_argument("paths", paths, "a list of two or more sequences of arms, with distinct names")
  }
  codes <- do.call(rbind, Map(read_path, paths, labels, list(panel)))
  if (anyDuplicated(codes)) {
    abort("path", "Path {quoted(labels[anyDuplicated(codes)])} repeats an earlier one in `paths`.")
  }
  codes
}

read_path <- function(path, label, panel) {
  periods <- length(panel$times)
  if (!is.atomic(path) || !length(path) %in% c(1, periods)) {
    abort(
      "path", "Path {quoted(label)} must give an arm for each of the {periods} period{?s}.",
      x = "It has {length(path)}.", i = "A single arm stands for all periods."
    )
  }
  codes <- match_arms(path, panel)
  if (anyNA(codes)) {
    abort(
      "path", "Path {quoted(label)} has an unknown arm, {quoted(path[is.na(codes)][1])}.",
      i = "The arms are {quoted(panel$arms[panel$arm_order])}."
    )
  }
  rep_len(codes, periods)
}

find_reference <- function(paths, reference, panel) {
  position_of <- function(arms) {
    match(TRUE, colSums(t(paths) != arms) == 0)
  }
  if (is.null(reference)) {
    shown <- panel$arm_order
    control <- shown[stats::na.omit(c(named_control(panel$arms[shown]), 1))[1]]
    return(stats::na.omit(c(named_control(rownames(paths)), position_of(control), 1))[1])
  }
  found <- NA
  if (is.atomic(reference) && length(reference) %in% c(1, ncol(paths))) {
    text <- as_label(reference)
    by_label <- if (length(text) == 1) match(text, rownames(paths))
    found <- stats::na.omit(c(by_label, position_of(match_arms(text, panel))))[1]
  }
  if (is.na(found)) {
    reject_argument("reference", reference, paste("one of", quoted(rownames(paths))))
  }
  found
}

# Numbers the rows' distinct sequences of arms, in sorted order.
path_groups <- function(arm, panel) {
  group_index(lapply(draw_periods(panel), function(period) arm[, period]))
}

# Among the followers of a path, the first that follows no other. It names their models.
leading_follower <- function(units, design) {
  units[if (is.null(design$is_shared)) 1 else which.min(design$is_shared[units])]
}

paths_reach <- function(design, panel) {
  arm <- panel$arm
  group <- design$group
  if (!is.null(panel$is_undrawn)) {
    arm[panel$is_undrawn] <- 0L
    group <- path_groups(arm, panel)
  }
  kinds <- arm[first_members(group), , drop = FALSE]
  reach <- matrix(apply(design$paths, 1, path_reach, kinds), nrow(kinds))
  `colnames<-`(reach[group, , drop = FALSE], rownames(design$paths))
}

# An arm of 0 stands for a unit that was not drawn, which agrees with any path.
path_reach <- function(path, arm) {
  reach <- integer(nrow(arm))
  for (t in seq_along(path)) {
    reach <- reach + (reach == t - 1L & arm[, t] %in% c(path[t], 0L))
  }
  reach
}

# The units that follow a path through a period, and show its outcome.
seen_followers <- function(panel, design, path, period) {
  which(design$reach[, path] >= period & panel$seen[, period])
}

# By unit: the first path that it follows through a period, or 0.
followed_path <- function(period, panel, design) {
  path <- integer(nrow(design$reach))
  for (k in rev(seq_len(ncol(design$reach)))) {
    path[design$reach[, k] >= period] <- k
  }
  path * panel$arm_known[, period]
}

# Whether some units leave a path at the draw of arms in a period. Those of other blocks may.
is_branch <- function(path, period, panel, design) {
  leaves <- function() design$reach[, path] == period - 1 & panel$arm_known[, period]
  period %in% draw_periods(panel) && (design$covers == "block" || any(leaves()))
}

# By unit: 0 unless it follows a path through a period. At a branch, one over its chance of that
# arm, up to a constant.
arm_weight <- function(path, period, panel, design, is_branch = TRUE) {
  follows <- design$reach[, path] >= period & panel$arm_known[, period]
  chance <- if (is_branch && !is.null(design$prob)) {
    design$prob[, period]
  } else if (is_branch && isTRUE(period == design$first_draw)) {
    design$share[design$stratum, path]
  }
  if (is.null(chance)) follows + 0 else replace(1 / chance, !follows, 0)
}
