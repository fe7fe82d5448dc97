# What a linear fit has to tell the user.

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

# What a fit keeps of a linear model, for its printout:
#
#   shrunk     the periods whose outcome had too few rows for least squares
#   giant      see find_giant()
#   blind      the periods whose means it guesses; see is_blind()
#   left_out   "covariates" if changing ones were too many; "clusters", see unusable_columns()
describe_linear <- function(model) {
  chain <- model$chain
  links <- outcome_links(chain)
  is_shrunk <- lapply(model$fits, function(fit) vapply(fit$links[links], `[[`, NA, "is_shrunk"))
  list(
    shrunk = which(Reduce(`|`, is_shrunk) & chain$variant == "classical"),
    blind = which(Reduce(`|`, lapply(model$fits, `[[`, "is_blind"))[links]),
    left_out = c(
      if (attr(chain$variables, "omits_covariates")) "covariates",
      if (any(chain$recipe$choices$unusable$in_clusters)) "clusters"
    ),
    giant = chain$giant, is_complete = chain$is_complete,
    has_slopes_by_arm = !is.null(chain$lift),
    is_settled = all(vapply(model$fits, `[[`, NA, "is_settled"))
  )
}

report_linear <- function(found, panel, is_classical) {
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
  if (is_classical && length(found$blind) > 0) {
    warn(
      "extrapolated", "At {first_few(describe_period(panel, found$blind))}, nobody is seen in a
                       stratum or covariate level that holds many units.",
      x = "The arms' means there are guesses, and the effects are those of the other units.",
      i = "Merge that level with another, or leave out those periods."
    )
  }
  if (is_classical && length(found$shrunk) > 0) {
    inform(
      "shrunk", "There are too many columns for least squares at
                 {first_few(describe_period(panel, found$shrunk))}.",
      i = "Their slopes are shrunk by ridge regression. For a plain ANCOVA, use fewer covariates."
    )
  }
  for (reason in if (is_classical) found$left_out) {
    inform("shrunk", linear_omissions[[reason]], i = "Use fewer covariates to keep them.")
  }
}

linear_omissions <- c(
  covariates = "Covariates that change are too many, so only their first values are used.",
  clusters = "Covariates that are constant within clusters are too many, and are left out."
)
