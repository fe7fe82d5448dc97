# The columns of the linear fit that are known before treatment. Each is in one of these groups,
# which share a penalty when the fit shrinks.
column_groups <- c(
  "strata", "level", "recent", "baseline", "covariates", "indicators", "summaries", "last outcome",
  "earlier outcomes", "changing covariates"
)

max_linear_strata <- 50
min_clusters_per_stratum <- 8

# Units x columns, centred and scaled, with the attribute `group`. Each is the same function of a
# unit in any block. `adds_summaries` is for the default, which lets the data weigh them.
fixed_columns <- function(panel, design, adds_summaries, recipe) {
  parts <- c(
    list(strata = stratum_columns(design)),
    baseline_columns(panel, adds_summaries, recipe), covariate_columns(panel, recipe)
  )
  parts <- parts[lengths(parts) > 0]
  x <- do.call(cbind, c(list(matrix(0, nrow(panel$y), 0)), unname(parts)))
  group <- rep(as.character(names(parts)), vapply(parts, NCOL, 0L))
  unusable <- decide(recipe, "unusable", unusable_columns(x, group, design))
  is_used <- !unusable$in_strata & !unusable$in_clusters
  structure(unit_scale(x[, is_used, drop = FALSE], recipe_part(recipe, "scale")),
    group = group[is_used]
  )
}

# Strata that are many or small get no column. Their weights balance the arms, and the scorer takes
# their share out of the variance.
stratum_columns <- function(design) {
  count <- if (is.null(design$stratum)) 0 else design$tally$strata
  if (count %in% 2:max_linear_strata && design$tally$clusters >= count * min_clusters_per_stratum) {
    outer(design$stratum, 2:count, `==`) + 0
  }
}

covariate_columns <- function(panel, recipe) {
  given <- panel$carried[, panel$origin == "formula", drop = FALSE]
  x <- do.call(cbind, c(list(given), lapply(panel$evolving, function(x) x[, 1])))
  is_indicator <- decide(recipe, "is_indicator", colSums(x != 0 & x != 1) == 0)
  list(covariates = x[, !is_indicator, drop = FALSE], indicators = x[, is_indicator, drop = FALSE])
}

# The mean and the latest values are combinations of the periods. Least squares drops them, but as
# groups of their own they let a shrunken fit tend to CUPED rather than to no adjustment.
baseline_columns <- function(panel, adds_summaries, recipe) {
  y <- panel$y_baseline
  if (is.null(y)) {
    return(list())
  }
  # After the last value and the mean come the indicators of units that have neither.
  is_absent <- panel$carried[, which(panel$origin == "baseline")[-seq_len(min(ncol(y), 2))]]
  is_long <- ncol(y) > 1
  list(
    level = rowMeans(y), recent = if (is_long) cbind(y[, ncol(y)], recent_mean(y)),
    baseline = cbind(if (is_long) y, if (length(is_absent) > 0) is_absent),
    summaries = if (adds_summaries) new_directions(baseline_shapes(y, recipe), y, recipe)
  )
}

recent_mean <- function(y, decay = 0.7) {
  weights <- decay^(ncol(y) - seq_len(ncol(y)))
  c(y %*% (weights / sum(weights)))
}

# What no linear combination of the periods shows. Roots tame large units and isolated spikes. If
# many values are at the least one, as zeros are in a log, the others count as activity.
baseline_shapes <- function(y, recipe) {
  least <- decide(recipe, "least", min(y))
  y <- pmax(y - least, 0)
  periods <- ncol(y)
  sorted <- matrix(y[order(row(y), y)], periods)
  recent <- recent_mean(y)
  is_active <- y > 0
  cbind(
    sqrt(cbind(rowMeans(y), y[, periods], recent)), rowMeans(sqrt(y)),
    colMeans(sorted[c(floor((periods + 1) / 2), ceiling((periods + 1) / 2)), , drop = FALSE]),
    if (decide(recipe, "has_idle_periods", mean(!is_active) > 0.02)) {
      share <- rowMeans(is_active)
      cbind(share, share * recent, max.col(cbind(TRUE, is_active), "last"))
    }
  )
}

# The parts of `x` that `known` does not explain, made uncorrelated. One penalty then suits them
# all, however nearly linear each was.
new_directions <- function(x, known, recipe) {
  both <- cbind(1, unit_scale(cbind(known, x), recipe_part(recipe, "shapes")))
  both %*% decide(recipe, "directions", {
    found <- qr(both, tol = 1e-5)
    kept <- seq_len(found$rank)
    inverse <- backsolve(qr.R(found)[kept, kept, drop = FALSE], diag(found$rank))
    is_new <- found$pivot[kept] > 1 + ncol(known)
    directions <- matrix(0, ncol(both), sum(is_new))
    directions[found$pivot[kept], ] <- inverse[, is_new]
    directions
  })
}

# Keeps the `centre` and the `spread` as attributes.
unit_scale <- function(x, recipe) {
  centre <- decide(recipe, "centre", vapply(seq_len(ncol(x)), function(j) mean(x[, j]), 0))
  x <- x - down_columns(centre, x)
  spread <- decide(recipe, "spread", {
    largest <- vapply(seq_len(ncol(x)), function(j) max(abs(x[, j])), 0)
    ifelse(largest > 0, largest * sqrt(colMeans((x / down_columns(largest, x))^2)), 1)
  })
  x <- x / down_columns(spread, x)
  attributes(x) <- list(dim = dim(x), centre = centre, spread = spread)
  x
}

# By column: whether the strata's columns hold it already; and whether it describes clusters, when
# such columns would take half of their degrees of freedom. The clusters' residuals would then show
# too little of their variance.
unusable_columns <- function(x, group, design) {
  is_constant_in <- function(groups) {
    colSums(x != x[match(groups, groups), , drop = FALSE]) == 0 & group != "strata"
  }
  none <- logical(ncol(x))
  in_strata <- if ("strata" %in% group) is_constant_in(design$stratum) else none
  in_clusters <- if (design$has_clusters) is_constant_in(design$cluster) & !in_strata else none
  room <- design$tally$clusters - nrow(design$paths) - sum(group == "strata")
  are_many <- anyDuplicated(design$cluster) > 0 &&
    qr(cbind(1, x[!duplicated(design$cluster), in_clusters, drop = FALSE]))$rank - 1 > room / 2
  list(in_strata = in_strata, in_clusters = in_clusters & are_many)
}
