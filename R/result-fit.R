# A fit is plain data. Only a function that the user wrote, such as a model, brings one into it.
# `found` is the result of estimate_means().
new_fit <- function(call, formula, found, level, key) {
  state <- found$state
  panel <- state$panel
  design <- state$design
  plan <- state$plan
  means <- found$means
  attributes(formula) <- NULL
  paths <- array(panel$arms[design$paths], dim(design$paths), dimnames(design$paths))
  fit <- list(
    format_version = format_version, call = call, formula = formula,
    method = plan$method, level = level, key = key,
    keys = panel$keys, ids = panel$ids, units = found$units, times = panel$times,
    outcome = c(panel$outcome, outcome_facts(found$counts)),
    time_name = if (panel$is_staggered) "period since start" else panel$keys$time %||% "period",
    paths = paths, independent = design$independent, fold = design$fold, folds = found$folds,
    trained = found$trained, models = state$labels, counts = found$counts,
    targets = means$targets, freedom = means$freedom, influence = means$influence,
    root = means$root, has_groups = isTRUE(means$has_groups), reach = means$reach,
    extremes = means$extremes,
    # The paper preset's joint tests keep the least of their estimates' degrees of freedom.
    pools_df = plan$preset != "paper",
    terms = if (plan$method == "dynamic" && plan$recursion == "full") means$terms,
    adjusted = fit_sets(means, panel$times, paths, found$counts),
    unadjusted = fit_sets(found$unadjusted, panel$times, paths, found$counts),
    linear = if (!is.null(found$linear)) fit_sets(found$linear, panel$times, paths, found$counts),
    base = means$linear, shares = means$shares,
    state = state, blocks = found$blocks, unread = found$unread
  )
  structure(fit, class = c("dyadj", "dyadj_result"))
}

outcome_facts <- function(counts) {
  list(is_share = counts$not_shares == 0, is_signed = counts$negative > 0)
}

fit_sets <- function(means, times, paths, counts = NULL) {
  means$influence <- NULL
  means$observed <- means$observed %||% colSums(counts$seen)[means$targets$period]
  lapply(c(mean = "mean", effect = "effect"), function(type) {
    labels <- estimate_labels(means$targets, times, rownames(paths), type)
    if (any(means$targets$outcome != means$targets$outcome[1])) {
      labels$outcome <- means$targets$outcome[type == "mean" | means$targets$path > 1]
    }
    set <- new_set(means, combinations_of(means$targets, type), labels)
    set$vcov <- covariance_of(set)
    set[c("estimate", "vcov", "df", "labels", "observed")]
  })
}

# Returns it in the current format.
check_fit <- function(fit) {
  if (!inherits(fit, "dyadj")) {
    reject_argument("fit", fit, "a fit from `dyadj()`")
  }
  upgrade(fit)
}

check_has_errors <- function(fit) {
  if (fit$method == "gformula") {
    abort(
      "method", "The g-formula has no valid influence function.",
      i = "Use `method = \"dynamic\"` for standard errors and intervals."
    )
  }
}

check_no_thin_cells <- function(fit, what) {
  if (anyNA(estimates_of(fit, "effect")$estimate)) {
    abort(
      "small_path", "{what} needs an estimate for every arm in each period that was fitted.",
      i = "Fit again without the period that has too few outcomes, or choose `paths`."
    )
  }
}
