# Fits a chain from sums that add across blocks. A fit has
#
#   links     by link: see src/estimator/regression.h. Also its total `weight`, the `rows` seen, and
#             whether it `is_shrunk`, and any `strata` that it absorbed
#   law       see src/estimator/chain.h; and any `offsets` of the strata
#   sums      see sum_chain_rows(), without the products
#   means     columns x paths: each column's mean had all units followed the path
#   pools     with strata: see stratum_pools()
#   is_extrapolated   by link
#   is_settled   whether EM has converged; and `move`, its last step

# With `law` NULL, gaps count as their earlier values, which is where EM starts.
sum_chain_rows <- function(rows, chain, law) {
  moments <- .Call(C_sum_seen, rows)
  strata <- NULL
  if (is.null(chain$absorbed)) {
    products <- sum_products(rows, chain, law)
  } else {
    rows$values <- filled_values(rows, law)
    strata <- sum_strata(rows, chain)
    products <- sum_products(rows, chain, NULL)
    if (any(rows$is_gap)) {
      # Rows of zeros give the gaps' own variance alone.
      of_gaps <- sum_products(replace(rows, "values", list(0 * rows$values)), chain, law)
      products <- Map(`+`, products, of_gaps)
    }
  }
  in_cell <- function(cell) sum(rows$weight[rows$cell[, 1] == cell, 1])
  list(
    products = products, strata = strata,
    moments = moments[1:3, , drop = FALSE], gaps = sum(moments[4, ]),
    seen = moments[1, vapply(chain$links, `[[`, 0L, "reach")],
    weight = sum(rows$sampling), totals = c(crossprod(rows$values, rows$sampling)),
    cell_weights = vapply(seq_len(max(chain$cells[, 1])), in_cell, 0)
  )
}

sum_products <- function(rows, chain, law) {
  draw <- vapply(chain$links, `[[`, 0L, "draw")
  flatten(lapply(unique(draw), function(k) {
    .Call(C_sum_chain, rows, law, rows$weight[, k], chain$links[draw == k])
  }))
}

# The maximization step. `before` is the fit whose penalties are kept, or searched from if it
# `chooses`.
solve_chain <- function(chain, sums, before, chooses) {
  # No later link may regress on the noise that is made up to fill gaps.
  redundant <- if (sums$gaps > 0) 10 * min_chain_variance else 0
  of_strata <- if (!is.null(sums$strata)) row_totals(sums$strata)
  all <- if (!is.null(of_strata)) by_stratum(of_strata[[length(of_strata)]], chain)
  pools <- if (!is.null(all)) stratum_pools(all, by_stratum(of_strata[[1]], chain), chain)
  overall <- replace(NA * sums$totals, fixed_positions(chain), fixed_means(chain, sums))
  links <- lapply(seq_along(chain$links), function(k) {
    link <- chain$links[[k]]
    cells <- which(link$group == 0)
    products <- sums$products[[k]]
    weight <- sum(diag(products)[cells])
    strata <- if (!is.null(all)) {
      seen <- by_stratum(of_strata[[k]], chain)
      absorbed <- absorb_strata(
        products, seen, all, pools, overall[link$columns], link, chain$absorbed$is_alone
      )
      reweight_strata(absorbed, of_strata[[k]], pools$shares, chain, link)
    }
    products <- (strata$products %||% products) / max(weight, .Machine$double.xmin)
    rows <- max(sums$seen[k] - sum(strata$count - 1), min(sums$seen[k], length(cells)))
    regress <- function(penalty, chooses) {
      .Call(C_regress, products, link$group, c(penalty), rows, chooses, redundant)
    }
    earlier <- before$links[[k]]
    found <- if (chooses) {
      choose_link(regress, chain$variant == "shrunken", (rows - length(cells)) / 2, cells, earlier)
    } else {
      c(regress(earlier$penalty, FALSE), earlier["is_shrunk"])
    }
    found$inverse[strata$held, ] <- 0
    c(found, list(weight = weight, rows = rows, strata = strata, products = products))
  })
  fit <- list(sums = sums[!names(sums) %in% c("products", "strata")], pools = pools)
  fit$law <- chain_law(chain, links, length(sums$totals))
  fit$means <- path_means(chain, fit, links)
  fit$is_extrapolated <- unlist(Map(is_extrapolated, chain$links, links, list(fit$means)))
  c(fit, list(links = lapply(links, replace, "products", list(NULL))))
}

# Whether least squares must guess at the means, because a covariate's value that many units have is
# absent from the link's rows. A level with the share p of the units leaves sqrt(p) unexplained.
is_extrapolated <- function(link, fitted, means) {
  is_lost <- isTRUE(fitted$strata$lost > max_unseen_share)
  if (is_lost || fitted$is_shrunk) {
    return(is_lost)
  }
  inputs <- seq_along(link$inputs)
  at <- means[link$inputs, 1]
  explained <- fitted$products[inputs, inputs] %*% (fitted$inverse %*% at)
  is_covariate <- link$group %in% match(c("covariates", "indicators"), column_groups) &
    !inputs %in% fitted$strata$held
  any(abs(at - explained)[is_covariate] > sqrt(max_unseen_share), na.rm = TRUE)
}

