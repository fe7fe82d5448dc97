#' Treatment effects in each period of a randomized experiment
#'
#' Estimates each arm's mean outcome in each period, and the average treatment effects. The default
#' blends ANCOVA, or the mixed model for repeated measures (MMRM), with a doubly robust estimator;
#' see `vignette("method")`. Most calls need only `formula` and `data`. [dyadj-designs] explains the
#' design arguments, and [dyadj-data] the forms of data.
#'
#' @param formula Formula: `outcome ~ covariates | treatment`. A `.` stands for all other columns.
#'   Do not name earlier outcomes. The outcome may be `cbind(revenue, orders)`, or `Surv(time,
#'   status)`.
#' @param data Data frame with a row for each unit and period. Or the result of [dyadj_files()] or
#'   [dyadj_table()], or a lazy table of dbplyr. It may be piped in, or left out within [with()].
#' @param id,time Strings: the columns of the unit and the period. Customary names such as `id`,
#'   `USUBJID`, `visit` and `week` are found. `id` may be several columns, and `time = NA` declares
#'   a single period.
#' @param ... Must be empty.
#' @param reference The control: an arm or a path. By default, the arm called control or placebo, or
#'   else the first level.
#' @param paths Named list: the sequences of arms to compare. By default, all that occur.
#' @param start The first treated period, or the column that gives each unit's. Earlier rows are
#'   baseline.
#' @param timing String: `"before"` if a row's covariates precede its treatment, or `"after"` if
#'   they are post-treatment and must be lagged. The default is `"after"` with baseline rows or data
#'   from [dyadj_panel()], and else `"before"`.
#' @param cluster Character vector: the columns of clusters that were randomized whole. `NA`
#'   declares that there are none.
#' @param strata Character vector: the columns of randomization strata or matched pairs.
#' @param prob String: the column with the known probability of the arm received, given the past.
#'   Between randomizations it may repeat, or be 1.
#' @param weights String: the column of sampling weights, constant within units.
#' @param missing String: an absent row or `NA` outcome is missing at random (`"mar"`), completely
#'   at random given the arm (`"mcar"`), a `"zero"`, or an error (`"fail"`).
#' @param method String: the estimator.
#'   * `"dynamic"`: the default blend.
#'   * `"linear"`: ANCOVA or the MMRM, with robust standard errors.
#'   * `"paper"`: the paper's random forest and neural net, under `dyadj_control("paper")`.
#'   * `"baseline"`: augmented inverse probability weighting (AIPW) on first-period covariates.
#'   * `"aipw"`: the paper's one-step AIPW.
#'   * `"gformula"`: the mean forecast, with no standard error.
#'   * `"empirical"`: unadjusted means, weighted for dropout under `"mar"`.
#' @param outcome,transition Strings, or models from [dyadj_learner()] and [dyadj_sampler()]; see
#'   `vignette("models")`.
#' @param folds Integer: the number of folds. Or a string: the column that holds them.
#' @param level Number: the confidence level.
#' @param seed Integer, or `NULL` for R's random stream. Results do not depend on the threads, but
#'   may differ slightly between processors.
#' @param control Settings from [dyadj_control()].
#' @param cap Number, or a quantile of the nonzero outcomes such as `"99%"`. The estimand is then
#'   the capped mean, and the cap counts as fixed. With several outcomes, name them: `list(revenue =
#'   "99%")`.
#' @param intercurrent Data frame of intercurrent events, with the id, the first period affected,
#'   `strategy` and any `value`; see [dyadj-designs].
#' @param at Numeric vector: the times at which to estimate a time to an event. By default, round
#'   ones with a tenth of each arm at risk. `NA` declares that a binary outcome is an ordinary one,
#'   though it never reverts.
#'
#' @section Times to an event:
#' `Surv(time, status)` gives the outcomes `risk` and `rmst`, the restricted mean survival time. The
#' status is 0/1, 1/2 or logical; for ADaM write `CNSR == 0`. A factor with censoring first gives
#' each cause's cumulative incidence. Censoring may depend on the arm and baseline covariates, or
#' under `"mcar"` on the arm alone. With a row for each period, a unit's first event counts, and
#' other outcomes may join it in `cbind()`.
#'
#' @return An object of class `dyadj`, with the methods of [dyadj_result]. When saved, it holds only
#'   the columns that the call named, and no connection or absolute path; but your own functions
#'   keep their environments. Errors about the input have the class `dyadj_error`.
#' @seealso [dyadj_contrast()], [dyadj_sensitivity()], [dyadj_diagnose()], [dyadj_power()],
#'   [dyadj_report()]
#' @references Chihara, N., Oka, T., Matsubara, Y., Sakurai, Y. and Yasui, S. (2026). Modeling
#'   covariate transition for efficient estimation of longitudinal treatment effects in
#'   randomized experiments. *International Conference on Machine Learning*.
#'   \doi{10.48550/arXiv.2605.31443}
#' @examples
#' panel <- sim_lorenz96(150, periods = 3, d = 3, seed = 1)
#' fit <- dyadj(y ~ . | w, panel, seed = 1)
#' fit
#' plot(fit)
#'
#' # ANCOVA in each period
#' dyadj(y ~ . | w, panel, method = "linear")
#' @export
dyadj <- function(formula, data, id = NULL, time = NULL, ...,
                  reference = NULL, paths = NULL, start = NULL, timing = NULL,
                  cluster = NULL, strata = NULL, prob = NULL, weights = NULL, missing = "mar",
                  method = "dynamic", outcome = "auto", transition = "auto", folds = 5,
                  level = 0.95, seed = NULL, control = dyadj_control(), cap = NULL,
                  intercurrent = NULL, at = NULL) {
  check_no_dots(substitute(...()))
  call <- match.call()
  if (!all(c("formula", "data") %in% names(call))) {
    data <- surrounding_data(if ("formula" %in% names(call)) formula)
  } else if (inherits(data, "formula")) {
    # The data were piped in first.
    given <- list(formula = data, data = formula)
    formula <- given$formula
    data <- given$data
    call[c("formula", "data")] <- as.list(call)[c("data", "formula")]
  }
  parsed <- parse_formula(formula)
  check_choice(missing, names(assumptions))
  check_choice(method, c(names(methods), "paper"))
  check_proportion(level)
  if (!inherits(control, "dyadj_control")) {
    reject_argument("control", control, "made by `dyadj_control()`")
  }
  if (method == "paper") {
    method <- "dynamic"
    control <- under_paper_preset(control)
    outcome <- if (identical(outcome, "auto")) "forest" else outcome
    transition <- if (identical(transition, "auto")) "mlp" else transition
  }
  columns <- column_arguments(
    c("id", "time", "start", "cluster", "strata", "prob", "weights", "folds")
  )
  is_unclustered <- identical(columns$cluster, NA)
  columns["cluster"] <- list(if (!is_unclustered) columns$cluster)
  request <- list(
    formula = formula, outcome = find_model(outcome, "outcome"),
    transition = find_model(transition, "transition"),
    columns = columns, reference = reference, paths = paths, is_unclustered = is_unclustered,
    timing = if (!is.null(timing)) check_choice(timing, c("before", "after")),
    missing = missing, says_missing = "missing" %in% names(call),
    method = method, folds = if (is_string(folds)) folds else check_count(folds, min = 2),
    control = utils::modifyList(dyadj_control(control$preset), control),
    cap = read_caps(cap, names(parsed$outcomes)), at = at,
    intercurrent = read_intercurrent(intercurrent, names(parsed$outcomes), missing)
  )
  runtime <- new_runtime(
    control$threads, if (control$progress) progress_tick(environment()),
    c(request$outcome$user_functions, request$transition$user_functions)
  )
  # The linear method draws only the sample of large data, and a later test's draws.
  key <- with_seed(if (method == "linear") 1 else seed, draw_key())
  data <- as_source(data)
  warnings <- character()
  fit <- withCallingHandlers(
    reported_fit(call, data, request, level, key, runtime),
    dyadj_warning = function(warning) warnings <<- union(warnings, warning$headline)
  )
  fit$warnings <- warnings
  fit$given <- given_values(call, environment(), fit$dataset$reader$roles$used)
  without_private(fit, data)
}

reported_fit <- function(call, data, request, level, key, runtime) {
  found <- with_dataset(data, request, key, runtime, function(dataset) analyse(dataset, request))
  fit <- new_fit(call, request$formula, found, level, key)
  for_each_outcome(outcome_names(fit$dataset), function(name) {
    analysis <- fit$analyses[[name]]
    if (!request$says_missing) {
      report_missing(analysis$counts$absent, analysis$counts$units * length(analysis$panel$times))
    }
    report_analysis(analysis, found$means[[name]])
  })
  fit
}

# with() evaluates a call among a data frame's columns, as mice does for each imputation.
surrounding_data <- function(formula) {
  scope <- environment(formula)
  columns <- if (is.environment(scope) && environmentName(scope) == "") as.list(scope)
  is_frame <- length(columns) > 2 && all(vapply(columns, is.atomic, NA)) &&
    length(unique(lengths(columns))) == 1
  if (!is_frame) {
    abort("argument", "`formula` and `data` are both needed.", i = "Call `dyadj(y ~ x | w, data)`.")
  }
  list2DF(columns)
}
