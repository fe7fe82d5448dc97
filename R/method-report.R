# What the user is told of an outcome's analysis: the periods that were left out, the `means` that
# could not be estimated, and any trouble in the linear fit.
report_analysis <- function(analysis, means) {
  is_forecast <- isTRUE(analysis$cohorts_differ) & means$status == "not due"
  if (any(is_forecast)) {
    warn(
      "cohorts", "No estimate is given from
                  {describe_period(analysis$panel, min(means$ends[is_forecast]))} on, which only
                  those who entered early have reached.",
      x = "Their effects differ from those of later entrants in the periods that they share.",
      i = "For later periods, fit a fixed cohort: keep only the units that entered early enough to
           reach the last period of interest."
    )
  }
  report_lacking(analysis$panel, take_means(means, which(!is_forecast)))
  if (!is.null(analysis$linear)) {
    report_linear(analysis$linear, analysis$panel, analysis$plan$method == "linear")
  }
}

# Periods that were left out are told of once, with the means of all units.
report_lacking <- function(panel, means) {
  subgroup <- means$labels$subgroup
  times <- if (is.null(subgroup)) panel$all_times
  is_out <- is.na(match_labels(times, panel$times))
  name <- if (panel$is_staggered) "period" else panel$keys$time
  left_out <- if (!is.null(times)) time_labels(times)[is_out]
  left_out <- union(left_out, if (is.null(subgroup)) panel$unscheduled)
  rows <- which(means$status != "estimated")
  places <- c(
    paste(name, left_out, recycle0 = TRUE),
    paste0(
      describe_period(panel, means$ends[rows]), " in arm ", means$labels$arm[rows],
      if (is.null(subgroup)) "" else paste(" for", subgroup[rows]), recycle0 = TRUE
    )
  )
  late <- length(panel$late_times) + sum(means$status == "not due")
  is_thin <- late < length(places)
  if (length(places) > 0) {
    warn(
      "thin", "No estimate is given at {first_few(places)}.",
      x = if (is_thin) "Too few units have an outcome there, or the visit is unscheduled.",
      x = if (late > 0) "Too few units have got that far, so the outcomes are not yet due.",
      i = if (isTRUE(is_out[1])) "If the first period precedes treatment, give `start`.",
      i = if (sum(is_out) > 3) "If `{panel$keys$time}` holds actual days, group them into visits.",
      i = if (is.null(subgroup)) "To silence this, remove those rows." else "Merge the subgroups."
    )
  }
}
