#' Treatment effects in each period of a randomized experiment
#'
#' Estimates each treatment path's mean outcome in each period, and its difference from a
#' reference. The default starts from the linear analysis that is customary: ANCOVA, or MMRM
#' under dropout. It moves towards the doubly robust estimate of dynamic regression adjustment, as
#' far as that is more precise or guards against bias from dropout. This fits models of
#' the outcome, and of how covariates evolve, out of fold. Better models give narrower intervals;
#' poor ones cause no bias in large samples. `vignette("method")` has the rule, what adjustment
#' can gain, and when not to use it.
#'
#' In each period, the covariates must come first, then the treatment, then the outcome. So
#' the first period's covariates precede all treatment. Whole treatment paths must be
#' randomized: the arm may change between periods, but it may depend on a unit's history only
#' through known probabilities.
#'
#' **Most calls need only `formula` and `data`.** Add `id` and `time` if those columns are not found
#' by their names, `start` if some rows precede treatment, and `seed` for results that repeat. The
#' other arguments are for particular needs:
#'
#' | For | Give |
#' |---|---|
#' | Covariates that are measured along with the outcome | `timing` |
#' | A time to an event, as `Surv(time, status)` | `at` |
#' | Missing outcomes, and events such as stopping treatment | `missing`, `intercurrent` |
#' | Units that were not randomized one by one, with equal chances | `cluster`, `strata`, `prob` |
#' | A sample that is unlike its population; huge outcomes | `weights`; `cap` |
#' | Other comparisons, or other intervals | `reference`, `paths`, `level` |
#' | Another estimator, or other models | `method`, `outcome`, `transition`, `folds`, `control` |
#'
#' @param formula Formula: `outcome ~ covariates | treatment`. A `.` stands for all columns
#'   with no other role, and `y ~ 1 | w` has no covariates. Do not name earlier outcomes: a method
#'   that can use them does.
#'   `cbind(revenue, orders)` gives several outcomes, which may be named and may be missing in
#'   different rows. They share the folds and have one covariance. Except with the linear method,
#'   each one's past is a covariate for the others. `Surv(time, status)` is a time to an event;
#'   see below.
#' @param data Data frame with one row for each unit and period. Or, for data too large for
#'   memory, the result of [dyadj_files()] or [dyadj_table()], or a lazy table of dbplyr. It may be
#'   piped in first, or left out within [with()].
#' @param id Character vector: the columns that identify a unit. By default, the column called
#'   `id`, `unit`, `subject`, `USUBJID`, `user`, `patient` or the like, in any letter case.
#' @param time String: the column that gives the period. By default, the one called `time`,
#'   `period`, `visit`, `AVISIT`, `day`, `week` or the like. Data with no id have a row for each
#'   unit. `NA` says that there is only one period.
#' @param ... Must be empty.
#' @param reference The control: an arm, the name of a path, or a sequence of arms. By default,
#'   the arm called control or placebo, or else the first level.
#' @param paths Named list of the treatment sequences to compare. A single arm stands for all
#'   periods. By default, every sequence that occurs.
#' @param start The first treated period, or the name of a column that gives it for each unit.
#'   Earlier rows are baseline history. If units start at different times, periods are counted
#'   from each unit's start.
#' @param timing String: `"before"` if a row's covariates were measured before its treatment, or
#'   `"after"` if along with its outcome, so that time-varying covariates are lagged. The default is
#'   `"after"` if there are baseline rows or `data` is from [dyadj_panel()], and else `"before"`.
#' @param cluster Character vector: the columns that identify clusters randomized as a whole. `NA`
#'   says that there were none, though some column looks like them.
#' @param strata Character vector: the columns that identify strata, blocks or matched pairs
#'   within which arms were randomized. The arms' shares may differ between them.
#' @param prob String: the column with the known probability of the arm that the unit received in
#'   that row, given its past. Between randomizations it may repeat the last value, or be 1.
#' @param weights String: the column with each unit's sampling weight, which is one over its chance
#'   of being in the experiment, up to a constant. Means and effects are then those of the
#'   population that was sampled. Weights must be constant within units; 0 leaves a unit out of the
#'   means.
#' @param missing String: how to treat an absent row or an `NA` outcome.
#'   * `"mar"`: missing at random, given the arm and what was seen earlier. Doubly robust.
#'   * `"mcar"`: missing completely at random.
#'   * `"zero"`: the outcome is zero, as in an activity log.
#'   * `"fail"`: an error.
#'
#'   See [dyadj-designs] for the design arguments, and [dyadj-data] for the forms of data.
#' @param method String: the estimator.
#'   * `"dynamic"`: dynamic regression adjustment, blended with a linear fit.
#'   * `"paper"`: the estimator as published, which is RF-MLP: a random forest for the outcome and a
#'     Gaussian MLP for the transitions, under `dyadj_control("paper")`. `outcome` and `transition`
#'     give the paper's other pairs, and settings that you name in `control` are kept.
#'   * `"linear"`: ANCOVA on the covariates and every baseline period, or with missing outcomes the
#'     maximum likelihood MMRM. Its errors are robust. It has no folds, seed or learned models.
#'   * `"baseline"`: cross-fitted AIPW, regressing each outcome on first-period covariates.
#'   * `"aipw"`: the paper's one-step estimator. In an A/B test it adjusts only period 1.
#'   * `"gformula"`: the mean of the models' forecasts. It is biased unless they are right,
#'     and has no standard error.
#'   * `"empirical"`: unadjusted means, weighted for retention under `missing = "mar"`.
#' @param outcome String, or a model from [dyadj_learner()]: the outcome model. One of `"auto"`,
#'   `"ols"`, `"lasso"` (which needs glmnet), `"forest"`, `"boost"` and `"mlp"`.
#' @param transition String, or a model from [dyadj_sampler()]: the model that simulates the
#'   next outcome and covariates. One of `"auto"`, `"var"`, `"mlp"` and `"ziln"`. See
#'   `vignette("models")` for each model, and for how `"auto"` chooses.
#' @param folds Integer: the number of folds, drawn by unit or cluster and balanced within paths.
#'   Or a string: the column that holds each unit's fold.
#' @param level Number: the confidence level.
#' @param seed Integer, or `NULL` to use R's current random stream. A seed leaves that stream
#'   as it was. Results are the same on any number of threads, but nets and trees may give
#'   slightly different ones on another processor.
#' @param control Settings from [dyadj_control()].
#' @param cap Number, or a string such as `"99%"` for a quantile of the values that are not
#'   zero, in all arms and treated periods. Larger outcomes are lowered to it, so the effects are
#'   those on the capped mean. With several outcomes, name those to cap: `list(revenue = "99%")`.
#'   Data in blocks take the quantile from the sample. Intervals treat the cap as fixed.
#' @param intercurrent Data frame with a row for each intercurrent event, such as stopping treatment
#'   or dying. It has the id, the first period affected, and `strategy`: `"policy"`,
#'   `"hypothetical"` or `"composite"`. A composite event also has the `value` that the outcome then
#'   takes. See [dyadj-designs].
#' @param at Numeric vector: the times at which to estimate a time to an event. By default, a few
#'   round ones at which each arm has a tenth of its units at risk. `NA` says that an outcome of 0
#'   and 1 is an ordinary one, though it never returns in these data.
#'
#' @section Times to an event:
#' `Surv(time, status)` gives the outcomes `risk` and `rmst`, the restricted mean survival time,
#' whose periods are the times in `at`. The status is 0/1, 1/2 or logical; for ADaM write
#' `CNSR == 0`. A factor with censoring as its first level gives each cause's cumulative incidence.
#' Censoring may depend on the arm and the baseline covariates, or with `missing = "mcar"` on the
#' arm alone. `dyadj_contrast(fit, scale = "hazard")` gives the hazard ratio.
#'
#' If units have a row for each period, the first row with an event counts, or else the last row.
#' Other outcomes may then stand beside it in `cbind()`, and their periods are its times.
#'
#' @return An object of class `dyadj`, which can be saved with [saveRDS()]. A saved fit holds the
#'   fitted models and the columns that the call named, or only sums and the largest residuals if
#'   they were in large files or tables. It holds no other column, no connection and no absolute
#'   path. But a function of your own in a model or the formula is saved with its environment, as
#'   any R function is. See [print()][print.dyadj], [plot()][plot.dyadj_result],
#'   [tidy()][tidy.dyadj_result] and [confint()][confint.dyadj_result]. Errors about the input have
#'   the class `dyadj_error`.
#' @seealso [aggregate()][aggregate.dyadj_result], [dyadj_contrast()], [dyadj_curve()],
#'   [dyadj_distribution()], [dyadj_sensitivity()], [dyadj_diagnose()], [dyadj_power()] and
#'   [predict()][predict.dyadj_result] for the questions that follow, and [dyadj_report()].
#'   [dyadj_panel()] makes `data` from an event log or from visit records.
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
#'
#' # The published estimator, with its linear models
#' dyadj(y ~ . | w, panel, method = "paper", outcome = "ols", transition = "var")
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
