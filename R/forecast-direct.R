# Direct fits regress Y_t on what is known in an earlier period, with no rollout.

# Jobs for a run of periods, from the history in the first. Each is trained on the followers seen
# in its period. Neighbouring periods with the same ones share a table, and a compiled linear fit.
direct_jobs <- function(problem, path, periods, model, tag) {
  from <- periods[1]
  followers <- lapply(periods, training_followers, problem, path)
  is_new <- c(TRUE, !as.logical(Map(identical, followers[-1], followers[-length(periods)])))
  inputs <- direct_columns(problem, from, model)
  prefix <- if (any(problem$origin[inputs] %in% "history")) "direct history" else "direct"
  jobs <- lapply(unname(split(periods, cumsum(is_new))), function(together) {
    units <- followers[[together[1] - from + 1]]
    name <- paste(prefix, from, leading_follower(units, problem$design), together[1], max(together))
    table <- new_table(name, function() {
      y <- problem$panel$y[units, together, drop = FALSE]
      list(values = cbind(history_of(problem, units, inputs), y), unit = units)
    })
    is_joint <- model$is_linear && is.null(model$fit)
    lapply(if (is_joint) list(together) else together, function(outputs) {
      new_job(
        paste(c(table$name, outputs[1], tag), collapse = " "), table,
        list(x = names(inputs), y = rep(problem$panel$outcome$name, length(outputs))),
        model, "outcome", outputs[1],
        skipped = outputs[1] - together[1]
      )
    })
  })
  flatten(jobs)
}

direct_columns <- function(problem, from, model = NULL) {
  plan <- problem$plan
  plan$pooled <- FALSE
  input_columns(problem, problem$layout, from, plan, isTRUE(model$is_linear))
}
