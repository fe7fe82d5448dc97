# The model of the chance of clearing a hurdle, for data in memory; see retention_weights().
# R/dynamic-retention-newton.R has the one for blocks.

# Fitted on all units, so that no seed enters. Out of fold, a leaver's absence from its own model
# gives the units like it weights that swing with the split.
in_sample_retention <- function(state, runtime) {
  function(name, period, risk) {
    if (length(risk$units) < min_retention_units) {
      return(shares_by_arm(risk))
    }
    x <- retention_inputs(state, period, risk)
    events <- min(sum(risk$clears), sum(!risk$clears))
    unusual <- apply(x, 2, function(values) length(values) - max(tabulate(match(values, values))))
    is_forced <- seq_len(ncol(x)) <= attr(x, "forced") & unusual > 0
    is_used <- is_forced | (events >= min_selection_events & unusual >= min_unusual_units)
    if (!any(is_used)) {
      return(shares_by_arm(risk))
    }
    x <- standardized(x[, is_used, drop = FALSE], no_recipe)[, -1, drop = FALSE]
    job <- retention_job(structure(x, forced = sum(is_forced)), risk$clears, risk$units)
    predict_model(fit_on_all(job, runtime), x, runtime)
  }
}

shares_by_arm <- function(risk) {
  stats::ave(risk$clears + 0, risk$arm[risk$units])
}

# A few leavers say little about who leaves, so slopes are shrunk hard until there are enough.
slope_prior_variance <- function(events) {
  retention_prior[["slope"]] * min(max(events, 1)^2 / retention_prior[["events"]]^2, 1)
}

retention_job <- function(x, clears, units) {
  prior_variance <- slope_prior_variance(min(sum(clears), sum(!clears)))
  settings <- list(forced = attr(x, "forced"), prior_variance = prior_variance)
  model <- new_model("logistic regression", "logistic", function(rows) settings)
  table <- new_table("retention", function() list(values = cbind(x, clears), unit = units))
  new_job("retention", table, list(x = seq_len(ncol(x)), y = 1), model, "retention", NULL)
}
