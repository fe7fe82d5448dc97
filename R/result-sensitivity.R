#' Sensitivity to what happens after dropout
#'
#' A fit assumes that those who leave go on like similar units who stay in their arm. This gives the
#' effects under other assumptions. Nothing is imputed at random, so no seed is needed.
#'
#' | `assume` | After its last outcome, a unit outside the reference arm has the mean of |
#' |---|---|
#' | `"MAR"` | Its own arm: missing at random, as in the fit |
#' | `"J2R"` | The reference arm: jump to reference |
#' | `"CR"` | The reference arm, as if it had been there all along: copy reference |
#' | `"CIR"` | Its own arm at its last visit, plus the reference's later changes: copy increments |
#'
#' Gaps stay missing at random under these. `delta` is then added to every missing outcome, gaps
#' included. If the outcome is 0 or 1, it is added to the log odds, and `-Inf` counts every missing
#' outcome as 0. Periods that a late entrant has not reached are not missing.
#'
#' For a linear fit, the estimates are those of conditional mean imputation followed by ANCOVA. For
#' other fits, the same shifts are made from the fit's own effects. Either way, what a leaver loses
#' is the arm's average effect, whatever its covariates.
#'
#' A unit leaves when its outcomes stop. Outcomes that were collected after treatment stopped count
#' as they are. These fits are refused: those with arms that change between periods, with no missing
#' outcome, with `missing = "zero"`, by the g-formula, or scored in blocks. So are those that
#' ignore the earlier outcomes of leavers, as `method = "empirical"` does under `"mcar"`.
#'
#' @param fit A `dyadj` fit.
#' @param assume Character vector: one or more of the assumptions in the table.
#' @param delta Numeric vector: one or more amounts, for every arm but the reference. Or one amount
#'   for each of some arms, by name. Or a list of vectors named by arm, for all their combinations.
#' @param ... Must be empty. The methods pass it on, or warn that they ignore it.
#' @param variance String. `"frequentist"` gives the estimate's actual sampling error, which shrinks
#'   under J2R, CR and CIR. `"anchored"` gives the information-anchored error, which treats the
#'   shifts as known. It is close to that from Rubin's rules, and to that under MAR.
#' @param null Number: the effect that tests and tipping points are against, such as a margin.
#' @param outcome Character vector: which of several outcomes to vary. The default is all.
#' @param x The result of `dyadj_sensitivity()`.
#' @param period The period to show, as in the `time` column. The default is the last.
#' @param digits Integer: significant digits.
#'
#' @return A [dyadj_result]. With one assumption and one delta, it has the fit's rows. Otherwise its
#'   table gains `assume`, and `delta` or a column such as `delta_Drug` for each arm named. Its
#'   element `tipping` then has the delta, nearest to zero, at which each test changes its verdict.
#'   That is interpolated on the grid, and is `NA` if the verdict never changes there. If several
#'   deltas vary, it is that of the first.
#'
#'   `plot()` shows one period: a row for each assumption, a curve if one delta varies, or a map if
#'   two do.
#' @references Carpenter, J. R., Roger, J. H. and Kenward, M. G. (2013). *Journal of
#'   Biopharmaceutical Statistics*, 23, 1352-1371. Wolbers, M. et al. (2022). *Pharmaceutical
#'   Statistics*, 21, 1246-1257. Cro, S., Carpenter, J. R. and Kenward, M. G. (2019). *Journal of
#'   the Royal Statistical Society A*, 182, 623-645.
#' @examples
#' trial <- sim_lorenz96(200, periods = 3, d = 3, seed = 1)
#' trial$y <- trial$y + trial$w / 2
#' trial <- trial[trial$time < 3 | trial$id %% 4 > 0, ] # a quarter leave
#' fit <- dyadj(y ~ 1 | w, trial, method = "linear", missing = "mar")
#' dyadj_sensitivity(fit, c("MAR", "J2R", "CR", "CIR"))
#' plot(dyadj_sensitivity(fit, delta = seq(0, -3, by = -0.25)))
#' plot(dyadj_sensitivity(fit, delta = list(`1` = -4:1, `0` = -1:4)))
#' @order 1
#' @export
dyadj_sensitivity <- function(fit, assume = "MAR", delta = 0, ..., variance = "frequentist",
                              null = 0, outcome = NULL) {
  check_no_dots(substitute(...()))
  fit <- check_fit(fit)
  known <- c("MAR", "J2R", "CR", "CIR")
  if (!is.character(assume) || length(assume) == 0 || !all(assume %in% known)) {
    reject_argument("assume", assume, paste("among", quoted(known)))
  }
  is_anchored <- check_choice(variance, c("frequentist", "anchored")) == "anchored"
  check_number(null)
  result <- ask_each_outcome(fit, outcome, function(part) {
    sensitivity_result(part, unique(assume), delta, is_anchored, null)
  })
  parts <- parts_of(fit, result$outcome$name)
  result$has_odds <- any(vapply(parts, function(part) is_binary(part$state$panel), NA))
  result$tipping <- tipping_points(result)
  structure(result, class = c("dyadj_sensitivity", class(result)))
}

