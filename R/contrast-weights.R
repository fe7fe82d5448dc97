# Reads the `arms` and `periods` of dyadj_contrast() as matrices with a row of weights each.

arm_weights <- function(arms, paths, scale) {
  arms <- arms %||% lapply(paths[-1], c, paths[1])
  arms <- if (is.list(arms)) arms else list(arms)
  weights <- do.call(rbind, lapply(unname(arms), read_arm_weights, paths))
  if (is.null(weights)) {
    reject_argument("arms", arms, "two arms, or weights named by arm")
  }
  if (scale != "difference" && !all(rowSums(weights > 0) > 0 & rowSums(weights < 0) > 0)) {
    abort("argument", "A ratio needs `arms` with both positive and negative weights.")
  }
  labels <- apply(weights, 1, describe_weights, paths)
  given <- names(arms) %||% character(length(arms))
  rownames(weights) <- make.unique(ifelse(nzchar(given), given, labels))
  weights
}

read_arm_weights <- function(arms, paths) {
  is_weights <- are_numbers(arms) && !is.null(names(arms))
  named <- if (is.atomic(arms)) match(if (is_weights) names(arms) else as.character(arms), paths)
  values <- if (is_weights) arms else c(1, -1)
  if (length(named) != length(values) || anyNA(named) || anyDuplicated(named) || all(values == 0)) {
    reject_argument("arms", arms, paste("two of", quoted(paths), "or weights named by them"))
  }
  replace(numeric(length(paths)), named, values)
}

# "b vs a", or "0.5 * (b) + 0.5 * (c) vs a"
describe_weights <- function(weights, labels) {
  side <- function(weights) {
    terms <- ifelse(weights == 1, labels, paste0(signif(weights, 3), " * (", labels, ")"))
    if (any(weights > 0)) paste(terms[weights > 0], collapse = " + ") else "nothing"
  }
  if (any(weights < 0)) paste(side(weights), "vs", side(-weights)) else side(weights)
}

# Returns the weights, and a label for each row.
period_weights <- function(periods, times) {
  spread <- function(positions, values) replace(numeric(length(times)), positions, values)
  if (is.list(periods)) {
    if (!length(periods) %in% 1:2) {
      reject_argument("periods", periods, "a list of one or two sets of periods")
    }
    sets <- lapply(periods, function(set) sort(match_periods(set, times)))
    means <- lapply(sets, function(set) spread(set, 1 / length(set)))
    labels <- vapply(sets, describe_periods, "", times = times)
    given <- names(sets) %||% character(length(sets))
    weights <- Reduce(`-`, means)
    label <- paste(ifelse(nzchar(given), given, labels), collapse = " vs ")
  } else if (are_numbers(periods) && !is.null(names(periods))) {
    weights <- spread(match_periods(names(periods), times), periods)
    label <- describe_weights(weights, time_labels(times))
  } else {
    chosen <- if (is.null(periods)) seq_along(times) else sort(match_periods(periods, times))
    return(list(weights = diag(length(times))[chosen, , drop = FALSE], labels = times[chosen]))
  }
  if (all(weights == 0)) {
    abort("argument", "`periods` gives every period a weight of zero.")
  }
  list(weights = rbind(weights), labels = label)
}
