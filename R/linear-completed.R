# Conditional mean imputation: an MMRM completes the outcomes, and ANCOVA analyses them. That is the
# MMRM itself, unless some outcomes that were seen must not inform the model. Composite values must
# not, and nor must those after a policy event under a reference-based assumption.
#
# `assume` is one assumption, one for each of some paths, or a table by unit.
completed_estimator <- function(dataset, outcome, plan, family = "means", assume = "MAR",
                                model = imputing_model(dataset, outcome, plan, assume)) {
  dataset <- if (is.null(dataset$counts)) make_pass(dataset)$dataset else dataset
  given <- list(model = model, assume = assume, targets = target_table(dataset, outcome))
  sums <- sum_over_units(dataset, outcome, sum_completed_slopes, given)
  given$gradients <- lapply(sums, function(sums) sums$gradient / max(sums$weight, 1e-300))
  estimator <- linear_estimator(
    dataset, outcome, plan, family = family, read = read_completed, given = given,
    is_complete = sum(dataset$counts[[outcome]]$late) == 0
  )
  estimator$own$model$noticed$is_completed <- TRUE
  replace(estimator, "added_errors", list(imputation_errors))
}

imputing_model <- function(dataset, outcome, plan, assume) {
  mmrm <- linear_estimator(
    dataset, outcome, plan, read = read_imputing, given = assume, is_complete = FALSE
  )
  fit_estimators(dataset, list(mmrm))$estimators[[1]]$own$model
}

# The outcomes that the model is fitted to. With composite events it also matters who has one later,
# and any weight.
read_imputing <- function(panel, design, assume = "MAR") {
  is_reference_based <- unit_assumptions(panel, design, assume) != "MAR"
  from <- ifelse(is_reference_based, panel$events$policy %||% Inf, Inf)
  added <- if (!is.null(panel$living)) {
    weights <- if (!is.null(design$weights)) log(design$weights + (design$weights == 0))
    cbind(has_left_living(panel, ncol(panel$y)) + 0, weights)
  }
  imputing_panel(living_panel(panel), from, added)
}

unit_assumptions <- function(panel, design, assume) {
  found <- if (is.data.frame(assume)) {
    assume$assume[match(seq_len(nrow(panel$y)), find_units(assume, panel$ids, "assume"))]
  } else if (!is.null(names(assume))) {
    c(NA, assume[rownames(design$paths)])[followed_path(1, panel, design) + 1]
  } else {
    rep(assume, nrow(panel$y))
  }
  unname(replace(found, is.na(found), "MAR"))
}

# By subgroup: the model applied to all units, given their `responses`.
open_subgroups <- function(model, panel, design, responses = read_imputing(panel, design)) {
  lapply(model$fits, function(fit) open_chain(model, responses, design, fit))
}

read_completed <- function(panel, design, given) {
  y <- panel$y
  opened <- open_subgroups(given$model, panel, design)
  for (k in seq_along(opened)) {
    is_filled <- !panel$seen & (design$subgroup %||% k) == k
    y[is_filled] <- on_outcome_scale(opened[[k]], opened[[k]]$values)[is_filled]
  }
  list(y = y, seen = panel$is_due)
}

# Units x periods: each unit's weight in a path's means.
path_weights <- function(panel, design, path, subgroup = NULL) {
  on_path <- cbind(path * (followed_path(ncol(panel$y), panel, design) == path))
  sampling_weights(design, subgroup) * draw_weights(on_path, 1, design)[, 1] * panel$is_due
}

# By target: the `weight` of its units, and the `gradient` of their imputed total in the slopes.
sum_completed_slopes <- function(panel, design, given, runtime) {
  opened <- open_subgroups(given$model, panel, design)
  known <- new.env()
  lapply(target_list(given$targets), function(target) {
    one <- opened[[target$subgroup %||% 1]]
    weight <- once(known, paste(target$path, target$subgroup), {
      path_weights(panel, design, target$path, target$subgroup)
    })[, target$period]
    seeds <- weight * !panel$seen[, target$period]
    variable <- one$outcomes[target$period]
    list(
      weight = sum(weight),
      gradient = forecast_gradient(one, one$rows, seeds, variable)
    )
  })
}

# The added_linear_errors(), and those that the model's slopes give the means. The
# estimator is `given` the `model`, its `assume`, and by target any `gradients`.
imputation_errors <- function(panel, design, estimator) {
  given <- estimator$own$given
  errors <- added_linear_errors(panel, design, estimator)
  opened <- open_subgroups(given$model, panel, design, read_imputing(panel, design, given$assume))
  for (k in seq_along(opened)) {
    subgroup <- estimator$targets$subgroup %||% k
    targets <- which(subgroup == k & lengths(given$gradients) > 0)
    found <- slope_errors(opened[[k]], given$gradients[targets], design$cluster)
    own <- match(targets, which(rep_len(subgroup == k, length(given$gradients))))
    errors[, own] <- errors[, own] + found * ((design$subgroup %||% k) == k)
  }
  errors
}