sensitivity_result <- function(fit, assume, delta, is_anchored, null) {
  check_has_leavers(fit)
  paths <- rownames(fit$paths)
  has_odds <- is_binary(fit$state$panel)
  deltas <- read_deltas(delta, paths, has_odds)
  scenarios <- expand.grid(
    c(deltas$values, list(assume = assume)),
    KEEP.OUT.ATTRS = FALSE, stringsAsFactors = FALSE
  )[c("assume", names(deltas$values))]
  check_memory(6 * as.double(fit$units) * nrow(fit$targets) * nrow(scenarios), "Use fewer deltas.")
  needs_chain <- "CR" %in% assume || (has_odds && any(unlist(deltas$values) != 0))
  means <- scenario_means(new_leavers(fit, needs_chain, is_anchored), scenarios, deltas$of_path)
  sets <- lapply(c(effect = "effect", mean = "mean"), function(type) {
    combinations <- combinations_of(means$targets, type)
    labels <- estimate_labels(means$targets, fit$times, paths, type)
    scenario <- means$targets$scenario[vapply(combinations, function(parts) parts$rows[1], 0L)]
    further <- if (nrow(scenarios) > 1) lapply(scenarios, `[`, scenario)
    new_set(means, combinations, list2DF(c(labels, further)))
  })
  sets$effect$null <- null
  under <- if (nrow(scenarios) == 1) describe_scenario(scenarios) else "each assumption"
  quantity <- lapply(c(effect = "effect", mean = "mean"), function(type) {
    paste(quantity_of(fit, type), "under", under)
  })
  sets$mean$freedom <- means$freedom
  result <- new_result(fit, sets, quantity, subject = paste("%s under", under))
  result$margin <- if (null != 0) null
  result[c("scenarios", "is_anchored")] <- list(scenarios, is_anchored)
  varies <- deltas$of_path[-1] %in% varying_deltas(scenarios)
  replace(result, "contrasts_with_delta", list(unique(sets$effect$labels$contrast)[varies]))
}

check_has_leavers <- function(fit) {
  what <- "`dyadj_sensitivity()`"
  check_has_errors(fit)
  check_no_thin_cells(fit, what)
  panel <- fit$state$panel
  if (panel$absent == 0 || panel$missing == "zero") {
    abort(
      "assumption", "{what} varies what missing outcomes would have been, and this fit has none.",
      i = if (panel$missing == "zero") "Under `missing = \"zero\"` they count as seen."
    )
  }
  if (panel$missing == "mcar" && fit$method %in% c("empirical", "baseline", "aipw")) {
    abort(
      "assumption", "{what} starts from missing at random, which this fit does not allow for.",
      i = "Fit again with `missing = \"mar\"`."
    )
  }
  if (length(panel$stretches) > 1) {
    abort(
      "assumption", "{what} needs arms that stay the same in all periods.",
      x = "A unit that leaves before a later draw of arms belongs to no one path.",
      i = "Fit each stage on its own."
    )
  }
  if (fit$state$design$in_blocks) {
    abort(
      "assumption", "{what} needs every unit in memory, and this fit was scored in blocks.",
      i = "Fit again with `control = dyadj_control(training_rows = Inf)`."
    )
  }
}

# The `values` of each delta, by the name of its column; and `of_path`, each path's column or NA.
read_deltas <- function(delta, paths, has_odds) {
  arms <- names(delta)
  values <- if (is.null(arms)) list(delta) else as.list(delta)
  is_valid <- function(x) is.numeric(x) && length(x) > 0 && all(is.finite(x) | has_odds & !is.na(x))
  if (length(values) == 0 || !all(vapply(values, is_valid, NA))) {
    reject_argument("delta", delta, "finite numbers, or a list of them named by arm")
  }
  if (!all(arms %in% paths) || anyDuplicated(arms)) {
    abort(
      "argument", "The names of `delta` must be distinct arms among {quoted(paths)}.",
      x = "They are {quoted(arms)}.", i = "For a grid, give a list of vectors named by arm."
    )
  }
  names(values) <- if (is.null(arms)) "delta" else paste0("delta_", arms)
  column <- if (is.null(arms)) c(NA, rep(1, length(paths) - 1)) else match(paths, arms)
  list(values = lapply(values, function(x) unique(as.double(x))), of_path = names(values)[column])
}

# The fit's means in each scenario, with the scenarios varying fastest among the targets.
scenario_means <- function(leavers, scenarios, of_path) {
  parts <- c("estimate", "root", "influence")
  known <- list()
  add <- function(total, factor, ...) {
    name <- paste(...)
    known[[name]] <<- known[[name]] %||% shift_means(leavers, ...)
    Map(function(total, shift) total + factor * shift, total, known[[name]])
  }
  found <- lapply(seq_len(nrow(scenarios)), function(k) {
    total <- leavers$means[parts]
    for (path in seq_along(of_path)) {
      assume <- if (path == 1) "MAR" else scenarios$assume[k]
      delta <- if (is.na(of_path[path])) 0 else scenarios[[of_path[path]]][k]
      # Except on the log-odds scale, one unit of delta serves the whole grid.
      own <- if (leavers$is_binary) delta else 0
      total <- if (assume != "MAR" || own != 0) add(total, 1, assume, path, own) else total
      total <- if (delta != own) add(total, delta, "MAR", path, 1) else total
    }
    total
  })
  means <- leavers$means
  row <- rep(seq_along(means$estimate), each = length(found))
  sorted <- order(rep(seq_along(means$estimate), length(found)))
  joined <- function(part) do.call(cbind, lapply(found, `[[`, part))[, sorted, drop = FALSE]
  means[c("root", "influence")] <- lapply(c("root", "influence"), joined)
  means$estimate <- unlist(lapply(found, `[[`, "estimate"))[sorted]
  means[c("freedom", "observed")] <- lapply(means[c("freedom", "observed")], `[`, row)
  means$targets <- cbind(
    take_rows(means$targets, row), scenario = seq_along(found), row.names = NULL
  )
  means
}

describe_scenario <- function(scenario) {
  deltas <- Filter(function(value) value != 0, scenario[-1])
  paste(c(scenario$assume, paste(names(deltas), "=", deltas, recycle0 = TRUE)), collapse = ", ")
}
