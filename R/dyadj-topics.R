#' Timing, missing outcomes and designs
#'
#' How to tell [dyadj()] the way that an experiment was run. `vignette("real-data")` has examples.
#'
#' # Timing
#'
#' A post-treatment covariate would absorb part of the effect. So time-varying covariates are lagged
#' whenever there are baseline rows, and in a panel from [dyadj_panel()]. The printout lists any
#' that were taken to precede treatment.
#'
#' | The data | The call |
#' |---|---|
#' | Covariates are measured before each period's treatment | `timing = "before"` |
#' | They are measured at the same visit as the outcome | `timing = "after"` |
#' | Some rows precede treatment | `start =` the first treated period |
#' | Units enter at different times | `start =` the column of their first treated periods |
#'
#' Each baseline period's outcome is a covariate. Other variables' baseline rows enter through their
#' last and mean value. The arm in baseline rows is ignored.
#'
#' When units enter at different times, periods are counted from each unit's start, in days, weeks
#' or months of the calendar. A period that a late entrant has not yet reached is neither dropout
#' nor zero. The default and the linear method forecast it from the unit's earlier periods. This
#' assumes that late entrants respond as early ones with the same history do, and gives no
#' estimate if the periods that they share contradict that.
#'
#' # Missing outcomes
#'
#' | `missing` | Assumption | Method |
#' |---|---|---|
#' | `"mar"` | Being seen depends only on the arm and the past | Weights and forecasts |
#' | `"mcar"` | Being seen depends on nothing but the arm | Equal weights |
#' | `"zero"` | No row, or `NA`, means an outcome of zero | Filled in |
#' | `"fail"` | Nothing is missing | An error otherwise |
#'
#' Under `"mar"` the target is the mean had everyone been seen. The default is right if either its
#' weights or its forecasts are. [dyadj_sensitivity()] tries other assumptions. With
#' `method = "empirical"` or `"baseline"`, standard errors treat the weights as known, and tend to
#' be too large.
#'
#' The weights come from a logistic regression for staying, in each period in which units leave.
#'
#' * It always uses the arm, the last outcome and their product. With ten leavers or more, it also
#'   selects among the covariates and earlier outcomes. It skips levels that under 20 units have.
#' * Its slopes are shrunk hard when few units leave. An arm that nobody leaves is not weighted.
#' * It is fitted on all units, so no seed enters.
#' * A second model handles missed visits by units that return, so a gap discards no later outcome.
#' * A row with every covariate but no outcome lets the models use those covariates too.
#' * Weights are capped at 20 times the typical one, with a warning when that matters.
#'
#' Under `"zero"`, every randomized unit needs at least one row, or it cannot be counted.
#' [dyadj_panel()] sees to that. In a period with absent rows, covariates that change are lagged,
#' because their presence reveals the outcome.
#'
#' A missing covariate is filled with the unit's last value or else the mean, and gets an indicator.
#'
#' At an interim analysis, a visit that is not yet due is not missing. Give each unit's last visit
#' that is due in a column `.reached`, by its name or its number. A unit that left still has one.
#'
#' # Intercurrent events
#'
#' `intercurrent` lists events such as stopping treatment, rescue medication and death, each with
#' one of the strategies of ICH E9(R1). Its id and period columns are named as in `data`.
#'
#' | `strategy` | From that period on |
#' |---|---|
#' | `"policy"` | Outcomes count as seen. The event marks where [dyadj_sensitivity()] starts |
#' | `"hypothetical"` | Outcomes are set aside, even if seen, and forecast under `missing` |
#' | `"composite"` | The outcome is the event's `value`, on the scale of the formula's outcome |
#'
#' A unit may have several events. Where they overlap, a lower row of this table overrides a higher
#' one. With several outcomes, a column such as `value_y` gives one its own value.
#'
#' Missing outcomes are forecast only from units with no composite event so far, and allow for who
#' has one later. **A unit that is not listed has no event, even after it drops out.** So a dropout
#' whose vital status is unknown counts as alive. To test that, list such units as dead and fit
#' again.
#'
#' # Clusters, strata, known probabilities and weights
#'
#' These combine with each other and with dropout.
#'
#' `cluster` names what was randomized as a whole. Each unit still counts equally, and folds keep
#' clusters whole. The variance is by cluster, and the degrees of freedom are the effective number
#' of clusters. Linear fits have the CR2 correction, which data in blocks and the doubly robust
#' estimate approximate with one factor for each cluster. A cluster must have one stratum, arm and
#' probability.
#'
#' With `strata`, arms are compared within strata, which count by their randomized size;
#' `vignette("method")` says what that assumes under dropout, and how to analyse permuted blocks and
#' minimization. A stratum with a single unit or cluster in an arm, as a matched pair has, counts as
#' one independent group. A stratum that lacks an arm is left out, with a warning. If a subgroup
#' has fewer than two in an arm of some stratum, all strata that expect under five are pooled there,
#' and their units keep the weights of their stratum's allocation. The linear fit still absorbs
#' them, unless they are matched sets.
#'
#' Where clusters or weights are unequal, a small stratum's own means are biased ratios. So if 20 or
#' more strata have fewer clusters in an arm than a quarter of the number of strata, those take one
#' ratio together. For weighted units in blocks, each then counts as one independent group, which is
#' conservative.
#'
#' Without adjustment, the results match `estimatr::difference_in_means()` but for one rule.
#' estimatr takes the strata as fixed, and dyadj estimates the effect in the population. So it adds
#' an unbiased estimate of the variance between strata, and scales the total by n / (n - 1).
#' That population has these same strata. The errors do not cover other sites, with other effects.
#'
#' `prob` is the known chance of the arm that a unit got. Units are weighted by one over it, and the
#' weights are rescaled to sum to the sample size.
#'
#' `weights` is about who is in the data. Give it when some kinds of unit were oversampled, and you
#' want the effect in the population that they came from. A weight may depend on the arm, as when a
#' final survey oversamples those who took up an offer. So it is no covariate, except to the
#' g-formula, but it may explain dropout. Only the weights' ratios matter, so they are not counts of
#' repeated rows. A unit of weight 0 is left out of the means, but the learned models, which are
#' fitted without weights, still learn from it. Without adjustment, the results match
#' `estimatr::lm_robust()` with the same weights.
#'
#' # A second randomization
#'
#' If arms are drawn again, give each period's arm. Every sequence of arms is then a path. If the
#' second draw's chances depend on the response, give them in `prob`.
#'
#' Often only some units are drawn again, such as those that did not respond. The others are not
#' dropouts. Give their later outcomes in rows whose arm is `NA`, or whose `prob` is 1. Each then
#' counts for every path that it began, and the path `A>B` means "A, and then B if drawn again".
#' This works in memory, with any method but `"linear"` and `"gformula"`. The default then has no
#' linear fit to start from.
#'
#' If responders and non-responders had different options, name each later arm by the rule that the
#' unit was drawn for, such as "keep or add", so that every unit could have followed every path.
#'
#' If those who were not drawn again were no longer followed, nothing can be said of them. Fit the
#' second stage alone: keep the units that were drawn, give `start`, and make the first arm a
#' covariate.
#'
#' @name dyadj-designs
NULL

