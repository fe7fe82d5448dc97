# A job is one model to fit once for each fold:
#
#   name      equal for jobs that paths share; built from codes, so it also seeds the fit
#   table     list(name, build), where build() gives the training rows and their units
#   columns   list(x, y): the names of the inputs, which are the table's first columns, and of
#             the outputs, which follow after `skipped` others; and `secondary`, the number of
#             leading inputs that are only summaries
#   model     see new_model()
#   role, period   for models written in R; a pooled job has no period
new_job <- function(name, table, columns, model, role, period, skipped = 0) {
  inputs <- length(columns$x)
  list(
    name = name, table = table, columns = columns, model = model, role = role, period = period,
    inputs = inputs, outputs = inputs + skipped + seq_along(columns$y)
  )
}

new_table <- function(name, build) {
  list(name = name, build = build)
}

by_distinct_name <- function(items) {
  names(items) <- vapply(items, `[[`, "", "name")
  items[!duplicated(names(items))]
}

# For some named jobs, the list of models fitted without each fold.
cross_fit <- function(jobs, fold, cluster, key, runtime) {
  folds <- seq_len(max(fold))
  tables <- lapply(by_distinct_name(pluck(jobs, "table")), function(table) {
    built <- table$build()
    if (training_size(fold[built$unit]) == 0) {
      abort(
        "small_path", "A fold leaves no complete rows to fit a model on.",
        i = "Use more `folds`, fewer periods, or `method = \"empirical\"`."
      )
    }
    # Validation splits go by `unit`, and must keep clusters together.
    list(
      values = built$values, unit = cluster[built$unit],
      fold = fold[built$unit], folds = max(fold)
    )
  })
  groups <- in_runs(folds, max(ceiling(length(folds) / max(worker_count(runtime), 1)), 1))
  jobs <- lapply(jobs, function(job) replace(job, "table", job$table$name))
  arguments <- function(i) list(jobs = jobs, tables = tables, folds = groups[[i]], key = key)
  fitted <- spread(length(groups), arguments, fit_folds, runtime)
  lapply(stats::setNames(nm = names(jobs)), function(name) {
    parts <- pluck(fitted, name)
    laws <- unlist(lapply(parts, attr, "families"))
    structure(flatten(parts), families = families[families %in% laws])
  })
}

# Fits a compiled model that draws no random numbers on all its rows, by leaving out an empty fold.
fit_on_all <- function(job, runtime) {
  built <- job$table$build()
  tables <- list(all = c(built, list(fold = rep(1L, length(built$unit)), folds = 2L)))
  request <- fit_request(2L, replace(job, "table", "all"), tables, 0L)
  .Call(C_fit_models, tables, list(request), runtime)[[1]]
}

# Fits every job without each of some folds. Here a job's `table` is a name.
fit_folds <- function(work, runtime) {
  jobs <- work$jobs
  tables <- work$tables
  is_compiled <- vapply(jobs, function(job) is.null(job$model$fit), NA)
  requests <- lapply(jobs[is_compiled], function(job) {
    lapply(work$folds, fit_request, job, tables, work$key)
  })
  fitted <- .Call(C_fit_models, tables, flatten(requests), runtime)
  fitted <- split(fitted, rep(seq_along(requests), each = length(work$folds)))
  c(
    stats::setNames(Map(note_families, fitted, requests), names(requests)),
    lapply(jobs[!is_compiled], function(job) lapply(work$folds, fit_in_r, job, tables, work$key))
  )
}

fit_request <- function(held_out, job, tables, key) {
  table <- tables[[job$table]]
  training <- table$fold != held_out
  family <- vapply(job$outputs, function(j) job$model$family(table$values[training, j]), "")
  list(
    kind = job$model$kind, table = match(job$table, names(tables)), held_out = held_out,
    inputs = job$inputs, first_output = job$outputs[1], family = match(family, families) - 1L,
    settings = c(job$model$settings(sum(training)), secondary = job$columns$secondary %||% 0),
    key = subkey(key, job$name, held_out)
  )
}

note_families <- function(fitted, requests) {
  codes <- unlist(pluck(requests, "family"))
  structure(fitted, families = families[unique(codes) + 1])
}

# The fewest members that any fold leaves for training.
training_size <- function(fold) {
  length(fold) - max(tabulate(fold))
}