# Least squares stands unless its slopes take more degrees of freedom than are `allowed`, which
# would double the variance.
choose_link <- function(regress, always_shrinks, allowed, cells, earlier) {
  found <- if (!always_shrinks) regress(numeric(length(column_groups)), FALSE)
  if (!always_shrinks && sum(found$freedom[-cells]) <= allowed + 1e-6) {
    return(c(found, list(is_shrunk = FALSE)))
  }
  start <- if (isTRUE(earlier$is_shrunk)) pmin(earlier$penalty, 10) else 0.01
  c(regress(rep_len(start, length(column_groups)), TRUE), list(is_shrunk = TRUE))
}

chain_law <- function(chain, links, columns) {
  count <- nrow(chain$variables)
  weights <- rbind(matrix(0, columns - count, count), diag(count))
  for (k in seq_along(links)) {
    weights[chain$links[[k]]$inputs, chain$links[[k]]$variables] <- -links[[k]]$slopes
  }
  variance <- unlist(pluck(links, "variance"))
  law <- list(weights = weights, variance = pmax(variance, min_chain_variance))
  c(law, list(offsets = if (!is.null(chain$absorbed)) stratum_offsets(chain, links, law)))
}

# The chain solved for its variables: they equal (the other columns) `slopes` + (the residuals)
# `carry`.
reduced_form <- function(law) {
  count <- ncol(law$weights)
  others <- seq_len(nrow(law$weights) - count)
  carry <- backsolve(law$weights[-others, , drop = FALSE], diag(count))
  list(carry = carry, slopes = -law$weights[others, , drop = FALSE] %*% carry)
}

fixed_positions <- function(chain) {
  max(chain$cells) + seq_along(chain$group)
}

fixed_means <- function(chain, sums) {
  sums$totals[fixed_positions(chain)] / max(sums$weight, .Machine$double.xmin)
}

path_means <- function(chain, fit, links) {
  reduced <- reduced_form(fit$law)
  slopes <- reduced$slopes
  fixed <- fixed_positions(chain)
  paths <- seq_len(nrow(chain$cells))
  means <- matrix(0, nrow(slopes), length(paths))
  means[cbind(c(chain$cells), paths)] <- 1
  means[fixed, ] <- fixed_means(chain, fit$sums)
  variables <- crossprod(slopes, means)
  if (!is.null(chain$absorbed)) {
    variables <- variables + t(reweighted_residuals(chain, links, fit$law) %*% reduced$carry)
  }
  rbind(means, variables)
}

# Periods x paths, on the outcome's own scale.
outcome_means <- function(chain, fit) {
  is_outcome <- chain$variables$covariate == 0
  means <- utils::tail(fit$means, length(is_outcome))
  for (path in if (!is.null(chain$lift)) seq_len(ncol(means))) {
    added <- fit$means[fixed_positions(chain), path] %*% lifted_slopes(chain, path)
    means[, path] <- means[, path] + added
  }
  means <- without_rounding(means * chain$spread + chain$centre, chain)
  constant <- constant_values(chain, fit)
  means[!is.na(constant), ] <- constant[!is.na(constant)]
  unname(means[is_outcome, , drop = FALSE])
}

# `values` have a row for each variable.
without_rounding <- function(values, chain) {
  replace(values, which(abs(values) < 1e-12 * chain$spread), 0)
}

# By variable: the one value that all who were seen have, or NA. EM only comes near it, and what is
# left must not be tested as an effect.
constant_values <- function(chain, fit) {
  moments <- fit$sums$moments
  mean <- moments[2, ] / moments[1, ]
  value <- without_rounding(mean * chain$spread + chain$centre, chain)
  ifelse(moments[3, ] / moments[1, ] - mean^2 < 1e-13, value, NA)
}

# Fits a chain to some rows. The `limits` of EM are its most `passes`, and its `tolerance`: how many
# standard errors it may stop short.
fit_chain <- function(chain, rows, limits) {
  fit <- NULL
  for (pass in seq_len(limits$passes)) {
    fit <- em_step(chain, sum_chain_rows(rows, chain, fit$law), fit, pass, limits)
    if (fit$is_settled) {
      break
    }
  }
  fit
}

# EM's steps shrink at a steady rate, so those still to come add up to a geometric series.
em_step <- function(chain, sums, before, pass, limits) {
  fit <- solve_chain(chain, sums, before, chooses = pass <= penalty_passes)
  fit$move <- if (is.null(before)) NA else chain_move(fit, before)
  rate <- min(fit$move / before$move, 0.999, na.rm = TRUE)
  left <- fit$move * max(rate / (1 - rate), 1)
  c(fit, list(is_settled = fit$sums$gaps == 0 || isTRUE(left < limits$tolerance)))
}

# The largest change in a mean or a variance, in rough standard errors.
chain_move <- function(fit, before) {
  means <- utils::tail(fit$means - before$means, length(fit$law$variance))
  variances <- fit$law$variance - before$law$variance
  sqrt(max(fit$sums$seen)) * max(abs(means), abs(variances))
}
