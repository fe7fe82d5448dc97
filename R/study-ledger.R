# A ledger is a study's progress, as saved in its `file`:
#
#   key          the seed of all replications
#   data         the fingerprint of the first data set, and the confidence `level`
#   signatures   by estimator: its settings and truth, as text
#   results      by estimator and replication; NULL where one has not run

open_ledger <- function(file, seed) {
  if (!is.null(file) && !(is_string(file) && dir.exists(dirname(file)) && !dir.exists(file))) {
    reject_argument("file", file, "the path of a file, in a folder that exists")
  }
  if (is.null(file) || !file.exists(file)) {
    ledger <- list(format_version = format_version, key = with_seed(seed, draw_key()))
    return(structure(ledger, class = "dyadj_ledger"))
  }
  ledger <- tryCatch(readRDS(file), condition = function(condition) NULL)
  if (!inherits(ledger, "dyadj_ledger")) {
    reject_ledger(file, "It is not the progress of a study.")
  }
  check_format(ledger)
  if (!is.null(seed) && !identical(ledger$key, with_seed(seed, draw_key()))) {
    reject_ledger(file, "It was made with another `seed`.")
  }
  ledger
}

reject_ledger <- function(file, reason) {
  abort(
    "ledger", "The study cannot resume from {quoted(file)}.",
    x = "{reason}", i = "Choose another `file`, or delete this one to start again."
  )
}

# Checks that the saved results are those of this study, and notes any new estimators.
match_ledger <- function(ledger, plan, first, file) {
  data <- fingerprint(as_plain_frame(first))
  if (!is.null(ledger$data) && !identical(ledger$data, data)) {
    reject_ledger(file, "Its `generator` gave other data.")
  }
  if (!is.null(ledger$level) && ledger$level != plan$level) {
    reject_ledger(file, "It was made with another `level`.")
  }
  ledger[c("data", "level")] <- list(data, plan$level)
  for (name in names(plan$estimators)) {
    signature <- signature_of(list(plan$estimators[[name]], plan$truth[[name]]))
    if (!identical(ledger$signatures[[name]] %||% signature, signature)) {
      reject_ledger(file, paste("The settings or the truth of", quoted(name), "were different."))
    }
    ledger$signatures <- replace(as.list(ledger$signatures), name, list(signature))
    ledger$results <- replace(as.list(ledger$results), name, list(as.list(ledger$results[[name]])))
  }
  save_ledger(ledger, file)
  ledger
}

# Leaves out what cannot change the results.
signature_of <- function(value) {
  if (inherits(value, "dyadj_control")) {
    value <- value[!names(value) %in% c("threads", "progress")]
  }
  if (inherits(value, "dyadj_model")) {
    value <- value[c("label", "user_functions")]
  }
  if (is.list(value)) {
    return(c(names(value), unlist(lapply(value, signature_of), use.names = FALSE)))
  }
  deparse(if (is.double(value) && !is.object(value)) signif(value, 8) else value)
}

# A kill while writing leaves the old file whole.
save_ledger <- function(ledger, file) {
  if (is.null(file)) {
    return(invisible())
  }
  draft <- paste0(file, ".", Sys.getpid(), ".part")
  is_saved <- tryCatch(
    {
      saveRDS(ledger, draft, compress = FALSE)
      file.rename(draft, file)
    },
    error = function(error) FALSE,
    warning = function(warning) FALSE
  )
  if (!is_saved) {
    unlink(draft)
    abort("ledger", "The study cannot be saved in {quoted(file)}.", i = "Choose another `file`.")
  }
}
