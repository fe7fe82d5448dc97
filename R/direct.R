# Direct fits regress Y_t on what is known in an earlier period, with no rollout.

# Jobs for the periods from `from` to the last, each trained on the path's followers through
# that period. Periods with the same followers share a table, and a compiled linear fit.
direct_jobs <- function(problem, path, from, model) {
  reach <- problem$design$reach[, path]
  periods <- seq(from, problem$layout$periods)
  followers <- vapply(periods, function(t) sum(reach >= t), 0L)
  inputs <- names(direct_columns(problem, from))
  jobs <- lapply(unname(split(periods, -followers)), function(together) {
    units <- which(reach >= together[1])
    table <- new_table(paste("direct", from, units[1], length(units)), function() {
      y <- problem$panel$y[units, together, drop = FALSE]
      list(values = cbind(direct_inputs(problem, units, from), y), unit = units)
    })
    is_joint <- model$is_linear && is.null(model$fit)
    lapply(if (is_joint) list(together) else together, function(outputs) {
      new_job(
        paste(table$name, outputs[1], model$kind), table,
        list(x = inputs, y = rep(problem$panel$outcome$name, length(outputs))),
        model, "outcome", outputs[1],
        skipped = outputs[1] - together[1]
      )
    })
  })
  unlist(jobs, recursive = FALSE)
}

direct_columns <- function(problem, from) {
  plan <- problem$plan
  plan$pooled <- FALSE
  input_columns(problem$panel, problem$layout, plan, from)
}

direct_inputs <- function(problem, units, from) {
  problem$history[units, direct_columns(problem, from), drop = FALSE]
}
