assumptions <- c(
  mar = "missing at random given the history",
  mcar = "missing completely at random",
  zero = "counted as zero",
  fail = "not allowed"
)

# Applies `missing` to the result of place_outcome().
#
#   y, seen     units x treated periods; see `panel_fields`
#   is_due      see `panel_fields`; and whether any unit `has_late` periods that are not due
#   absent      how many outcomes that were due are missing, and `missing`, the rule for them
#   baseline    carried columns from the baseline outcomes, and `y_before`, the last of those
#   y_baseline  units x baseline periods; see fill_baseline()
settle_missing <- function(placed, grid, panel, missing, recipe) {
  y <- placed$y
  is_due <- take_flags(grid$expected, grid$treated)
  is_absent <- take_flags(placed$is_absent, grid$treated)
  if (any(is_absent)) {
    is_absent <- is_absent & is_due
  }
  if (missing == "fail" && any(is_absent)) {
    abort(
      "incomplete", "`data` must have an outcome for every unit in every period.",
      x = "There is none for {describe_cell(panel, is_absent)} ({sum(is_absent)} missing in all).",
      i = "Add them, or choose how to treat them with `missing`."
    )
  }
  treated <- take_columns(y, grid$treated)
  is_complete <- !anyNA(treated)
  seen <- if (is_complete) all_flags(TRUE, dim(treated)) else !is.na(treated)
  if (!all(is_due) && any(seen & !is_due)) {
    abort(
      "reached", "{describe_cell(panel, seen & !is_due)} has an outcome that is not yet due.",
      i = "Remove such rows, or raise their `{reached_column}`."
    )
  }
  before <- take_columns(y, grid$baseline)
  baseline <- baseline_summary(before, panel$outcome$name)
  filled <- fill_with_means(carry_forward(y), recipe_part(recipe, "y"))
  has_baseline <- decide(recipe, "has_baseline", !all(is.na(baseline)))
  list(
    y = if (is_complete) treated else take_columns(filled, grid$treated),
    seen = seen, is_due = is_due, has_late = !all(is_due), absent = sum(is_absent),
    missing = missing,
    baseline = fill_carried(baseline, recipe_part(recipe, "baseline")),
    y_before = if (has_baseline) fill_with_means(baseline, recipe_part(recipe, "before"))[, 1],
    y_baseline = if (has_baseline) fill_baseline(before, recipe)
  )
}

# Whether some outcomes are missing for reasons that may bear on them.
has_dropout <- function(panel) {
  identical(panel$missing, "mar") && panel$absent > 0
}

# The first few outcomes nearly always settle it.
is_binary <- function(panel) {
  first <- seq_len(min(length(panel$y), 100))
  all(panel$y[first][panel$seen[first]] %in% 0:1) && all(panel$y[panel$seen] %in% 0:1)
}

# The outcome's values, in order, if it has just two.
two_values <- function(panel) {
  first <- seq_len(min(length(panel$y), 100))
  values <- if (length(unique(panel$y[first][panel$seen[first]])) <= 2) unique(panel$y[panel$seen])
  if (length(values) == 2) sort(values)
}

# A gap gets its period's mean, plus the unit's mean distance from those in the other periods.
fill_baseline <- function(y, recipe) {
  if (!anyNA(y) && recipe$mode != "record") {
    return(y)
  }
  typical <- decide(recipe, "baseline means", fill_with_means(rbind(y, NA))[nrow(y) + 1, ])
  distance <- rowMeans(y - down_columns(typical, y), na.rm = TRUE)
  gaps <- which(is.na(y), arr.ind = TRUE)
  replace(y, gaps, typical[gaps[, 2]] + replace(distance, is.na(distance), 0)[gaps[, 1]])
}

# A unit is active when it shows an outcome. Covariates alone count too if units that show only
# those often show an outcome next. Otherwise such rows are padding after a unit has left.
find_activity <- function(seen, has_covariates, recipe) {
  before <- function(values) values[, -ncol(seen), drop = FALSE]
  attendance <- function(was) mean(seen[, -1][was & has_covariates[, -1]])
  counts_covariates <- decide(recipe, "counts_covariates", !all(seen) && {
    isTRUE(attendance(before(has_covariates & !seen)) / attendance(before(seen)) > min_return_ratio)
  })
  active <- if (counts_covariates) seen | has_covariates else seen
  list(active = active, last_active = last_true(active))
}

report_missing <- function(absent, cells) {
  if (absent > 0) {
    inform(
      "missing",
      "{whole(absent)} of {whole(cells)} outcomes {cli::qty(min(absent, 2))}{?is/are} absent or
       NA, and taken as {assumptions[['mar']]}.",
      i = "If an absent row means no activity, use `missing = \"zero\"`.",
      i = "The other choices are \"mcar\" and \"fail\"; `missing = \"mar\"` silences this message."
    )
  }
}
