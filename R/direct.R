# Direct fits regress Y_t on what is known in an earlier period, with no rollout.

# One job for each of the periods from `from` to the last, trained on the path's followers
# through that period. Periods with the same followers share a table.
direct_jobs <- function(problem, path, from, model) {
  reach <- problem$design$reach[, path]
  periods <- seq(from, problem$layout$periods)
  followers <- vapply(periods, function(t) sum(reach >= t), 0L)
  inputs <- length(direct_columns(problem, from))
  lapply(periods, function(period) {
    units <- which(reach >= period)
    together <- periods[followers == length(units)]
    table <- new_table(paste("direct", from, units[1], length(units)), function() {
      y <- problem$panel$y[units, together, drop = FALSE]
      list(values = cbind(direct_inputs(problem, units, from), y), unit = units)
    })
    name <- paste(table$name, period, model$label)
    new_job(name, table, inputs, inputs + match(period, together), model, "outcome", period)
  })
}

direct_columns <- function(problem, from) {
  plan <- problem$plan
  plan$pooled <- FALSE
  input_columns(problem$panel, problem$layout, plan, from)
}

direct_inputs <- function(problem, units, from) {
  columns <- direct_columns(problem, from)
  inputs <- problem$history[units, columns, drop = FALSE]
  colnames(inputs) <- names(columns)
  inputs
}
