# The marginal hazard ratio, and the covariate-adjusted log-rank test. Each is that of a Cox model
# of two arms, moved by what adjustment does to the arms' difference in its score residuals.
hazard_result <- function(fit, asked, by, data) {
  facts <- pluck(pluck(fit[["analyses"]], "panel"), "outcome")[asked$outcome]
  outcomes <- names(Filter(function(outcome) isTRUE(outcome[["cause"]] > 0), facts))
  is_plain <- all(rowSums(asked$arms != 0) == 2) &&
    is.null(c(asked$per, asked$taken, asked$periods))
  if (length(outcomes) == 0 || !is_plain) {
    abort(
      "argument", "A hazard ratio compares two arms of a fit of `Surv()`, over all of follow-up.",
      i = "It takes pairs as `arms`, risks as `outcome`, and no `periods`, `per` or `taken`."
    )
  }
  check_has_errors(fit)
  split <- if (!is.null(by)) split_dataset(fit, by, outcomes[1], data)
  dataset <- split$dataset %||% open_dataset(with_data(fit, data), "A hazard ratio")
  parts <- flatten(lapply(outcomes, function(outcome) {
    whole <- follow_up_dataset(dataset, outcome, fit$paths)
    lapply(rownames(asked$arms), hazard_means, asked$arms, whole, fit$analyses[[outcome]]$plan)
  }))
  means <- bind_means(pluck(parts, "means"))
  means$labels$subgroup <- split$subgroups$subgroup[means$labels$subgroup]
  lacking <- series_names(means$labels)[is.na(means$estimate)]
  if (length(lacking) > 0) {
    (if (length(lacking) < length(means$estimate)) warn else abort)(
      "no_events", "There is no hazard ratio for {first_few(lacking)}.",
      x = "An arm has no events while the other is at risk.", i = "Report the difference in risk."
    )
  }
  fit$subgroups <- split$subgroups
  outcome <- list(name = outcomes, event_share = vapply(outcomes, function(name) {
    proportions(colSums(fit$analyses[[name]]$counts$follow_up$ended))[1 + facts[[name]]$cause]
  }, 0))
  quantity <- list(effect = "Marginal hazard ratio")
  result <- new_result(
    replace(fit, "needs_view", FALSE), list(effect = means), quantity, NULL, outcome
  )
  replace(result, "notes", list(c(
    "P-values are those of the log-rank test, adjusted in the same way.",
    if (length(facts[[outcomes[1]]]$causes) > 1) "Hazards are cause-specific.",
    if (any(unlist(pluck(parts, "is_weighted")))) {
      "Censoring depends on the covariates, so inverse probability of censoring weights are used."
    }
  )))
}

# Risk sets need all units at once. This has them in memory, with one period.
follow_up_dataset <- function(dataset, outcome, paths) {
  units <- gather_units(dataset, outcome, paths)
  panel <- complete_panel(units$panel, "all")
  design <- units$design
  design[c("paths", "reach")] <- list(design$paths[, 1, drop = FALSE], pmin(design$reach, 1L))
  design["prob"] <- list(panel$assignment$prob)
  both <- function(value) list(ratio = value, test = value)
  replace(dataset, c("sample", "is_whole", "census", "ids", "counts"), list(
    list(panels = both(panel), designs = both(design)), TRUE, NULL, panel$ids,
    both(count_units(replace(panel, "outcome", list(list())), design))
  ))
}

# The `means` for one row of `arms`, and whether any `is_weighted` for censoring.
hazard_means <- function(contrast, arms, dataset, plan) {
  panel <- dataset$sample$panels$ratio
  design <- dataset$sample$designs$ratio
  units <- censoring_inputs(panel)
  arm_weights <- lapply(seq_len(ncol(arms)), arm_weight, 1, panel, design)
  units[c("is_event", "side", "stratum", "pull")] <- list(
    units$status == panel$outcome$cause, c(design$reach %*% arms[contrast, ]),
    design$stratum %||% 1, sampling_weights(design) * Reduce(`+`, arm_weights)
  )
  groups <- split(seq_len(nrow(units)), dataset$subgroup %||% 1)
  cox <- lapply(groups, function(own) cox_pair(vec_slice(units, own), ncol(panel$carried)))
  scores <- do.call(rbind, pluck(cox, "scores"))[order(unlist(groups)), ]
  cox <- bind_rows(pluck(cox, "fit"))
  means <- score_means(scores, dataset, plan)
  labels <- take_rows(means[[1]]$labels, which(path_of(means[[1]]) == 1))
  labels[c("arm", "outcome")] <- list(contrast, panel$outcome$name)
  names(labels)[2] <- "contrast"
  compare <- function(means, slope = rep(1, nrow(cox)), ...) {
    rows <- do.call(rbind, split(seq_along(means$estimate), path_of(means)))
    rows <- rows[match(c(1, -1), arms[contrast, ]), , drop = FALSE]
    compared <- arms[labels$contrast, , drop = FALSE]
    combine_means(means, new_loadings(rows, c(1, -1) %o% slope), labels, arms = compared, ...)
  }
  found <- lapply(means, compare)
  moved <- function(name) found[[name]]$estimate - found[[paste("raw", name)]]$estimate
  # Independent units of equal weight have the log-rank test's own variance.
  is_plain <- !design$has_clusters && all(units$weight == units$weight[1]) & !cox$is_weighted
  error <- found$test$std_error * ifelse(is_plain, cox$spread / found$`raw test`$std_error, 1)
  ratio <- exp(cox$log_ratio + moved("ratio"))
  means <- compare(
    means$ratio, ratio, estimate = ratio, null = 1, origin = 0, is_log = !is.na(ratio),
    flagged = logical(nrow(cox)), score = (cox$score + moved("test")) / error
  )
  means$df[is_plain] <- Inf
  list(means = replace(means, "skew", list(NULL)), is_weighted = cox$is_weighted)
}

# The adjusted and the raw means of both columns of `scores`.
score_means <- function(scores, dataset, plan) {
  names <- names(dataset$counts)
  dataset$sample$panels <- Map(function(panel, k) {
    replace(panel, "y", list(scores[, k, drop = FALSE]))
  }, dataset$sample$panels, 1:2)
  adjusted <- lapply(names, function(name) {
    if (plan$method == "empirical") {
      return(unadjusted_estimator(dataset, name, plan))
    }
    linear_estimator(dataset, name, plan, if (plan$blends) "shrunken" else "classical")
  })
  raw <- lapply(names, unadjusted_estimator, dataset = dataset, plan = plan, family = "raw")
  stats::setNames(estimate_means(dataset, c(adjusted, raw)), c(names, paste("raw", names)))
}