#' Forms of data, and size limits
#'
#' What [dyadj()] makes of data as they commonly come.
#'
#' # Tables and columns
#'
#' * Tibbles, data.tables and plm panels give the same results as plain data frames. So do haven and
#'   integer64 columns, and any order of the rows.
#' * Wide data, with a column for each period, must first be made long; see the example. For event
#'   logs and actual study days, see [dyadj_panel()].
#' * A logical or two-level outcome becomes 0 and 1. The event is "yes" or the larger number, in any
#'   order of the levels, and otherwise a factor's second level. The printout says which it is.
#' * Stray spaces in text are ignored, and a blank is `NA`. A covariate's or an outcome's levels may
#'   be typed in any case, except for a covariate's codes of one or two letters.
#' * A labelled code such as -99 = "Refused" becomes `NA`, in the outcome and the covariates.
#' * Covariates that are empty or constant are named in the printout. Dates as text are categories.
#' * An arm, cluster or stratum may be given in only some of a unit's rows.
#' * A row with no period and no outcome, as a left join leaves, makes its unit count. Empty rows,
#'   and rows with only an id and a period, are ignored.
#' * In ADaM data, `USUBJID` is the id and `AVISIT` the period, in the order of `AVISITN`. A numeric
#'   `start` refers to `AVISITN`.
#'
#' # Periods
#'
#' * Numbers, dates, times, `yearmon` and `yearqtr` are put in order, and keep their class. Values
#'   that differ only by rounding are one period.
#' * Text such as "Week 10", "Cycle 2 Day 1", "Jan 2024" or "2024 Q1" is put in the order of time. A
#'   factor's own order stands unless its labels contradict it. An ordered factor is then refused.
#'   If its order is the alphabet's, the order of the rows must not contradict it either.
#' * Codes such as 202452 and 202501 are a week apart, and 202412 and 202501 a month.
#' * A day with no rows, in a regular calendar, still counts under `missing = "zero"` or with a
#'   `start` column.
#' * Three kinds of visit get `NA` and a warning, and are left out of totals:
#'   * one that is called unscheduled or early termination;
#'   * one in which fewer than two arms have at least two outcomes;
#'   * one that is far thinner than a later visit: an arm has under ten outcomes, and all arms
#'     together have at most a tenth as many as that visit.
#' * One arm with under two outcomes in a period gets `NA` there. Diagnostics, distributions and
#'   sensitivity analyses then need a fit without it.
#'
#' # What is refused
#'
#' Where the data contradict the call, dyadj stops, and the error gives the right call. Large data
#' are checked on their sample, and for a trend in the arms' shares on all units.
#' `vignette("method")` lists the features that do not combine.
#'
#' | The data | Give |
#' |---|---|
#' | A covariate is made from the outcome, or is not recorded in some arm | Leave it out; `.` does |
#' | A covariate differs between the arms, at p < 1e-8 | The same; `strata` or `prob` if by design |
#' | A time-varying covariate has 98% of what is new in the outcome | `timing` |
#' | The first period is named as a baseline, is below 0, or has no change | `start` |
#' | A column called `period` begins at 0, as a panel's baseline does | `start` |
#' | The arms' shares change with the time of entry, at p < 1e-5 | `strata` or `prob` |
#' | The weights from `prob` do not add up | The chance of the arm received |
#' | A later arm depends on an earlier response, at p < 1e-5 | `prob` |
#' | A column's groups share their arm, and have similar outcomes | `cluster`, or `cluster = NA` |
#' | The same, with any outcomes, if its name has "cluster" | The same |
#' | A positive outcome is often absent, in units that then return | `missing` |
#' | An outcome is `NA` just where a count is zero | `missing` |
#' | `DTYPE` marks rows as imputed; a last visit copies the one before | Only observed rows |
#' | `PARAMCD` or `experiment_id` has several values | One value, or `strata` |
#' | An outcome of 0 and 1 never returns, and some is missing | `Surv()`, or `at = NA` |
#' | Each period has new units | A fit of each period |
#'
#' These faults are refused too:
#'
#' * Dates that could be read two ways, such as "03/04/2026".
#' * Numbers read as text, such as "1,5" or "n/a". Bands such as "<65" and codes such as "007" are
#'   categories.
#' * Arms or periods that differ only in case. So are clusters and strata if over 1% do, and ids if
#'   those also never share a period.
#' * `lag()`, `diff()` or a random effect in the formula.
#' * Repeated rows, any other `NA` in the id or period, and `Inf` or `NaN` anywhere.
#'
#' # Size limits
#'
#' A fit may have `r limits$arms` arms, `r limits$paths` paths and `r limits$periods` periods, with
#' at most `r limits$estimates` paths times periods. It may have `r limits$covariates` covariate
#' columns, and `r limits$inputs` inputs to one model. A factor with a level for nearly each unit
#' may have `r limits$labels` levels. For learned models, paths times periods times draws of arms
#' may be `r limits$forecasts`. Each error names its setting in `options(dyadj.limits = )`, but for
#' the arms.
#'
#' A fit that would need more than 16 GB is refused before it starts. So is one that exceeds R's own
#' cap, or on Linux the memory at hand. `options(dyadj.max_gb = )` changes that.
#' `vignette("large-data")` covers millions of units.
#'
#' @examples
#' # Simulated wide data, with the score before treatment as week 0
#' set.seed(1)
#' wide <- data.frame(arm = c("control", "new"), score_0 = rnorm(60))
#' wide$score_4 <- wide$score_0 + rnorm(60)
#' wide$score_8 <- wide$score_4 + rnorm(60)
#' long <- reshape(wide, 2:4, direction = "long", sep = "_", timevar = "week")
#' dyadj(score ~ 1 | arm, long, start = 4, method = "linear")
#' @name dyadj-data
NULL
