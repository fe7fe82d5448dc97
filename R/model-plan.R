# Adds the models to a plan. Those that the user left NULL are chosen from the `sizes` of the
# smallest training sets: of all `units`, and of the followers of a `path`.
with_models <- function(plan, outcome, transition, sizes, periods) {
  method <- plan$method
  if (method == "empirical") {
    return(plan)
  }
  path_units <- sizes[["path"]]
  automatic <- if (plan$pooled) {
    automatic_model(sizes[["units"]], periods)
  } else {
    automatic_model(path_units, 1)
  }
  direct <- builtin_models[c("ridge", if (path_units >= min_forest_units) "light_forest")]
  if (method == "baseline") {
    # Without calibration there is no way to combine two fits.
    direct <- if (plan$calibrate) direct else direct[1]
    plan$direct <- if (is.null(outcome)) direct else list(outcome)
    return(plan)
  }
  plan$outcome <- outcome %||% automatic
  plan$transition <- if (plan$can_simulate) transition %||% automatic
  plan$direct <- if (plan$calibrate) direct
  plan
}

# The cost of a model that the user chose is not known.
automatic_repeats <- function(plan, design, chosen, outcomes) {
  if (!plan$blends || design$covers != "all" || any(lengths(chosen) > 0)) {
    return(1L)
  }
  rows <- as.double(length(design$cluster)) * ncol(design$paths) + repeat_budget$overhead
  as.integer(min(max(repeat_budget$rows %/% (rows * outcomes), 1), repeat_budget$most))
}

automatic_model <- function(units, rows_per_unit) {
  suits_net <- all(units * c(1, rows_per_unit) >= min_net_size)
  builtin_models[[if (suits_net) "typed_mlp" else "ridge"]]
}

# The labels of the models, with the laws that an automatic net chose.
describe_plan <- function(plan, laws) {
  label <- function(model, laws) {
    is_typed <- identical(model, builtin_models$typed_mlp) && length(laws) > 0
    laws <- sub("gaussian", "Gaussian", families[families %in% laws])
    paste0(if (is_typed) paste0(paste(laws, collapse = " and "), " "), model$label)
  }
  direct <- paste(vapply(plan$direct, `[[`, "", "label"), collapse = " and ")
  c(
    outcome = if (!is.null(plan$outcome)) label(plan$outcome, laws$outcome),
    transition = if (!is.null(plan$transition)) label(plan$transition, laws$transition),
    direct = if (nzchar(direct)) direct
  )
}
