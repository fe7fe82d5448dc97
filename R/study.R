#' A Monte Carlo study of estimators
#'
#' Generates many data sets, fits each estimator to each, and compares the effects with the truth.
#'
#' Replications run under any [future::plan()], with the same results. With `file`, the same call
#' resumes after an interruption, and a later one may add replications or estimators.
#'
#' @param generator Function with no arguments that simulates a data frame.
#' @param estimators Named list of lists of arguments for [dyadj()].
#' @param replications Integer: the number of data sets.
#' @param formula Formula, for estimators that give none.
#' @param truth The true effects: a numeric vector, a data frame with `time`, `contrast` and
#'   `effect`, or a function from a data set to either. The default, [true_effects()], needs one of
#'   the package's simulators with fixed settings, and no `weights`; outcomes may be set missing.
#' @param seed Integer, or `NULL` for R's random stream or the seed in `file`.
#' @param file String: an RDS file in which to save progress.
#' @param progress Logical: show a progress bar?
#' @inheritParams dyadj
#'
#' @return A [study][print.dyadj_study], with the data frames `runs` and `problems`. Failed
#'   replications are counted and left out, with a warning.
#' @examples
#' study <- dyadj_study(
#'   function() sim_lorenz96(100, periods = 3, d = 3),
#'   list(
#'     Unadjusted = list(method = "empirical"),
#'     Linear = list(outcome = "ols", transition = "var")
#'   ),
#'   replications = 20, seed = 1
#' )
#' study
#' plot(study)
#' @export
dyadj_study <- function(generator, estimators = list(default = list()), replications = 100, ...,
                        formula = y ~ . | w, truth = NULL, level = 0.95, seed = NULL, file = NULL,
                        progress = interactive()) {
  check_no_dots(substitute(...()))
  if (missing(generator) || !is.function(generator)) {
    abort(
      "argument", "`generator` must be a function that returns a data frame.",
      i = "Write `function() sim_lorenz96(1000)`."
    )
  }
  replications <- check_count(replications, min = 2)
  if (missing(formula)) {
    environment(formula) <- baseenv()
  }
  setup <- list(
    generator = generator, estimators = check_estimators(estimators, formula),
    level = check_proportion(level)
  )
  ledger <- open_ledger(file, seed)
  setup$key <- ledger$key
  first <- first_data_set(setup, is.null(truth))
  setup$truth <- study_truth(truth, first, setup)
  setup$settings <- if (is.null(truth)) attr(first, "simulation")
  tick <- if (check_flag(progress)) progress_tick(environment(), "Replicating")
  runtime <- new_runtime(NULL, tick, study_functions(setup))
  ledger <- match_ledger(ledger, setup, file, without_progress(runtime))
  new_study(run_replications(setup, replications, ledger, file, runtime), setup, replications)
}

check_estimators <- function(estimators, formula) {
  is_named <- function(items) sum(nzchar(unique(names(items)))) == length(items)
  is_settings <- function(items) is.list(items) && !is.object(items) && is_named(items)
  is_valid <- is_settings(estimators) && length(estimators) > 0
  if (!is_valid || !all(vapply(estimators, is_settings, NA))) {
    abort(
      "argument", "`estimators` must be a named list of lists of named arguments for `dyadj()`.",
      i = "Write `list(Default = list(), Unadjusted = list(method = \"empirical\"))`."
    )
  }
  allowed <- setdiff(names(formals(dyadj)), c("data", "level", "seed"))
  lapply(estimators, function(settings) {
    check_no_dots(settings[!names(settings) %in% allowed], allowed)
    settings$formula <- settings$formula %||% formula
    parse_formula(settings$formula)
    settings[order(names(settings), method = "radix")]
  })
}

first_data_set <- function(setup, has_default_truth) {
  first <- tryCatch(suppressWarnings(generate(setup, 1)), error = function(error) {
    abort("argument", "`generator` fails on its first data set.", x = "{conditionMessage(error)}")
  })
  second <- noting_problems(generate(setup, 2))$value
  if (identical(second, first)) {
    abort(
      "argument", "`generator` gives the same data each time.",
      i = "Do not set a seed in it. Give `seed` to `dyadj_study()`."
    )
  }
  origin <- attr(first, "origin")
  if (has_default_truth && !is.null(origin) && identical(attr(second, "origin"), origin)) {
    abort(
      "study", "`generator` starts from the same simulated panel each time.",
      x = "Its bias and coverage would be those of that one panel, against the population's truth.",
      i = "Call the simulator inside `generator`, with no `seed`. Or give `truth`."
    )
  }
  first
}

# A formula's variables that are not columns travel to workers as those of a function.
study_functions <- function(setup) {
  in_settings <- lapply(setup$estimators, function(settings) {
    models <- Filter(is.list, settings[c("outcome", "transition")])
    terms <- as.function(list(settings$formula), environment(settings$formula) %||% globalenv())
    c(flatten(pluck(models, "user_functions")), terms)
  })
  c(setup$generator, Filter(is.function, setup$truth[1]), flatten(in_settings))
}
