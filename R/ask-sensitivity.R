#' Sensitivity to what happens after dropout
#'
#' Gives the effects under reference-based and delta-adjusted assumptions, by conditional mean
#' imputation and ANCOVA. For the default method, the same shifts are made from its own effects.
#'
#' An assumption starts at a unit's "policy" event, or else after its last outcome. From then on,
#' the unit has the mean of:
#'
#' * `"MAR"`, missing at random: its own arm.
#' * `"J2R"`, jump to reference: the reference arm.
#' * `"CR"`, copy reference: the reference arm, at earlier visits too.
#' * `"CIR"`, copy increments: its own arm at the visit before, plus the reference's changes.
#'
#' Outcomes after a policy event are analysed, but except under MAR are left out of the imputation
#' model. `delta` is added to every missing outcome of its arm, intermittent ones included, unlike
#' rbmi's default. For a binary outcome it is on the log odds, and may be infinite.
#'
#' @param fit A `dyadj` fit.
#' @param assume Character vector: assumptions to try in turn, or named by arm. Or a data frame with
#'   the id and `assume`. Whatever is not named is MAR.
#' @param delta Numeric vector: amounts for every arm but the reference, or named by arm. A named
#'   list gives a grid.
#' @param ... Must be empty.
#' @param variance String: `"frequentist"`, or `"anchored"` for the information-anchored variance,
#'   which is close to Rubin's rules.
#' @param null Number: the effect to test against.
#' @param x The result of `dyadj_sensitivity()`.
#' @param period The period to show. The default is the last.
#' @param digits Integer: significant digits.
#' @inheritParams dyadj_contrast
#'
#' @return A [dyadj_result]. With several scenarios, its table gains `assume` and the deltas.
#'   `tipping` has the first delta's value, nearest zero, at which each test changes its verdict. It
#'   is interpolated, and `NA` if there is none on the grid.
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
                              null = 0, outcome = NULL, data = NULL) {
  check_no_dots(substitute(...()))
  fit <- with_data(check_fit(fit), data)
  assumed <- read_assumptions(assume, fit)
  is_anchored <- check_choice(variance, c("frequentist", "anchored")) == "anchored"
  if (!is_number(null)) {
    reject_argument("null", null, "one number; for several margins, ask for each `outcome` in turn")
  }
  outcomes <- stats::setNames(nm = choose_outcomes(fit, outcome))
  for_each_outcome(outcomes, function(outcome) check_has_leavers(fit, outcome))
  dataset <- open_dataset(fit, "`dyadj_sensitivity()`")
  leavers <- lapply(outcomes, new_leavers, fit, dataset, assumed, is_anchored)
  has_odds <- vapply(leavers, `[[`, NA, "is_binary")
  deltas <- read_deltas(delta, rownames(fit$paths), all(has_odds))
  count <- prod(lengths(deltas$values), length(assumed), length(fit$estimates$mean$df))
  check_memory(60 * count, "Use fewer deltas.")
  scenarios <- expand.grid(
    c(deltas$values, list(assume = names(assumed))),
    KEEP.OUT.ATTRS = FALSE, stringsAsFactors = FALSE
  )[c("assume", names(deltas$values))]
  means <- scenario_means(fit, dataset, leavers, scenarios, deltas$of_path)
  result <- sensitivity_result(fit, outcomes, means, scenarios, null)
  result[c("is_anchored", "has_odds")] <- list(is_anchored, any(has_odds))
  varies <- deltas$of_path[-1] %in% varying_deltas(scenarios)
  result$contrasts_with_delta <- unique(result$estimates$effect$labels$contrast)[varies]
  result$tipping <- tipping_points(result)
  structure(result, class = c("dyadj_sensitivity", class(result)))
}

# The assumptions to try, by their labels; see completed_estimator().
read_assumptions <- function(assume, fit) {
  known <- c("MAR", "J2R", "CR", "CIR")
  # This is rbmi's name.
  assume <- if (is.character(assume)) replace(assume, assume == "JR", "J2R") else assume
  if (is.data.frame(assume)) {
    return(list("each unit's assumption" = read_unit_assumptions(assume, fit$keys$id, known)))
  }
  if (!is.character(assume) || !all(length(assume) > 0, assume %in% known)) {
    reject_argument("assume", assume, paste("among", quoted(known)))
  }
  arms <- rownames(fit$paths)
  if (sum(arms %in% names(assume)) == length(assume)) {
    return(stats::setNames(list(assume), paste(assume, "in", names(assume), collapse = " and ")))
  }
  if (!is.null(names(assume))) {
    abort(
      "argument", "The names of `assume` are not distinct arms among {quoted(arms)}.",
      i = "Name each by its arm, or remove the names to try each in all arms."
    )
  }
  as.list(stats::setNames(nm = unique(assume)))
}

read_unit_assumptions <- function(table, id, known) {
  table <- list2DF(lapply(table, plain_column))
  others <- setdiff(names(table), id)
  values <- as.character(table[[if (length(others) == 1) others else "assume"]])
  keys <- table[intersect(id, names(table))]
  for (name in intersect(others[length(others) > 1], c("delta", "time", "visit", "strategy"))) {
    abort(
      "argument", "`assume` cannot have a column `{name}`.",
      i = "Give `delta` as an argument, and the times of events to `dyadj()` as `intercurrent`."
    )
  }
  if (length(values) == 0 || !all(values %in% known) || anyDuplicated(keys)) {
    abort(
      "argument", "As a data frame, `assume` needs the id and a column `assume`, with one row for
                   each of some units.",
      i = "The assumptions are {quoted(known)}."
    )
  }
  cbind(keys, assume = values)
}

sensitivity_result <- function(fit, outcomes, means, scenarios, null) {
  effects <- replace(effects_of(means), "null", null)
  under <- if (nrow(scenarios) == 1) describe_scenario(scenarios) else "each assumption"
  subject <- paste(outcome_label(unname(outcomes)), "under", under)
  result <- new_result(
    fit, list(effect = effects, mean = means),
    list(effect = paste("Effect on", subject), mean = paste("Mean of", subject)),
    c("", paste(" under", under)), some_outcomes(fit, outcomes)
  )
  result$margin <- if (null != 0) null
  replace(result, "scenarios", list(scenarios))
}

check_has_leavers <- function(fit, outcome) {
  what <- "`dyadj_sensitivity()`"
  check_has_errors(fit)
  check_all_estimated(fit, outcome, what)
  panel <- fit$analyses[[outcome]]$panel
  if (fit$analyses[[outcome]]$counts$absent == 0 || panel$missing == "zero") {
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

describe_scenario <- function(scenario) {
  deltas <- Filter(function(value) value != 0, scenario[-1])
  paste(c(scenario$assume, paste(names(deltas), "=", deltas, recycle0 = TRUE)), collapse = ", ")
}
