# A job is one model to fit once for each fold:
#
#   name      equal for jobs that paths share; built from codes, so it also seeds the fit
#   table     list(name, build), where build() gives the training rows and their units
#   inputs    how many of the table's first columns it reads
#   outputs   the neighbouring columns that it predicts
#   model     see new_model()
#   role, period   for error messages
new_job <- function(name, table, inputs, outputs, model, role, period) {
  list(
    name = name, table = table, inputs = inputs, outputs = outputs,
    model = model, role = role, period = period
  )
}

new_table <- function(name, build) {
  list(name = name, build = build)
}

by_distinct_name <- function(items) {
  names(items) <- vapply(items, `[[`, "", "name")
  items[!duplicated(names(items))]
}

# Returns, by job name, the list of models fitted without each fold.
cross_fit <- function(jobs, fold, key, runtime) {
  jobs <- by_distinct_name(jobs)
  folds <- max(fold)
  tables <- lapply(by_distinct_name(lapply(jobs, `[[`, "table")), function(table) {
    built <- table$build()
    c(built, list(fold = fold[built$unit], folds = folds))
  })
  requests <- lapply(jobs, function(job) {
    lapply(seq_len(folds), fit_request, job = job, tables = tables, key = key)
  })
  fitted <- .Call(C_fit_models, tables, unlist(requests, recursive = FALSE), runtime)
  stats::setNames(split(fitted, rep(seq_along(jobs), each = folds)), names(jobs))
}

fit_request <- function(held_out, job, tables, key) {
  table <- tables[[job$table$name]]
  training <- table$fold != held_out
  family <- vapply(job$outputs, function(j) job$model$family(table$values[training, j]), "")
  list(
    kind = job$model$kind, table = match(job$table$name, names(tables)), held_out = held_out,
    inputs = job$inputs, first_output = job$outputs[1], family = match(family, families) - 1L,
    settings = job$model$settings(sum(training)), key = subkey(key, job$name, held_out)
  )
}
