methods <- c(
  dynamic = "Dynamic regression adjustment",
  linear = "Linear model",
  baseline = "Baseline adjustment (AIPW)",
  aipw = "One-step AIPW",
  gformula = "G-formula",
  empirical = "Unadjusted means"
)

# Below these sizes a net or a forest learns too little to repay its noise.
min_net_units <- 100
min_net_rows <- 300
min_forest_units <- 40

# Everything that decides how the means are estimated. NULL models are chosen here, from the
# size of the smallest training set.
make_plan <- function(method, outcome, transition, control, design) {
  plan <- c(list(method = method, can_simulate = method %in% c("dynamic", "gformula")), control)
  plan$calibrate <- control$calibrate && method %in% c("dynamic", "baseline")
  # Without the correction, small strata and few clusters give errors that are far too small.
  plan$small_sample <- control$small_sample || design$has_clusters || !is.null(design$stratum)
  plan$linear_role <- linear_role(plan, design)
  plan$repeats <- control$repeats %||% automatic_repeats(plan, design, list(outcome, transition))
  if (method %in% c("empirical", "linear")) {
    return(plan)
  }
  path_units <- design$path_units
  automatic <- if (control$pooled) {
    automatic_model(training_size(design$fold), ncol(design$paths))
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

# "alone" if the linear fit is the estimate, "base" if the dynamic one is blended with it, or NULL.
linear_role <- function(plan, design) {
  if (plan$method == "linear") {
    "alone"
  } else if (all(plan$method == "dynamic", plan$calibrate, plan$blend, is.null(design$is_shared))) {
    "base"
  }
}

# Small trials have time to spare, and repeats use it to average out the folds and the draws. A
# round takes as long as its own rows and the `overhead` would.
repeat_budget <- list(rows = 16000, overhead = 1000, most = 8)

# The cost of a model that the user chose is not known.
automatic_repeats <- function(plan, design, chosen) {
  if (!identical(plan$linear_role, "base") || design$in_blocks || any(lengths(chosen) > 0)) {
    return(1L)
  }
  rows <- as.double(length(design$cluster)) * ncol(design$paths) + repeat_budget$overhead
  as.integer(min(max(repeat_budget$rows %/% (rows * design$outcomes), 1), repeat_budget$most))
}

automatic_model <- function(units, rows_per_unit) {
  suits_net <- units >= min_net_units && units * rows_per_unit >= min_net_rows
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
