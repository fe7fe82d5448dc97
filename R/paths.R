# A path is a sequence of arms. Returns, with the reference first:
#
#   paths   paths x periods: arm codes, with the labels as row names
#   reach   units x paths: the last period through which a unit follows a path
#   node    paths x periods: a unit that follows the path so far, which names that group
#   group   by unit: its observed path, numbered in sorted order
choose_paths <- function(panel, paths, reference) {
  group <- group_index(asplit(panel$arm, 2))
  chosen <- reference_first(panel, paths, reference, group)
  reach <- apply(chosen, 1, path_reach, arm = panel$arm)
  check_followers(reach, panel)
  node <- lapply(seq_len(ncol(chosen)), function(t) apply(reach >= t, 2, which.max))
  list(paths = chosen, reach = reach, node = do.call(cbind, node), group = group)
}

reference_first <- function(panel, paths, reference, group) {
  chosen <- if (is.null(paths)) observed_paths(panel, group) else read_paths(paths, panel)
  first <- find_reference(chosen, reference, panel)
  chosen[c(first, seq_len(nrow(chosen))[-first]), , drop = FALSE]
}

max_paths <- 256

check_path_count <- function(count) {
  if (count > max_paths) {
    abort(
      "path", "There are {count} different treatment paths; the limit is {max_paths}.",
      i = "List the ones to compare in `paths`."
    )
  }
}

observed_paths <- function(panel, group) {
  check_path_count(max(group))
  paths <- panel$arm[!duplicated(group), , drop = FALSE]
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

read_paths <- function(paths, panel) {
  labels <- names(paths)
  is_named <- !is.null(labels) && !anyNA(labels) && all(nzchar(labels)) && !anyDuplicated(labels)
  if (!is.list(paths) || !length(paths) %in% 2:max_paths || !is_named) {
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
  codes <- match(as.character(path), panel$arms)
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
    text <- as.character(reference)
    by_label <- if (length(text) == 1) match(text, rownames(paths))
    found <- stats::na.omit(c(by_label, position_of(match(text, panel$arms))))[1]
  }
  if (is.na(found)) {
    reject_argument("reference", reference, paste("one of", quoted(rownames(paths))))
  }
  found
}

path_reach <- function(path, arm) {
  reach <- integer(nrow(arm))
  for (t in seq_along(path)) {
    reach <- reach + (reach == t - 1L & arm[, t] == path[t])
  }
  reach
}

check_followers <- function(reach, panel) {
  followers <- colSums(reach == length(panel$times))
  if (any(followers < 2)) {
    abort(
      "small_path", "Path {quoted(names(which.min(followers)))} has too few units.",
      x = "{min(followers)} unit{?s} follow{?s/} it to the end; a standard error needs 2.",
      i = "Leave it out with `paths`, and check that `{panel$treatment}` is the assigned arm."
    )
  }
}
