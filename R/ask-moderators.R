# Who benefits: `along` in dyadj_contrast(), and the scores of predict().

# A result whose arms' means are slopes. Only differences between those mean anything.
slope_result <- function(fit, along, outcomes, arms, data) {
  if (any(abs(rowSums(arms)) > 1e-8) || !(is_string(along) || length(all.vars(along)) > 0)) {
    abort("argument", "`along` needs a moderator, and `arms` whose weights add up to zero.")
  }
  means <- on_moderators(fit, along, outcomes, data, moderator_slopes)
  means <- bind_means(unname(means), fit$times)
  new_result(fit, list(mean = means), list(mean = "Slope"), outcome = list(
    name = outcomes, is_share = logical(length(outcomes)), is_signed = rep(TRUE, length(outcomes))
  ))
}

# By outcome: use(panel, design, moderators) on all the units.
on_moderators <- function(fit, along, outcomes, data, use) {
  fit <- with_data(check_fit(fit), data)
  check_has_errors(fit)
  dataset <- open_dataset(fit, "`along`")
  moderators <- read_moderators(parse_by(along %||% ~1, "along"), dataset, nobs(fit))
  for_each_outcome(stats::setNames(nm = outcomes), function(outcome) {
    units <- gather_units(
      dataset, outcome, fit$paths[, seq_along(fit$analyses[[outcome]]$panel$times), drop = FALSE]
    )
    if (length(units$panel$stretches) > 1 || has_living(dataset, outcome)) {
      abort(
        "method", "Slopes and scores need arms that stay the same, and no composite events beside
                   missing outcomes.", i = "Give `by` for subgroups."
      )
    }
    check_moderators(moderators, units$panel, units$design)
    use(units$panel, units$design, moderators)
  })
}

# Units x moderators, centred.
read_moderators <- function(along, dataset, units) {
  traits <- gather_traits(dataset, all.vars(along$expression))
  check_traits(along, traits, dataset$traits, units, "along")
  formula <- stats::as.formula(call("~", along$expression), along$scope)
  environment(formula) <- if (identical(along$scope, emptyenv())) baseenv() else along$scope
  x <- in_formula(along$expression, argument = "along", {
    frame <- stats::model.frame(
      formula, list2DF(as.list(traits), units), na.action = NULL, drop.unused.levels = TRUE
    )
    stats::model.matrix(formula, frame)
  })
  x <- x[, colnames(x) != "(Intercept)", drop = FALSE]
  if (ncol(x) > max_subgroups) {
    abort("argument", "`along` gives over {max_subgroups} columns.", i = "Use fewer moderators.")
  }
  for (name in colnames(x)[colSums(!is.finite(x)) > 0]) {
    abort(
      "value", "The moderator `{name}` is missing for some units.", i = "Fill it in, or use `by`."
    )
  }
  `dimnames<-`(centre_columns(x), list(NULL, colnames(x)))
}

# A column that was measured later may be constant within units, but the arm or the outcome shows
# it.
check_moderators <- function(moderators, panel, design) {
  scores <- if (ncol(moderators) > 0) {
    first_arm_association(cbind(moderators, moderators^2), panel, design)
  }
  bare <- replace(
    panel, c("carried", "evolving", "variables"), list(moderators, list(), asplit(moderators, 2))
  )
  culprit <- c(if (length(scores) > 0) strongest_predictor(scores, false_refusal_rate), names(
    columns_from_outcome(bare)
  ))
  if (length(culprit) > 0) {
    abort(
      "balance", "The moderator `{culprit[1]}` differs between the arms beyond chance, or is made
                  from the outcome.", i = "Moderators must be measured before treatment began."
    )
  }
}
