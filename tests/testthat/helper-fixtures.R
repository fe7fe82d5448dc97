# The fits that data-raw/fixtures.R saves with each format, and the questions put to them.

# Simulated. The outcome is moved so that the `school` and the `site` matter.
fixture_panel <- function(units, leaves = FALSE, ...) {
  panel <- sim_lorenz96(units, periods = 3, d = 3, ..., seed = 1)
  first_arm <- panel$w[panel$time == 1][panel$id]
  panel$school <- 2 * (panel$id %% 12) + first_arm
  panel$site <- panel$id %% 3
  panel$size <- 1 + panel$id %% 4
  panel$y <- panel$y + sin(panel$school) / 4 + panel$site / 4
  panel[4:7] <- round(panel[4:7], 2)
  has_left <- panel$time == 3 & panel$id %% 5 == 0
  has_gap <- panel$time == 2 & panel$id %% 7 == 0
  panel[!(leaves & (has_left | has_gap)), ]
}

fixture_files <- function(panel) {
  paths <- tempfile(c("odd", "even"), fileext = ".rds")
  Map(saveRDS, split(panel, panel$id %% 2), paths)
  dyadj_files(paths)
}

fixture_calls <- alist(
  memory = list(data = fixture_panel(80)),
  clusters = list(data = fixture_panel(96), cluster = "school"),
  strata = list(data = fixture_panel(132, TRUE), strata = "site"),
  dropout = list(data = fixture_panel(100, TRUE)),
  redrawn = list(
    data = fixture_panel(140, rerandomize = 3), control = dyadj_control(recursion = "full")
  ),
  paper = list(data = fixture_panel(140, TRUE, rerandomize = 2), control = dyadj_control("paper")),
  blocks = list(data = fixture_panel(500, TRUE), control = dyadj_control(training_rows = 1000)),
  files = list(
    data = fixture_files(fixture_panel(500, TRUE)), control = dyadj_control(training_rows = 1000)
  ),
  linear = list(data = fixture_panel(100, TRUE), cluster = "school", method = "linear"),
  several = list(
    data = fixture_panel(100, TRUE), formula = cbind(y, x3) ~ x1 + log(x2) | w, cap = c(y = "99%")
  ),
  survival = list(
    data = fixture_panel(160), cluster = "school", at = 1:3,
    formula = Surv(size^2 / 5, site > 0) ~ x1 | w
  ),
  survey = list(
    data = fixture_panel(500, TRUE), cluster = "school", strata = "site", weights = "size",
    control = dyadj_control(training_rows = 1000)
  )
)

fit_fixture <- function(name) {
  given <- eval(fixture_calls[[name]])
  # A saved fit outlives its files.
  on.exit(if (!is.data.frame(given$data)) unlink(given$data$paths))
  formula <- if (is.null(given$formula)) y ~ x1 + log(x2) | w else given$formula
  dyadj(
    formula, given$data, at = given$at,
    cluster = given$cluster, strata = given$strata, weights = given$weights, missing = "mar",
    method = if (is.null(given$method)) "dynamic" else given$method,
    outcome = "ols", transition = "var", folds = 2, seed = 1, cap = given$cap,
    control = if (is.null(given$control)) dyadj_control() else given$control
  )
}

fixture_results <- list(
  fit = identity,
  total = function(fit) aggregate(fit),
  lift = function(fit) dyadj_contrast(fit, periods = list(2:3, 1), scale = "lift"),
  subgroups = function(fit) dyadj_contrast(fit, by = ~ x1 > 4),
  leavers = function(fit) dyadj_sensitivity(fit, c("MAR", "CR"), delta = 1),
  shares = function(fit) dyadj_distribution(fit, thresholds = 2:3),
  median = function(fit) suppressWarnings(dyadj_distribution(fit, quantiles = 0.5))
)

# NULL where the fit cannot reach the units that `code` needs, or its method cannot answer.
unless_refused <- function(code) {
  nothing <- function(error) NULL
  tryCatch(code,
    dyadj_error_units = nothing, dyadj_error_partition = nothing, dyadj_error_method = nothing,
    dyadj_error_assumption = nothing
  )
}

result_answers <- function(result) {
  list(
    summary = unclass(summary(result))[c("effects", "means", "tests", "terms")],
    vcov = vcov(result), band = confint(result, simultaneous = TRUE), glance = glance(result),
    influence = unless_refused(utils::head(influence(result))),
    wild = unless_refused(confint(result, method = "bootstrap", multiplier = "mammen"))
  )
}

fixture_answers <- function(fit) {
  c(
    lapply(fixture_results, function(ask) unless_refused(result_answers(ask(fit)))),
    list(
      printout = utils::capture.output(print(summary(fit))),
      power = dyadj_power(fit, effect = 0.2),
      diagnostics = unless_refused(unclass(dyadj_diagnose(fit))[c("checks", "details")])
    )
  )
}
