#' Timing, missing outcomes and designs
#'
#' How to tell [dyadj()] the way that an experiment was run.
#'
#' # Timing
#'
#' A post-treatment covariate would absorb part of the effect, so time-varying covariates are lagged
#' whenever there are baseline rows. Each baseline outcome is a covariate. Other variables enter by
#' their last and mean baseline value.
#'
#' With staggered entry, give `start` as a column. A period that a unit has not reached is neither
#' dropout nor zero. At an interim analysis, give each unit's last due visit in a column `.reached`,
#' for dropouts too.
#'
#' # Missing data
#'
#' Under `"mar"`, being observed may depend on the arm and the observed past. The empirical and
#' baseline methods treat their weights as known, which is conservative. Under `"zero"`, every
#' randomized unit needs a row. A missing covariate is filled with the unit's last value or the
#' mean, and gets an indicator.
#'
#' # Intercurrent events
#'
#' Each row of `intercurrent` has a strategy of ICH E9(R1). Where a unit's events overlap, a lower
#' row of this table prevails.
#'
#' | `strategy` | From that period on |
#' |---|---|
#' | `"policy"` | Outcomes are used, and [dyadj_sensitivity()] starts there |
#' | `"hypothetical"` | Outcomes are treated as missing |
#' | `"composite"` | The outcome is `value`, or for an outcome `y` any `value_y` |
#'
#' **A unit that is not listed has no event, even after it drops out.** To test that, list dropouts
#' of unknown vital status as dead.
#'
#' # Clusters, strata and weights
#'
#' With `cluster`, each unit still counts equally, and the variance is by cluster. A cluster must
#' have one stratum, arm and probability. To adjust for an earlier cohort, make its cluster means a
#' covariate.
#'
#' With `strata`, arms are compared within strata, whose allocation ratios may differ. The estimand
#' is for a population with these same strata. A stratum with a single unit or cluster in an arm,
#' such as a matched pair, is one independent group. One that lacks an arm is left out, with a
#' warning. Small strata are pooled where a subgroup leaves too few in them, or where 20 or more
#' have unequal clusters or weights, which would bias their own means.
#'
#' With `prob`, units get normalized inverse probability weights.
#'
#' With `weights`, the estimand is for the population that was sampled. They may depend on the arm.
#' Only their ratios matter, so they are not frequencies. A weight of 0 leaves a unit out of the
#' means, but learned models are fitted without weights.
#'
#' # A second randomization
#'
#' Give each period's arm, and `prob` if the second draw depends on the response. Units that are not
#' drawn again have an arm of `NA`, or a `prob` of 1. They count for every path that they began, so
#' `A>B` means "A, then B if drawn again". The default is then the doubly robust estimator alone. If
#' responders had other options than non-responders, name each later arm by its rule, such as "keep
#' or add".
#'
#' If those units were not followed, fit the second stage alone, with `start`, and the first arm as
#' a covariate.
#'
#' @name dyadj-designs
NULL

#' Forms of data, and size limits
#'
#' What [dyadj()] makes of data as they commonly come.
#'
#' # Columns
#'
#' * Wide data must be made long; see the example. For event logs and study days, see
#'   [dyadj_panel()].
#' * A two-level outcome becomes 0 and 1. The event is "yes", the larger number, or the second
#'   level, as the printout says.
#' * Stray spaces and letter case in levels are ignored. Blanks, and labelled missing codes, are
#'   `NA`.
#' * An arm, cluster or stratum may be given in only some of a unit's rows.
#' * A row with no period and no outcome, as a left join leaves, makes its unit count.
#' * In ADaM data, visits are in the order of `AVISITN`, to which a numeric `start` refers.
#'
#' # Periods
#'
#' * Numbers, dates, codes such as 202452, and text such as "Week 10" or "2024 Q1" are put in time
#'   order. A factor's order stands unless its labels contradict it.
#' * A calendar day with no rows still counts under `missing = "zero"` or with a `start` column.
#' * A visit gets `NA` and a warning if it is unscheduled, has under two outcomes in an arm, or is
#'   far thinner than a later one.
#'
#' # What is refused
#'
#' Where the data contradict the call, the error gives the right one.
#'
#' | The data | Give |
#' |---|---|
#' | A covariate is made from the outcome, or absent in an arm | Leave it out; `.` does |
#' | A covariate differs between the arms, at p < 1e-8 | The same; `strata` or `prob` if by design |
#' | A time-varying covariate all but gives the outcome | `timing` |
#' | The first period looks like a baseline | `start` |
#' | The allocation changes with the time of entry | `strata` or `prob` |
#' | `prob` does not fit, or a later arm depends on a response | The right `prob` |
#' | A column's groups share their arm, and look like clusters | `cluster`, or `cluster = NA` |
#' | Absent outcomes look like zeros | `missing` |
#' | Rows are imputed or carried forward | Only observed rows |
#' | `PARAMCD` or `experiment_id` has several values | One value, or `strata` |
#' | A binary outcome never reverts, and some is missing | `Surv()`, or `at = NA` |
#' | Each period has new units | A fit of each period |
#'
#' So are ambiguous dates, numbers read as text, arms that differ only in case, repeated rows,
#' infinite values, and lags or random effects in the formula.
#'
#' # Size limits
#'
#' A fit may have `r limits$arms` arms, `r limits$paths` paths, `r limits$periods` periods and
#' `r limits$covariates` covariate columns. It may have `r limits$estimates` means for each outcome,
#' or in blocks for all together. Errors name these and further settings of
#' `options(dyadj.limits = )`. A fit that would need over 16 GB, or on Linux more than is at hand,
#' is refused; see `options(dyadj.max_gb = )`.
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
