# The columns of the linear fit that are known before treatment. Each is in one of these groups,
# which share a penalty when the fit shrinks.
column_groups <- c(
  "level", "recent", "baseline", "covariates", "indicators", "summaries", "last outcome",
  "earlier outcomes", "changing covariates"
)

# The `columns`, with the `centre`, `spread` and `group` of each. Each is the same function of a
# unit in any block. The shrunken variant adds summaries, since it lets the data weigh them.
fixed_columns <- function(panel, design, variant, recipe) {
  adds_summaries <- variant == "shrunken"
  matrices <- baseline_columns(panel, adds_summaries, recipe)
  parts <- c(lapply(matrices[lengths(matrices) > 0], columns_of), covariate_columns(panel, recipe))
  columns <- flatten(parts)
  group <- rep(as.character(names(parts)), lengths(parts))
  is_used <- !decide(recipe, "in_clusters", crowding_columns(columns, design))
  scales <- column_scales(columns[is_used], nrow(panel$y), recipe_part(recipe, "scale"))
  c(scales, list(columns = columns[is_used], group = group[is_used]))
}

covariate_columns <- function(panel, recipe) {
  columns <- c(
    columns_of(panel$carried)[panel$origin == "formula"],
    lapply(unname(panel$evolving), column_of, 1L)
  )
  is_indicator <- decide(recipe, "is_indicator", {
    is_bit <- function(x) all(x == 0 | x == 1)
    vapply(columns, function(column) is_bit(column$x[1, column$j]) && is_bit(values_of(column)), NA)
  })
  list(covariates = columns[!is_indicator], indicators = columns[is_indicator])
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
  periods <- ncol(y)
  is_long <- periods > 1
  list(
    level = weighted_sums(y, cbind(rep(1 / periods, periods))),
    recent = if (is_long) weighted_sums(y, cbind(1:periods == periods, recency_weights(periods))),
    baseline = if (length(is_absent) > 0) cbind(if (is_long) y, is_absent) else if (is_long) y,
    summaries = if (adds_summaries) new_directions(baseline_shapes(y, recipe), y, recipe)
  )
}

recency_weights <- function(periods) {
  weights <- recency_decay^(periods - seq_len(periods))
  weights / sum(weights)
}

# The columns of src/estimator/shapes.h. Roots tame large units and isolated spikes. The last three
# describe activity, and are used if many values are at the least one, as zeros are in a log.
baseline_shapes <- function(y, recipe) {
  least <- decide(recipe, "least", min(y))
  shapes <- columns_of(.Call(C_baseline_shapes, y, least, recency_weights(ncol(y))))
  is_log <- decide(recipe, "has_idle_periods", mean(y <= least) > min_idle_share)
  if (is_log) shapes else shapes[1:5]
}

# The parts of the columns `x` that the matrix `known` does not explain, made uncorrelated. One
# penalty then suits them all, however nearly linear each was.
new_directions <- function(x, known, recipe) {
  columns <- c(columns_of(known), x)
  scales <- column_scales(columns, nrow(known), recipe_part(recipe, "shapes"))
  ones <- list(rep(1, nrow(known)))
  both <- bind_columns(c(ones, columns), nrow(known), c(0, scales$centre), c(1, scales$spread))
  directions <- decide(recipe, "directions", {
    found <- qr(both, tol = 1e-5)
    kept <- seq_len(found$rank)
    inverse <- backsolve(qr.R(found)[kept, kept, drop = FALSE], diag(found$rank))
    is_new <- found$pivot[kept] > 1 + ncol(known)
    directions <- matrix(0, ncol(both), sum(is_new))
    directions[found$pivot[kept], ] <- inverse[, is_new]
    directions
  })
  weighted_sums(both, directions)
}

# The `centre` and the `spread` that standardize each of some columns.
column_scales <- function(columns, units, recipe) {
  found <- decide(recipe, "scales", .Call(C_column_scales, columns, units))
  list(centre = found[1, ], spread = found[2, ])
}

# By column: whether it describes clusters, when such columns would take half of their degrees of
# freedom. The clusters' residuals would then show too little of their variance.
crowding_columns <- function(columns, design) {
  if (!design$has_clusters || !anyDuplicated(design$cluster)) {
    return(logical(length(columns)))
  }
  x <- bind_columns(columns, length(design$size))
  is_constant_in <- function(groups) colSums(x != x[match(groups, groups), , drop = FALSE]) == 0
  in_strata <- is_constant_in(design$stratum %||% (0 * design$size))
  in_clusters <- is_constant_in(design$cluster) & !in_strata
  room <- design$tally$clusters - nrow(design$paths) - max(design$tally$strata - 1, 0)
  in_clusters & qr(cbind(1, x[, in_clusters])[!duplicated(design$cluster), ])$rank - 1 > room / 2
}
