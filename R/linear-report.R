# What a linear fit has to tell the user.

# Names a unit that has most of the outcomes' variance, if the slopes fit it. Its own effect then
# moves the mean effect, yet leaves no trace in the residuals.
dominant_unit <- function(chain, fit, rows, panel) {
  fixed <- fixed_positions(chain)
  is_outcome <- chain$variables$covariate == 0
  slopes <- reduced_form(fit$law)$slopes[fixed, is_outcome, drop = FALSE]
  # Each outcome has a variance of one, so these are shares of the total.
  share <- rowMeans((rows$values[, fixed, drop = FALSE] %*% slopes)^2) / nrow(rows$values)
  if (length(share) >= 20 && max(share) > 0.5) describe_unit(panel$ids, which.max(share))
}

# What a fit keeps of a linear model, for its printout:
#
#   shrunk        the periods whose outcome had too few rows for least squares
#   dominant      see dominant_unit()
#   extrapolated  the periods whose means it guesses; see is_extrapolated()
#   left_out      "covariates" if changing ones were too many; "clusters", see crowding_columns()
describe_linear <- function(model) {
  chain <- model$chain
  links <- outcome_links(chain)
  # A subgroup with too few units gets no estimate anyway.
  was_shrunk <- function(link) link$is_shrunk && link$rows >= min_followers * nrow(chain$cells)
  is_shrunk <- lapply(model$fits, function(fit) vapply(fit$links[links], was_shrunk, NA))
  list(
    shrunk = which(Reduce(`|`, is_shrunk) & chain$variant == "classical"),
    extrapolated = which(Reduce(`|`, pluck(model$fits, "is_extrapolated"))[links]),
    left_out = c(
      if (attr(chain$variables, "omits_covariates")) "covariates",
      if (any(chain$recipe$choices$in_clusters)) "clusters"
    ),
    dominant = model$noticed$dominant,
    is_complete = chain$is_complete && is.null(model$noticed$is_completed),
    is_settled = all(vapply(model$fits, `[[`, NA, "is_settled"))
  )
}

report_linear <- function(found, panel, is_classical) {
  if (!found$is_settled) {
    signal <- if (is_classical) abort else warn
    signal(
      "gaps", "The linear fit did not converge, because too many outcomes are in gaps.",
      i = "If an absent row means no activity, use `missing = \"zero\"`. Or merge the periods."
    )
  }
  if (is_classical) {
    report_classical(found, panel)
  }
}

report_classical <- function(found, panel) {
  if (!is.null(found$dominant)) {
    warn(
      "giant", "One unit has over half of the outcome's variance.", x = "It is {found$dominant}.",
      x = "These intervals assume that its effect is like the others', which no data can show.",
      i = "The default method allows for that. Or give `cap`, or analyse the logarithm."
    )
  }
  if (length(found$extrapolated) > 0) {
    warn(
      "extrapolated", "At {first_few(describe_period(panel, found$extrapolated))}, nobody is seen in
                       strata or a covariate's level that hold many units.",
      x = "The arms' means there are guesses, and the effects are those of the other units.",
      i = "Use the default method, merge that level with another, or leave out those periods."
    )
  }
  if (length(found$shrunk) > 0) {
    inform(
      "shrunk", "There are too many columns for least squares at
                 {first_few(describe_period(panel, found$shrunk))}.",
      i = "Their slopes are shrunk by ridge regression. For a plain ANCOVA, use fewer covariates."
    )
  }
  for (reason in found$left_out) {
    inform("shrunk", linear_omissions[[reason]], i = "Use fewer covariates to keep them.")
  }
}

linear_omissions <- c(
  covariates = "Covariates that change are too many, so only their first values are used.",
  clusters = "Covariates that are constant within clusters are too many, and are left out."
)
