# What work needs besides data: threads, a function that reports progress, and the user's
# functions, whose global variables must follow them to workers.
new_runtime <- function(threads = NULL, tick = NULL, user_functions = list()) {
  list(
    threads = thread_count(threads), requested = threads %||% getOption("dyadj.threads"),
    tick = tick, user_functions = user_functions
  )
}

# The runtime for using stored models.
model_runtime <- function(plan, models) {
  user_functions <- unique(lapply(models, function(by_fold) by_fold[[1]]$use))
  new_runtime(plan$threads, NULL, Filter(is.function, user_functions))
}

# The future framework sets `mc.cores` to 1 on its workers.
thread_count <- function(requested) {
  allowed <- suppressWarnings(as.integer(sub(",.*", "", Sys.getenv("OMP_NUM_THREADS"))))
  most <- if (isTRUE(getOption("mc.cores") == 1)) 1 else min(8, allowed[allowed > 0], na.rm = TRUE)
  default <- getOption("dyadj.threads", most)
  requested <- requested %||% check_count(default, name = "dyadj.threads")
  cap <- suppressWarnings(as.integer(Sys.getenv("OMP_THREAD_LIMIT")))
  requested <- min(requested, cap[cap > 0], na.rm = TRUE)
  limit <- tolower(Sys.getenv("_R_CHECK_LIMIT_CORES_"))
  if (!limit %in% c("", "false") || nzchar(Sys.getenv("_R_CHECK_PACKAGE_NAME_"))) {
    requested <- min(requested, 2L)
  }
  if (is_forked_worker()) 1L else .Call(C_usable_threads, requested)
}

# Forked workers already share the processors among them.
is_forked_worker <- function() {
  is_child <- if (isNamespaceLoaded("parallel")) get0("isChild", asNamespace("parallel"))
  is.function(is_child) && isTRUE(is_child())
}

# The bar lasts as long as the calling function, and cli shows it only on slow fits.
progress_tick <- function(envir = parent.frame(), name = "Fitting") {
  bar <- cli::cli_progress_bar(name, total = 1000, auto_terminate = FALSE, .envir = envir)
  function(share) cli::cli_progress_update(set = round(1000 * share), id = bar)
}

without_progress <- function(runtime) {
  replace(runtime, "tick", list(NULL))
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

# R would otherwise let garbage grow in proportion to a large data frame. `size` is that of the
# work just done, in rows or numbers.
collect_garbage <- function(size, full = FALSE) {
  if (size >= 1e5) gc(full = full)
}
