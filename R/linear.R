# The classical analysis: ANCOVA on complete data, and under dropout the mixed model for repeated
# measures with an unstructured covariance. A `linear` is a `chain` and its `fits` by subgroup.

# With `adds_summaries` it is the default's base: it also has summaries of the baseline periods,
# always lets the data choose the penalties, and may have a lift. Where dropout could bias
# it, its chain has the `doubt` by period, and the `first_missing` period.
linear_on_state <- function(adds_summaries, state, is_complete, limits) {
  fit_chain <- function(chain) {
    rows <- chain_rows(state, chain)
    sum_at <- function(open, laws) list(sum_chain_rows(rows, chain, laws[[1]]))
    fits <- settle_chains(list(chain), sum_at, list(NULL), limits)
    list(chain = chain, rows = rows, fit = fits[[1]])
  }
  found <- fit_chain(new_chain(state, is_complete, adds_summaries))
  if (adds_summaries) {
    found <- with_lift(found, fit_chain, state$design$cluster)
  }
  chain <- found$chain
  rows <- found$rows
  fit <- found$fit
  if (adds_summaries && !is_complete && state$panel$missing == "mar") {
    chain$doubt <- linear_doubt(chain, fit, rows, state$design$cluster)
    chain$first_missing <- match(TRUE, c(colSums(!state$panel$seen) > 0, TRUE))
  }
  chain$giant <- if (!state$design$in_blocks) find_giant(chain, fit, rows, state$panel)
  list(chain = chain, fits = list(with_corrections(fit, chain, rows, state)))
}

# Names a unit that has most of the outcomes' variance, if the slopes fit it. Its own effect then
# moves the mean effect, yet leaves no trace in the residuals.
find_giant <- function(chain, fit, rows, panel) {
  fixed <- fixed_positions(chain)
  is_outcome <- chain$variables$covariate == 0
  slopes <- reduced_form(fit$law)$slopes[fixed, is_outcome, drop = FALSE]
  # Each outcome has a variance of one, so these are shares of the total.
  share <- rowMeans((rows$values[, fixed, drop = FALSE] %*% slopes)^2) / nrow(rows$values)
  if (length(share) >= 20 && max(share) > 0.5) describe_unit(panel$ids, which.max(share))
}

shows_everything <- function(panel) {
  all(panel$seen) && all(panel$x_seen)
}

# What a fit keeps of a linear, for its printout:
#
#   shrunk     the periods whose outcome had too few rows for least squares
#   giant      see find_giant()
#   blind      the periods whose means it guesses; see is_blind()
#   left_out   "covariates" if changing ones were too many; "clusters", see unusable_columns()
describe_linear <- function(linear) {
  chain <- linear$chain
  links <- outcome_links(chain)
  is_shrunk <- lapply(linear$fits, function(fit) vapply(fit$links[links], `[[`, NA, "is_shrunk"))
  list(
    shrunk = which(Reduce(`|`, is_shrunk) & !chain$adds_summaries),
    blind = which(Reduce(`|`, lapply(linear$fits, `[[`, "is_blind"))[links]),
    left_out = c(
      if (attr(chain$variables, "omits_covariates")) "covariates",
      if (any(chain$recipe$choices$unusable$in_clusters)) "clusters"
    ),
    giant = chain$giant, is_complete = chain$is_complete,
    has_slopes_by_arm = !is.null(chain$lift),
    is_settled = all(vapply(linear$fits, `[[`, NA, "is_settled"))
  )
}

# By period: the link that has its outcome.
outcome_links <- function(chain) {
  reach <- vapply(chain$links, `[[`, 0L, "reach")
  findInterval(which(chain$variables$covariate == 0) - 1, reach) + 1
}

report_linear <- function(found, panel, is_alone) {
  if (!found$is_settled) {
    warn(
      "gaps", "The linear fit did not converge, because too many outcomes are in gaps.",
      i = "If an absent row means no activity, use `missing = \"zero\"`. Or merge the periods."
    )
  }
  if (!is.null(found$giant)) {
    warn(
      "giant", "One unit, {found$giant}, has over half of the outcome's variance.",
      x = "The intervals may be far too narrow, since they cannot show how it responds.",
      i = "Give `cap`, analyse the outcome's logarithm, or leave that unit out."
    )
  }
  if (is_alone && length(found$blind) > 0) {
    warn(
      "extrapolated", "At {first_few(describe_period(panel, found$blind))}, nobody is seen in a
                       stratum or covariate level that holds many units.",
      x = "The arms' means there are guesses, and the effects are those of the other units.",
      i = "Merge that level with another, or leave out those periods."
    )
  }
  if (is_alone && length(found$shrunk) > 0) {
    inform(
      "shrunk", "There are too many columns for least squares at
                 {first_few(describe_period(panel, found$shrunk))}.",
      i = "Their slopes are shrunk by ridge regression. For a plain ANCOVA, use fewer covariates."
    )
  }
  for (reason in if (is_alone) found$left_out) {
    inform("shrunk", linear_omissions[[reason]], i = "Use fewer covariates to keep them.")
  }
}

linear_omissions <- c(
  covariates = "Covariates that change are too many, so only their first values are used.",
  clusters = "Covariates that are constant within clusters are too many, and are left out."
)
