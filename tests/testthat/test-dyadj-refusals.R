# The first two columns of the manual's table, without their markup.
listed_refusals <- function() {
  paths <- c(
    testthat::test_path("../../vignettes/method.Rmd"),
    system.file("doc", "method.Rmd", package = "dyadj")
  )
  testthat::skip_if_not(any(file.exists(paths)), "needs the manual")
  page <- readLines(paths[file.exists(paths)][1])
  lines <- grep("^[|] ", page[cumsum(page == "## What does not combine") > 0], value = TRUE)[-1]
  lapply(strsplit(gsub("[`\"]", "", lines), "|", fixed = TRUE), function(cells) trimws(cells[2:3]))
}

# Simulated: arms are drawn again in period 2, but not for a third of the units.
partly_drawn <- function(n) {
  data <- level_trial(n, periods = 3)
  later <- ifelse(data$id %% 3 == 0, NA, stats::rbinom(n, 1, 0.5)[data$id])
  data$w <- ifelse(data$time > 1, later, data$w)
  data
}

test_that("each combination in the manual's table is refused", {
  trial <- within(level_trial(60, periods = 3), y <- y + 9)
  large <- level_trial(1500, periods = 3)
  leaving <- with_dropout(trial)
  undrawn <- partly_drawn(120)
  redrawn <- within(undrawn, w[is.na(w)] <- 0)
  linear <- classical(trial)
  event <- function(strategy) data.frame(id = 1, time = 3, strategy, value = 0)
  curve <- dyadj_curve(classical(level_trial(60)))
  plug_in <- fit_ols_var(trial, formula = y ~ x | w, method = "gformula")
  wide <- level_trial(90, periods = 3, arms = 3)
  three_arms <- classical(with_gaps(wide))
  deltas <- list(`0` = 0:1, `1` = 0:1, `2` = 0:1)
  thin <- suppressWarnings(dyadj(
    y ~ 1 | w, wide[wide$time < 3 | wide$w < 2, ],
    method = "empirical", missing = "mcar"
  ))
  from_files <- function(data, ...) classical(as_files(data), ..., control = in_blocks())
  timed <- function(data, ..., formula = Surv(exp(x)) ~ 1 | w, method = "linear") {
    dyadj(formula, data, ..., method = method)
  }
  unsampled <- which.max(unit_priorities(list(1:1500), with_seed(1, draw_key())))
  # By row of the table: its first cell, how its second begins, the kind of error, and the calls.
  cases <- list(
    list(
      "method = linear", "A later draw of arms", "method",
      quote(classical(undrawn))
    ),
    list(
      "method = linear", "dyadj_distribution()", "method",
      quote(dyadj_distribution(linear))
    ),
    list(
      "method = gformula", "A later draw of arms", "method",
      quote(dyadj(y ~ x | w, undrawn, method = "gformula"))
    ),
    list(
      "method = gformula", "A path too small to", "small_path",
      quote(dyadj(y ~ x | w, trial[trial$id < 7, ], method = "gformula"))
    ),
    list(
      "method = gformula", "Whatever needs errors: influence(), by,", "method",
      quote(list(
        influence(plug_in), dyadj_contrast(plug_in, by = "group"), dyadj_distribution(plug_in),
        dyadj_sensitivity(plug_in), dyadj_diagnose(plug_in), dyadj_power(plug_in),
        dyadj_curve(plug_in), recover_data.dyadj(plug_in)
      ))
    ),
    list(
      "Hypothetical events", "missing = zero", "assumption",
      quote(classical(trial, missing = "zero", intercurrent = event("hypothetical")))
    ),
    list(
      "Composite events and missing outcomes", "Arms that change", "method",
      quote(list(
        classical(with_gaps(redrawn), intercurrent = event("composite")),
        fit_ols_var(leaving, method = "gformula", intercurrent = event("composite")),
        dyadj_distribution(fit_ols_var(leaving, intercurrent = event("composite")))
      ))
    ),
    list(
      "dyadj_sensitivity()", "No missing outcome, or missing", "assumption",
      quote(list(
        dyadj_sensitivity(linear), dyadj_sensitivity(classical(leaving, missing = "zero"))
      ))
    ),
    list(
      "dyadj_sensitivity()", "missing = mcar with the", "assumption",
      quote(dyadj_sensitivity(dyadj(y ~ 1 | w, leaving, method = "empirical", missing = "mcar")))
    ),
    list(
      "dyadj_sensitivity()", "Arms that change between periods", "assumption",
      quote(dyadj_sensitivity(classical(redrawn[-3, ])))
    ),
    list(
      "dyadj_sensitivity()", "A period in which", "small_path",
      quote(dyadj_sensitivity(thin))
    ),
    list(
      "dyadj_sensitivity()", "A plot of more than", "argument",
      quote(plot(dyadj_sensitivity(three_arms, delta = deltas)))
    ),
    list(
      "dyadj_distribution()", "A period in which", "small_path",
      quote(dyadj_distribution(thin))
    ),
    list(
      "dyadj_diagnose()", "A period in which", "small_path",
      quote(dyadj_diagnose(thin))
    ),
    list(
      "dyadj_contrast()", "A result that is a", "argument",
      quote(dyadj_contrast(dyadj_contrast(linear)))
    ),
    list(
      "dyadj_contrast()", "by, on a result made", "argument",
      quote(dyadj_contrast(aggregate(linear), by = "group"))
    ),
    list(
      "dyadj_contrast()", "per, on a fit of", "argument",
      quote(dyadj_contrast(linear, per = "x"))
    ),
    list(
      "dyadj_contrast()", "An odds ratio of an", "argument",
      quote(dyadj_contrast(linear, scale = "odds_ratio"))
    ),
    list(
      "dyadj_contrast()", "taken, with", "argument",
      quote(list(
        dyadj_contrast(classical(wide, formula = cbind(y, x) ~ 1 | w), taken = "x"),
        dyadj_contrast(classical(trial, formula = cbind(y, x) ~ 1 | w), taken = "x", scale = "lift")
      ))
    ),
    list(
      "aggregate()", "A ratio over a set", "argument",
      quote(aggregate(dyadj_contrast(linear, periods = list(1:2), scale = "ratio")))
    ),
    list("dyadj_curve()", "Fewer than four", "period", quote(dyadj_curve(linear))),
    list("dyadj_curve()", "A total", "argument", quote(dyadj_curve(aggregate(linear)))),
    list(
      "A curve", "Totals, contrasts, power", "argument",
      quote(list(
        aggregate(curve), dyadj_contrast(curve), dyadj_power(curve), influence(curve),
        tidy(curve, method = "sequential", planned = 99),
        confint(curve, method = "bootstrap", multiplier = "mammen")
      ))
    ),
    list(
      "A randomization test", "Data in blocks, a curve", "argument",
      quote(list(
        tidy(from_files(large), method = "randomization"), tidy(curve, method = "randomization"),
        tidy(linear, "mean", method = "randomization"),
        tidy(classical(redrawn), method = "randomization")
      ))
    ),
    list("predict()", "newdata", "argument", quote(predict(linear, trial))),
    list(
      "predict(), fitted(), residuals()", "method = empirical", "method",
      quote(list(predict(thin), fitted(thin), residuals(thin)))
    ),
    list(
      "A time to an event", "cap, intercurrent", "argument",
      quote(list(timed(trial, cap = 1), timed(trial, intercurrent = event("policy"))))
    ),
    list("A time to an event", "Arms that change", "arm", quote(timed(redrawn))),
    list(
      "A time to an event", "dyadj_distribution(), fitted()", "method",
      quote(list(dyadj_distribution(timed(trial, method = "empirical")), fitted(timed(trial))))
    ),
    list(
      "A time to an event", "Other outcomes, at", "argument",
      quote(timed(trial, formula = cbind(y, Surv(exp(x))) ~ 1 | w, at = 0.5))
    ),
    list(
      "A time to an event", "Data in blocks, and", "blocks",
      quote(dyadj_contrast(timed(within(large, z <- id %% 3), control = in_blocks()), by = "z"))
    ),
    list(
      "A hazard ratio", "Other outcomes, periods", "argument",
      quote(list(
        dyadj_contrast(linear, scale = "hazard"),
        dyadj_contrast(timed(trial, at = 1), periods = 1, scale = "hazard")
      ))
    ),
    list(
      "along, and scores", "Arms that change", "method",
      quote(list(
        dyadj_contrast(classical(redrawn), along = ~x), predict(classical(redrawn), type = "scores")
      ))
    ),
    list(
      "along", "A scale, by", "argument", quote(dyadj_contrast(linear, along = ~x, scale = "lift"))
    ),
    list(
      "by as a list", "A randomization test", "argument",
      quote(tidy(dyadj_contrast(linear, by = list(~ x > 0)), method = "randomization"))
    ),
    list(
      "dyadj_power()", "A history in files", "argument",
      quote(dyadj_power(y ~ x, data = as_files(trial)))
    ),
    list(
      "dyadj_power()", "A hazard ratio", "argument",
      quote(dyadj_power(timed(trial), scale = "hazard", retention = 0.9))
    ),
    list(
      "emmeans", "A covariance of your own", "argument",
      quote(emm_basis.dyadj(linear, vcov. = diag(6)))
    ),
    list(
      "Files or a table", "No id column", "column",
      quote(classical(as_files(trial[c("y", "x", "w")], 1)))
    ),
    list("Files or a table", "fitted() or", "units", quote(fitted(classical(as_files(trial))))),
    list(
      "Files or a table in blocks", "influence()", "units",
      quote(influence(from_files(large)))
    ),
    list(
      "Files or a table in blocks", "A multiplier other than gaussian,", "units",
      quote(confint(from_files(large), method = "bootstrap", multiplier = "mammen"))
    ),
    list(
      "Files or a table in blocks", "A term that depends on", "blocks",
      quote(from_files(large, formula = y ~ rank(x) | w))
    ),
    list(
      "Files or a table in blocks", "A later draw of arms", "blocks",
      quote(from_files(partly_drawn(1500)))
    ),
    list(
      "Files or a table in blocks", "A period, arm or path", "blocks",
      quote(from_files(within(large, w[id == unsampled] <- 2)))
    ),
    list(
      "Files or a table in blocks", "A period that is too", "blocks",
      quote(from_files(large[large$time != 2 | large$id <= 15, ]))
    ),
    list(
      "Files or a table in blocks", "A path with under 100", "blocks",
      quote(from_files(within(large, w[id <= 90] <- 2)))
    )
  )
  listed <- listed_refusals()
  expect_length(listed, length(cases))
  for (k in seq_along(listed)) {
    case <- cases[[k]]
    expect_equal(substr(listed[[k]], 1, c(99, nchar(case[[2]]))), c(case[[1]], case[[2]]))
    for (call in if (is_call_to(case[[4]], "list")) as.list(case[[4]])[-1] else case[4]) {
      expect_refusal(suppressMessages(suppressWarnings(eval(call))), case[[3]])
    }
  }
})
