# What a call into C needs besides data: threads, and a function that reports progress.
new_runtime <- function(threads = NULL, tick = NULL) {
  list(threads = thread_count(threads), tick = tick)
}

thread_count <- function(requested) {
  requested <- requested %||% check_count(getOption("dyadj.threads", 8), name = "dyadj.threads")
  limit <- tolower(Sys.getenv("_R_CHECK_LIMIT_CORES_"))
  if (!limit %in% c("", "false") || nzchar(Sys.getenv("_R_CHECK_PACKAGE_NAME_"))) {
    requested <- min(requested, 2L)
  }
  if (is_forked_worker()) 1L else .Call(C_usable_threads, requested)
}

# The C code sees a fork that came after the package was loaded. This sees one from before,
# when another package may have started OpenMP in the parent.
is_forked_worker <- function() {
  is_child <- if (isNamespaceLoaded("parallel")) get0("isChild", asNamespace("parallel"))
  is.function(is_child) && isTRUE(is_child())
}

# The bar lasts as long as the calling function, and cli shows it only on slow fits.
progress_tick <- function(envir = parent.frame()) {
  bar <- cli::cli_progress_bar("Fitting", total = 1000, auto_terminate = FALSE, .envir = envir)
  function(share) cli::cli_progress_update(set = round(1000 * share), id = bar)
}

# A runtime whose progress fills part of the bar: the `part`-th of `parts` equal pieces.
runtime_part <- function(runtime, part, parts) {
  tick <- runtime$tick
  if (!is.null(tick)) {
    tick((part - 1) / parts)
    runtime$tick <- function(share) tick((part - 1 + share) / parts)
  }
  runtime
}
