# Dropout biases a linear fit when two things hold at once: the outcome is not linear in what came
# before, and those who leave differ from those who stay. Each is far easier to detect than the bias
# itself, and neither test needs a seed.

suspect_groups <- c("level", "covariates", "last outcome", "changing covariates")

# By period, from 0 to 1: the doubt in its outcome's link and all before it.
linear_doubt <- function(chain, fit, rows, cluster) {
  rows$values <- filled_values(rows, fit$law)
  links <- outcome_links(chain)
  evidence <- vapply(links, function(k) {
    link_evidence(chain$links[[k]], fit$links[[k]], rows, cluster, c(0, links)[match(k, links)])
  }, c(curvature = 0, selection = 0))
  both <- pmin(cummax(evidence["curvature", ]), cummax(evidence["selection", ]))
  both <- both - 2 * log(length(links))
  unname(pmin(pmax((both - doubt_range[1]) / diff(doubt_range), 0), 1))
}

# Units that reached the variable `before` could have shown this link's outcome.
link_evidence <- function(link, fitted, rows, cluster, before) {
  is_on <- rows$weight[, link$draw] > 0
  is_seen <- is_on & rows$reach >= link$reach & !rows$is_gap[, link$reach]
  if (all(is_seen == is_on) || sum(is_seen) < 2 * length(link$inputs)) {
    return(c(0, 0))
  }
  x <- rows$values[, link$inputs, drop = FALSE]
  cells <- x[, link$group == 0, drop = FALSE]
  forecast <- c(x %*% fitted$slopes)
  suspects <- utils::tail(which(link$group %in% match(suspect_groups, column_groups)), max_suspects)
  suspects <- cbind(forecast, x[, suspects, drop = FALSE])

  # Score tests of adding a square, or a slope for one cell.
  weight <- rows$weight[, link$draw] * is_seen
  added <- cbind(suspects^2, sweep(cells, 2, colMeans(cells[is_seen, , drop = FALSE])) * forecast)
  added <- added - x %*% (fitted$inverse %*% crossprod(x, weight * added) / sum(weight))
  residual <- rows$values[, utils::tail(link$columns, 1)] - forecast
  # Score tests of no relation between a suspect and being seen, within each cell.
  related <- lapply(seq_len(ncol(cells)), function(cell) {
    at_risk <- cells[, cell] * (is_on & rows$reach >= before)
    centred <- function(values) {
      values - rep(crossprod(at_risk, values) / max(sum(at_risk), 1), each = length(at_risk))
    }
    at_risk * centred(is_seen) * centred(cbind(suspects, forecast^2))
  })
  c(
    strongest_score(weight * residual * added, cluster),
    strongest_score(do.call(cbind, related), cluster)
  )
}

# The largest squared z statistic among the columns' sums, less what the search alone would give.
strongest_score <- function(scores, cluster) {
  scores <- if (anyDuplicated(cluster)) rowsum(scores, cluster) else scores
  squares <- colSums(scores^2)
  max(ifelse(squares > 1e-20, colSums(scores)^2 / squares, 0)) - 2 * log(ncol(scores))
}
