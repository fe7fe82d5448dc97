# Slopes by arm cost precision where a few units are extreme, and gain little where they are nearly
# equal. So they must be clearly different, and either explain this share of the residual variance
# or be known so well that the cost is negligible.
min_by_arm_share <- 0.05
by_arm_statistics <- c(clear = 10, certain = 100)

# Returns the chain with one slope for each arm on the common forecast, if the data call for that.
# It covers an effect that is proportional to the outcome. `rows` gave the `fit`.
with_slopes_by_arm <- function(chain, fit, state, rows) {
  fixed <- fixed_positions(chain)
  is_outcome <- chain$variables$covariate == 0
  index <- rowMeans(reduced_form(fit$law)$slopes[fixed, is_outcome, drop = FALSE])
  spread <- sqrt(mean((rows$values[, fixed, drop = FALSE] %*% index)^2))
  if (!isTRUE(spread > 1e-6) || max(chain$cells[, 1]) < 2) {
    return(chain)
  }
  # The index was fitted to these outcomes. Centred cells keep the new columns from fitting them
  # again, which would undo the shrinkage.
  shares <- fit$sums$cell_weights / sum(fit$sums$cell_weights)
  wider <- with_links(c(chain, list(index = index / spread, shares = shares)))
  # Both take one step from the same filled gaps.
  law <- fit$law
  own <- solve_chain(chain, sum_chain_rows(rows, chain, law), fit)
  law$weights <- rbind(
    utils::head(law$weights, -length(is_outcome)),
    matrix(0, length(shares), length(is_outcome)),
    utils::tail(law$weights, length(is_outcome))
  )
  tried <- solve_chain(wider, sum_chain_rows(chain_rows(state, wider), wider, law), fit)
  share <- mean(1 - (tried$law$variance / own$law$variance)[is_outcome])
  statistic <- share / (1 - share) * mean(fit$sums$seen) / (length(shares) - 1)
  needed <- by_arm_statistics[[if (share > min_by_arm_share) "clear" else "certain"]]
  if (statistic > needed) wider else chain
}
