# A step is what a rollout needs in one period of one path: the inputs, and a job for each of
# the outcome model, the sampler of Y and the sampler of the next X.
#
# `problem` is list(panel, design, plan, layout, history).
path_steps <- function(problem, path) {
  lapply(seq_len(problem$layout$periods), function(period) {
    columns <- input_columns(problem$panel, problem$layout, problem$plan, period)
    constants <- if (problem$plan$pooled) {
      context_columns(problem$panel, problem$design$paths[path, , drop = FALSE], period)[1, ]
    }
    step <- list(columns = columns, constants = c(numeric(), constants))
    step$jobs <- step_jobs(problem, path, period, step)
    step
  })
}

step_jobs <- function(problem, path, period, step) {
  inputs <- c(character(), names(step$columns), names(step$constants))
  plan <- problem$plan
  pooled <- plan$pooled
  group <- if (pooled) "pooled" else paste(problem$design$node[path, period], period)
  table_of <- if (pooled) pooled_table else path_table
  outcome <- problem$panel$outcome$name
  job <- function(name, role, with_next_x) {
    columns <- if (with_next_x) {
      list(x = c(inputs, outcome), y = names(problem$panel$evolving))
    } else {
      list(x = inputs, y = outcome)
    }
    columns$secondary <- attr(step$columns, "secondary")
    table <- table_of(problem, path, period, with_next_x)
    new_job(paste(name, group), table, columns, plan[[role]], role, if (!pooled) period)
  }
  jobs <- list(outcome = job("outcome", "outcome", FALSE))
  if (!is.null(plan$transition) && period < problem$layout$periods) {
    if (!identical(plan$transition, plan$outcome)) {
      jobs$y_sampler <- job("y", "transition", FALSE)
    }
    if (problem$layout$evolving > 0) {
      jobs$x_sampler <- job("x", "transition", TRUE)
    }
  }
  jobs
}

# The rows of some units in one period: inputs, Y, and perhaps the next X.
period_rows <- function(problem, units, period, with_next_x = FALSE) {
  layout <- problem$layout
  outputs <- c(y_column(layout, period), if (with_next_x) x_columns(layout, period + 1))
  inputs <- input_columns(problem$panel, layout, problem$plan, period)
  context <- if (problem$plan$pooled) {
    context_columns(problem$panel, problem$panel$arm[units, , drop = FALSE], period)
  }
  history <- problem$history
  cbind(history[units, inputs, drop = FALSE], context, history[units, outputs, drop = FALSE])
}

pooled_table <- function(problem, path, period, with_next_x) {
  new_table(paste("pooled", with_next_x), function() {
    units <- seq_len(nrow(problem$history))
    periods <- seq_len(problem$layout$periods - with_next_x)
    rows <- lapply(periods, function(t) period_rows(problem, units, t, with_next_x))
    list(values = do.call(rbind, rows), unit = rep(units, length(periods)))
  })
}

# On the whole history, each fit reads a prefix of the followers' rows. So one table, and
# one set of cross-products, serves all the periods between two branches.
path_table <- function(problem, path, period, with_next_x) {
  units <- which(problem$design$reach[, path] >= period)
  name <- paste("followers", units[1], length(units))
  if (!problem$layout$summaries) {
    return(new_table(name, function() {
      list(values = problem$history[units, , drop = FALSE], unit = units)
    }))
  }
  has_next <- period < problem$layout$periods
  new_table(paste(name, period), function() {
    list(values = period_rows(problem, units, period, has_next), unit = units)
  })
}

# The steps with the models fitted without one fold, as the C code takes them.
fitted_steps <- function(steps, models, fold) {
  lapply(steps, function(step) {
    c(step[c("columns", "constants")], lapply(step$jobs, function(job) models[[job$name]][[fold]]))
  })
}
