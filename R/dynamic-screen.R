# Nets and forests take nearly all of a fit's time, and most real data give them nothing to learn.
# So score tests first look for curvature and interactions in the residuals of least squares.

# Whether the default may do without them. After a second randomization they are always kept.
are_models_optional <- function(state, request) {
  all(
    state$plan$blends, is.null(request$outcome), is.null(request$transition),
    length(state$panel$stretches) == 1, state$plan$recursion == "telescoped"
  )
}

has_nothing_to_learn <- function(state, outcomes) {
  panel <- state$panel
  test <- curvature_test(state, outcomes)
  if (test$from_baseline()) {
    return(FALSE)
  }
  # One step at a time, all periods' rows tell of the same law. That matters where units leave, and
  # where covariates change.
  is_pair <- panel$seen[, -1] & panel$seen[, -ncol(panel$y)] & test$path > 0
  cells <- spaced(which(is_pair & (!all(panel$seen) || length(panel$evolving) > 0)), screen$rows)
  length(cells) == 0 || !test$from_cells(cells)
}

# Whether the rollouts from the baseline, among a forecaster's results, leave any curvature.
leaves_curvature <- function(fitted, state, outcomes) {
  test <- curvature_test(state, outcomes)
  forecasts <- 0 * state$panel$y
  for (candidate in fitted$forecaster$candidates) {
    if (candidate$kind == "rollout" && candidate$periods[1] == 1) {
      units <- test$path == candidate$path
      forecasts[units, candidate$periods] <- fitted$predictions[[candidate$name]]$gamma[units, ]
    }
  }
  test$from_baseline(forecasts * state$panel$seen)
}

# Tests `from_baseline` to every period, beyond any `forecasts`, and `from_cells` of the outcomes to
# the next period. The baselines of the other `outcomes` are taken to act in straight lines.
curvature_test <- function(state, outcomes) {
  panel <- state$panel
  path <- followed_path(1, panel, state$design)
  fixed <- fixed_columns(panel, state$design, "shrunken", no_recipe)
  linear <- bind_columns(fixed$columns, length(path), fixed$centre, fixed$spread)
  arms <- outer(path, seq_len(max(path))[-1], `==`) + 0
  others <- baseline_names(setdiff(outcomes, panel$outcome$name))
  is_linear <- state$origin %in% c("history", "weight")
  is_linear[colnames(state$carried) %in% others] <- TRUE
  carried <- cbind(arms, state$carried[, !is_linear, drop = FALSE])
  known <- function(units, period) {
    changing <- lapply(panel$evolving, function(x) x[cbind(units, period)])
    do.call(cbind, c(list(carried[units, , drop = FALSE]), changing))
  }
  has_curvature <- function(units, y, inputs, period = 1, forecasts = NULL) {
    stratum <- match_series(list(state$design$stratum[units] %||% (0 * units)))
    periods <- outer(rep_len(period, nrow(y)), unique(period), `==`)
    x <- cbind(periods, inputs, linear[units, , drop = FALSE])
    left <- y - (forecasts[units, , drop = FALSE] %||% 0)
    left <- left - mean_within(left, stratum)
    left <- linear_residuals(left, x - mean_within(x, stratum), path[units])
    curved_share(cbind(left, rowMeans(left)), inputs, rowMeans(y)) > screen$gain
  }
  from_baseline <- function(forecasts = NULL) {
    units <- spaced(which(path > 0 & rowSums(panel$seen) > 0), screen$rows)
    has_curvature(units, panel$y[units, , drop = FALSE], known(units, 1), forecasts = forecasts)
  }
  from_cells <- function(cells) {
    last <- arrayInd(cells, dim(panel$y))
    inputs <- cbind(known(last[, 1], last[, 2]), panel$y[cells])
    has_curvature(last[, 1], cbind(panel$y[cells + length(path)]), inputs, last[, 2])
  }
  list(path = path, from_baseline = from_baseline, from_cells = from_cells)
}

# Of least squares, and then of each arm's own slope on the forecast, which the linear fit also has.
linear_residuals <- function(y, x, arm) {
  own <- seq_len(ncol(y))
  products <- cross_products(list(y, x))[-own, , drop = FALSE]
  slopes <- qr.coef(qr(products[, -own], tol = 1e-10), products[, own, drop = FALSE])
  left <- y - weighted_sums(x, replace(slopes, is.na(slopes), 0))
  arm <- match_series(list(arm))
  forecast <- y - left
  forecast <- forecast - mean_within(forecast, arm)
  slopes <- sum_within(forecast * left, arm) / pmax(sum_within(forecast^2, arm), 1e-300)
  left <- left - slopes * forecast
  left * down_columns(colSums(left^2) > 1e-12 * colSums(y^2), left)
}

# The largest share of a column of `residuals` that features of the `inputs` explain beyond chance.
curved_share <- function(residuals, inputs, y) {
  sums <- over_curved_features(inputs, y, rowMeans(residuals^2), function(features) {
    squares <- features^2
    size <- colSums(squares)
    per_size <- function(sums) (sums / size)[size > 1e-8 * length(y), , drop = FALSE]
    list(
      scores = per_size(crossprod(features, residuals)^2),
      by_chance = per_size(crossprod(squares, residuals^2))
    )
  })
  scores <- do.call(rbind, pluck(sums, "scores"))
  chance <- stats::qchisq(screen$level / max(length(scores), 1), 1, lower.tail = FALSE)
  beyond <- pmax(scores - chance * do.call(rbind, pluck(sums, "by_chance")), 0)
  max(colSums(beyond) / colSums(residuals^2), 0, na.rm = TRUE)
}

# Cosines of each input's ranks, less their linear part, and the products of the first cosines. All
# are bounded, so no few units decide. Only the inputs that bear most on the level of `y`, or on the
# residuals' `sizes`, enter products. use(features) takes one order at a time, for memory.
over_curved_features <- function(inputs, y, sizes, use) {
  levels <- apply(inputs, 2, vctrs::vec_unique_count)
  inputs <- centre_columns(inputs[, levels > 1, drop = FALSE])
  ranks <- vapply(seq_len(ncol(inputs)), function(j) data.table::frank(inputs[, j]), y)
  first <- cos(pi * (rbind(ranks) - 0.5) / length(y))
  is_rich <- levels[levels > 1] > 2
  x <- inputs[, is_rich, drop = FALSE]
  waves <- list(1, first[, is_rich, drop = FALSE])
  twice <- 2 * waves[[2]]
  of_waves <- lapply(seq_len(screen$waves), function(order) {
    wave <- waves[[2]]
    waves <<- list(wave, twice * wave - waves[[1]])
    use(centre_columns(wave) - x * down_columns(colSums(x * wave) / colSums(x^2), x))
  })
  first <- centre_columns(first)
  bearing <- function(x, y) c(crossprod(x, y - mean(y))^2) / colSums(x^2) / sum((y - mean(y))^2)
  ranked <- order(-bearing(first, y) - bearing(centre_columns(first^2) + 1e-8, sizes))
  products <- lapply(2:3, function(size) {
    among <- min(screen$inputs[size - 1], length(ranked))
    sets <- if (among >= size) asplit(utils::combn(ranked[seq_len(among)], size), 1)
    Reduce(`*`, lapply(sets, function(columns) first[, columns, drop = FALSE]))
  })
  c(of_waves, lapply(lapply(Filter(length, products), centre_columns), use))
}
